#include "base/parallel.h"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>

#include <utility>

namespace linf {

void with_threads(int threads, Task<> work) {
  if (threads == 0 || threads >= tbb::info::default_concurrency()) {
    work();
    return;
  }
  tbb::task_arena(threads).execute(work);
}

struct BackgroundTask::Group : tbb::task_group {};

BackgroundTask::BackgroundTask(std::function<void()> job) : group_(std::make_unique<Group>()) {
  group_->run(std::move(job));
}

BackgroundTask::~BackgroundTask() {
  group_->cancel();
  try {
    group_->wait();
  } catch (...) {  // NOLINT(bugprone-empty-catch): nobody asked for the job's result.
  }
}

void BackgroundTask::finish() { group_->wait(); }

std::size_t thread_count() {
  return static_cast<std::size_t>(tbb::this_task_arena::max_concurrency());
}

std::size_t thread_index() {
  return static_cast<std::size_t>(std::max(tbb::this_task_arena::current_thread_index(), 0));
}

void parallel_for(std::size_t count, Task<std::size_t> body) {
  if (count <= 1 || thread_count() == 1) {
    for (std::size_t i = 0; i < count; ++i) body(i);
    return;
  }
  tbb::parallel_for(std::size_t{0}, count, body);
}

}  // namespace linf
