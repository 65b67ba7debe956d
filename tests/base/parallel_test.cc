#include "base/parallel.h"

#include <gtest/gtest.h>
#include <oneapi/tbb/task_group.h>

#include <algorithm>
#include <cstdint>
#include <stdexcept>

#include "base/os/memory.h"
#include "base/pipeline.h"
#include "linf/generate.h"
#include "linf/known_rotations.h"
#include "linf/triangulation.h"

namespace linf {
namespace {

TEST(Pipeline, AnItemSeesWhatItAwaited) {
  std::vector<std::size_t> sums(5000);
  Pipeline::run(sums.size(), true, [&](std::size_t i, const Pipeline& pipeline) {
    pipeline.await(i);
    sums[i] = i + (i > 0 ? sums[i - 1] : 0);
  });
  EXPECT_EQ(sums.back(), 4999U * 5000 / 2);
}

TEST(SideBySide, PassesOnAnException) {
  EXPECT_THROW(side_by_side(
                   1000000, [] {}, [] { throw std::runtime_error("second"); }),
               std::runtime_error);
}

TEST(BackgroundTask, IsDoneOnceByTheTimeItIsFinished) {
  for (const int threads : {1, 0}) {
    with_threads(threads, [] {
      int runs = 0;
      BackgroundTask task([&] { ++runs; });
      task.finish();
      EXPECT_EQ(runs, 1);
      task.finish();
      EXPECT_EQ(runs, 1);
    });
  }
}

TEST(BackgroundTask, ThrowsOnlyToWhoeverAsksForIt) {
  const auto fail = [] { throw std::runtime_error("failed"); };
  EXPECT_THROW(BackgroundTask(fail).finish(), std::runtime_error);
  EXPECT_NO_THROW(BackgroundTask{fail});
}

void in_a_cancelled_group(Task<> work) {
  tbb::task_group callers;
  callers.run_and_wait([&] {
    callers.cancel();
    work();
  });
}

TEST(ACallersCancelledGroup, DoesNotCancelLoopsPipelinesOrBackgroundTasks) {
  std::vector<int> visits(1000);
  in_a_cancelled_group([&] {
    parallel_for(visits.size(), [&](std::size_t i) { ++visits[i]; });
    Pipeline::run(visits.size(), true, [&](std::size_t i, const Pipeline&) { ++visits[i]; });
    BackgroundTask([&] {
      parallel_for(visits.size(), [&](std::size_t i) { ++visits[i]; });
    }).finish();
  });
  EXPECT_EQ(visits, std::vector<int>(1000, 3));
}

TEST(ACallersCancelledGroup, DoesNotChangeASolve) {
  const Scene scene = generate_scene({.cameras = 10, .points = 1500}).scene;
  const KnownRotationsResult solved = solve_known_rotations(scene);
  const TriangulationResult triangulated = triangulate(scene);
  ASSERT_GT(solved.lower_bound, 0);
  in_a_cancelled_group([&] {
    const KnownRotationsResult again = solve_known_rotations(scene);
    EXPECT_EQ(again.status, Status::optimal);
    EXPECT_EQ(again.lower_bound, solved.lower_bound);
    EXPECT_EQ(again.scene.points, solved.scene.points);
    EXPECT_EQ(triangulate(scene).scene.points, triangulated.scene.points);
  });
}

TEST(LargeVector, StartsAlignedAndZeroEvenInReusedMemory) {
  for (const std::size_t size : {5, 5, 50000, 50000, 700000, 700000}) {
    LargeVector<double> values(size);
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(values.data()) % 64, 0U);
    EXPECT_EQ(std::ranges::count(values, 0.0), size);
    std::ranges::fill(values, 1.0);
    EXPECT_EQ(LargeVector<double>(values), values);
  }
}

}  // namespace
}  // namespace linf
