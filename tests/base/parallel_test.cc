#include "base/parallel.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <stdexcept>

#include "base/memory.h"
#include "base/pipeline.h"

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
      BackgroundTask chore([&] { ++runs; });
      chore.finish();
      EXPECT_EQ(runs, 1);
      chore.finish();
      EXPECT_EQ(runs, 1);
    });
  }
}

TEST(BackgroundTask, ThrowsOnlyToWhoeverAsksForIt) {
  const auto fail = [] { throw std::runtime_error("failed"); };
  EXPECT_THROW(BackgroundTask(fail).finish(), std::runtime_error);
  EXPECT_NO_THROW(BackgroundTask{fail});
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
