// Threading. Work is cut into pieces by the data alone and sums are taken in piece order, so the
// number of threads never changes a result.
#pragma once

#include <algorithm>
#include <cstddef>

namespace linf {

/// A borrowed callable. Unlike std::function it never allocates.
template <typename... Arguments>
class Task {
 public:
  template <typename Callable>
  Task(const Callable& callable)  // NOLINT(google-explicit-constructor)
      : callable_(&callable), call_([](const void* erased, Arguments... arguments) {
          (*static_cast<const Callable*>(erased))(arguments...);
        }) {}

  void operator()(Arguments... arguments) const { call_(callable_, arguments...); }

 private:
  const void* callable_;
  void (*call_)(const void*, Arguments...);
};

/// Runs `work` on this thread, with parallel loops inside it limited to `threads` (0: all cores).
void with_threads(int threads, Task<> work);

/// How many threads a parallel loop started here may use, and which of them this one is.
std::size_t thread_count();
std::size_t thread_index();

/// Calls body(i) for each i below count.
void parallel_for(std::size_t count, Task<std::size_t> body);

/// Calls body(begin, end) on consecutive ranges of `grain` items.
template <typename Body>
void parallel_ranges(std::size_t count, std::size_t grain, const Body& body) {
  parallel_for((count + grain - 1) / grain, [&](std::size_t piece) {
    body(piece * grain, std::min(count, (piece + 1) * grain));
  });
}

}  // namespace linf
