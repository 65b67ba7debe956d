#include "features/matching.h"

#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <numeric>

#include "base/indices.h"
#include "features/random_features.h"
#include "support/networks.h"

namespace linf::features {
namespace {

/// Random ones, a repeat, and those that strain the 16-bit sums.
std::vector<Code> awkward_codes(int count, Random& random) {
  std::vector<Descriptor> descriptors = random_descriptors(count, random);
  descriptors.push_back(descriptors[0]);
  for (const int filled : {0, 1, 2, 4, 5, 64, 128}) {
    for (const int step : {1, 4}) {
      Descriptor descriptor{};
      for (int k = 0; k < filled; ++k) descriptor[k * step % 128] = 255;
      descriptors.push_back(descriptor);
    }
  }
  std::vector<Code> codes(descriptors.size());
  std::ranges::transform(descriptors, codes.begin(), code_of);
  return codes;
}

TEST(Nearest, EveryInstructionSetAgreesWithPlainSums) {
  Random random(2);
  const std::vector<Code> queries = awkward_codes(70, random);
  const std::vector<Code> all_targets = awkward_codes(36, random);
  for (const std::size_t count : {0, 1, 2, 5, 51}) {
    const auto targets = std::span(all_targets).last(count);
    std::vector<std::vector<int>> separations;
    std::vector<NearestTwo> expected;
    for (const Code& query : queries) {
      std::vector<int>& row = separations.emplace_back();
      for (const Code& target : targets) {
        row.push_back(query.half_square + target.half_square -
                      std::inner_product(query.entries.begin(), query.entries.end(),
                                         target.entries.begin(), 0));
      }
      std::vector<int> sorted = row;
      std::ranges::sort(sorted);
      sorted.resize(2, NearestTwo::kNone);
      const auto index = static_cast<int>(std::ranges::min_element(row) - row.begin());
      expected.push_back({row.empty() ? -1 : index, sorted[0], sorted[1]});
    }
    test::for_each_instruction_set([&] {
      EXPECT_EQ(nearest_two(queries, targets, DotInstruction::use), expected);
      EXPECT_EQ(nearest_two(queries, targets, DotInstruction::avoid), expected);
      std::vector<int> row;
      for (std::size_t q = 0; q < queries.size(); ++q) {
        separations_from(queries[q], targets, first_indices(count), row);
        EXPECT_EQ(row, separations[q]);
      }
    });
  }
}

TEST(Matching, KeepsWhatIsSharedAndUnambiguous) {
  Random random(3);
  std::vector<Descriptor> world = random_descriptors(300, random);
  // One look-alike in the first image alone, and one in the second.
  world[0] = world[150];
  world[299] = world[160];
  const ImageCodes first = sightings_of(std::span(world).first(200), random);
  const ImageCodes second = sightings_of(std::span(world).last(200), random);
  Matches expected;
  for (int i = 100; i < 200; ++i) {
    if (i != 150 && i != 160) expected.push_back({i, i - 100});
  }
  EXPECT_EQ(match_features(first, second), expected);
  // Among the first 120, one of the look-alikes stands alone.
  expected.resize(20);
  expected.insert(expected.begin(), {0, 50});
  EXPECT_EQ(match_features(first, second, 120), expected);
  EXPECT_TRUE(match_features(first, {}).empty());
  EXPECT_TRUE(match_features({}, second).empty());
}

TEST(Matching, LargeImagesMatchWholeAtAnyTurn) {
  constexpr int kFeatures = 800;
  Random random(7);
  const std::vector<Descriptor> world = random_descriptors(kFeatures, random);
  const ImageCodes first = sightings_of(world, random);
  Matches expected;
  for (int i = 0; i < kFeatures; ++i) expected.push_back({i, i});
  for (const float turn : {0.0F, 1.6F, 3.14F, -0.3F}) {
    EXPECT_EQ(match_features(first, sightings_of(world, random, turn)), expected) << turn;
  }
  // Where the features turn every way, as the ground does under an orbit, none is ruled out.
  ImageCodes second = sightings_of(world, random);
  for (CodeSet& set : second) {
    for (Direction& direction : set.directions)
      direction = static_cast<Direction>(random.below(256));
  }
  EXPECT_EQ(match_features(first, second), expected);
}

TEST(Matching, EpipolarLinesTellLookAlikesApart) {
  constexpr int kPoints = 400;
  Random random(4);
  // Every descriptor occurs twice, so that none can be matched by its looks alone.
  std::vector<Descriptor> world = random_descriptors(kPoints, random);
  std::copy_n(world.begin(), kPoints / 2, world.begin() + kPoints / 2);
  const std::array codes{sightings_of(world, random), sightings_of(world, random)};
  ASSERT_LT(match_features(codes[0], codes[1]).size(), kPoints / 10);

  const Eigen::Matrix3d turn = Eigen::AngleAxisd(0.4, Eigen::Vector3d(1, 2, 2) / 3).matrix();
  // Sideways, ahead and on the spot, with points all around.
  for (const Eigen::Vector3d& centre : {Eigen::Vector3d(1, 0.2, 0), {0, 0, 1}, {0, 0, 0}}) {
    std::array<std::vector<Eigen::Vector3d>, 2> rays;
    for (int i = 0; i < kPoints; ++i) {
      const Eigen::Vector3d point = random.in_cube(5);
      rays[0].push_back(point.normalized());
      rays[1].push_back((turn * (point - centre).normalized() + random.in_cube(1e-4)).normalized());
    }
    rays[1][7].setConstant(NAN);
    const PosedFeatures first{&codes[0], rays[0], Eigen::Matrix3d::Identity(),
                              Eigen::Vector3d::Zero()};
    const Matches matches =
        match_along_epipolar_lines(first, {&codes[1], rays[1], turn, centre}, 2e-3);
    EXPECT_GT(matches.size(), kPoints * 95 / 100);
    for (const auto& [i, j] : matches) EXPECT_TRUE(i == j && i != 7) << i << " " << j;
    if (centre.isZero()) continue;
    // With the baseline reversed the lines are the same, but the rays meet behind the cameras.
    EXPECT_LT(match_along_epipolar_lines(first, {&codes[1], rays[1], turn, -centre}, 2e-3).size(),
              5);
  }
}

}  // namespace
}  // namespace linf::features
