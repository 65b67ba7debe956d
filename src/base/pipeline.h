// A parallel loop in which an item may wait, partway through, for earlier items to finish.
#pragma once

#include <atomic>
#include <cstddef>
#include <thread>

#include "base/parallel.h"

namespace linf {

/// Items are begun in order by threads that are running, so a wait always ends.
class Pipeline {
 public:
  /// Calls body(i, pipeline) for each i below count; on one thread unless `shared`. The body must
  /// not throw, or start a parallel loop.
  template <typename Body>
  static void run(std::size_t count, bool shared, const Body& body) {
    Pipeline pipeline;
    parallel_for(shared ? std::min(count, thread_count()) : 1, [&](std::size_t /*thread*/) {
      for (std::size_t i = pipeline.begun_++; i < count; i = pipeline.begun_++) {
        body(i, pipeline);
        pipeline.await(i);
        pipeline.finished_.store(i + 1, std::memory_order_release);
      }
    });
  }

  /// Returns once the first `count` items are finished.
  void await(std::size_t count) const {
    constexpr int kSpinsBeforeYielding = 4096;
    for (int spins = 0; finished_.load(std::memory_order_acquire) < count;) {
      if (spins < kSpinsBeforeYielding) {
        ++spins;
      } else {
        std::this_thread::yield();
      }
    }
  }

 private:
  alignas(64) std::atomic<std::size_t> begun_ = 0;
  alignas(64) std::atomic<std::size_t> finished_ = 0;
};

}  // namespace linf
