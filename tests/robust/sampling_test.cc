#include "robust/sampling.h"

#include <gtest/gtest.h>

#include <set>

namespace linf {
namespace {

/// Every sample that a caller gets who stops after this many rounds.
std::vector<std::set<int>> samples_of(std::size_t count, const SamplingOptions& options,
                                      int rounds = 1000) {
  std::vector<std::set<int>> all;
  sample_in_rounds(count, options, [&](const Samples& samples) {
    for (std::size_t i = 0; i < samples.size(); ++i)
      all.emplace_back(samples[i].begin(), samples[i].end());
    return --rounds > 0;
  });
  return all;
}

TEST(Sampling, ASmallProblemGetsEachSampleOnce) {
  const auto samples = samples_of(5, {2, 16, 64});
  EXPECT_EQ(samples.size(), 10U);
  EXPECT_EQ(std::set(samples.begin(), samples.end()).size(), 10U);
  EXPECT_TRUE(samples_of(1, {2, 16, 64}).empty());
}

TEST(Sampling, EndsAtTheLimitOrWhenTheCallerHasEnough) {
  EXPECT_EQ(samples_of(9, {4, 8, 64}, 3).size(), 24U);
  const auto samples = samples_of(9, {4, 8, 64});
  EXPECT_EQ(samples.size(), 64U);
  for (const std::set<int>& sample : samples) {
    EXPECT_EQ(sample.size(), 4U);
    EXPECT_LT(*sample.rbegin(), 9);
  }
}

}  // namespace
}  // namespace linf
