// Each public stage on its own, against a generated scene's truth.
#include "linf/stages.h"

#include <gtest/gtest.h>

#include <Eigen/Geometry>

#include "base/indices.h"
#include "linf/error.h"
#include "linf/generate.h"
#include "scene/rotation.h"

namespace linf {
namespace {

class Stages : public testing::Test {
 protected:
  /// The largest error of a centre, after the best similarity.
  [[nodiscard]] double shape_error(const Model& model) const {
    const Eigen::Index count = std::ssize(model.scene.cameras);
    Eigen::Matrix3Xd found(3, count);
    Eigen::Matrix3Xd wanted(3, count);
    for (int i = 0; i < count; ++i) {
      found.col(i) = model.scene.cameras[i].centre();
      wanted.col(i) = truth.scene.cameras[model.image_ids[i] - 1].centre();
    }
    const Eigen::Affine3d move(Eigen::umeyama(found, wanted));
    return (move * found - wanted).colwise().norm().maxCoeff();
  }

  [[nodiscard]] std::vector<Eigen::Matrix3d> true_rotations() const {
    std::vector<Eigen::Matrix3d> rotations(kImages);
    for (int i = 0; i < kImages; ++i) rotations[i] = truth.pose(i).rotation();
    return rotations;
  }

  /// The truth, with only the images from `begin` to `end`.
  [[nodiscard]] Model true_part(int begin, int end) const {
    std::vector<int> others = first_indices(kImages);
    others.erase(others.begin() + begin, others.begin() + end);
    Model part = truth;
    part.remove_images(others);
    return part;
  }

  static constexpr int kImages = 10;
  GeneratedDatabase generated =
      generate_database({.cameras = kImages, .points = 400}, {.false_pair_fraction = 0.1});
  Database& database = generated.database;
  const Model& truth = generated.truth;
};

TEST_F(Stages, VerificationDropsAMatchOffItsEpipolarLine) {
  ImagePair& pair = database.pairs[0];
  pair.is_verified = false;
  database.images[pair.first].keypoints[pair.matches[0][0]] += Keypoint(90, 90);
  const ImagePair verified = verify_matches(database).pairs[0];
  EXPECT_TRUE(verified.is_verified);
  EXPECT_EQ(verified.matches, std::vector(pair.matches.begin() + 1, pair.matches.end()));
}

TEST_F(Stages, AGuessedFocalLengthIsFound) {
  const double focal = std::exchange(database.intrinsics[0].parameters[0], 1500);
  database.intrinsics[0].has_focal_prior = false;
  EXPECT_NEAR(estimate_focal_lengths(database)[0].parameters[0], focal, 0.05 * focal);
}

TEST_F(Stages, InvertedPosesAreRecognised) {
  ViewGraphOptions options;
  for (int i = 0; i < kImages; ++i)
    options.poses.push_back({i, truth.pose(i).quaternion(), truth.pose(i).translation()});
  EXPECT_TRUE(check_known_poses(database, options).fits);
  for (KnownPose& known : options.poses) {
    const Pose inverse = truth.pose(known.image).inverse();
    known = {known.image, inverse.quaternion(), inverse.translation()};
  }
  EXPECT_THROW((void)check_known_poses(database, options), Error);
}

TEST_F(Stages, AComponentLacksTheFalsePairsAndTheExcludedImages) {
  ViewGraphOptions options;
  options.excluded_images = {0};
  const std::vector<Component> components =
      find_components(estimate_view_graph(database, options), true_rotations());
  ASSERT_EQ(components.size(), 1);
  EXPECT_EQ(components[0].images, complement(options.excluded_images, kImages));
  for (const int pair : generated.false_pairs)
    EXPECT_FALSE(std::ranges::binary_search(components[0].pairs, pair));
}

TEST_F(Stages, PositionsNeedOnlyRotationsAndTracks) {
  const std::vector<int> pairs = complement(generated.false_pairs, database.pairs.size());
  const Model unplaced = make_model(database, true_rotations(), build_tracks(database, pairs));
  EXPECT_THROW((void)extend_model(database, unplaced), Error);
  const Model placed = estimate_positions(database, unplaced);
  EXPECT_EQ(placed.scene.cameras.size(), kImages);
  EXPECT_LT(shape_error(placed), 0.03);
}

TEST_F(Stages, AnExtendedModelKeepsItsFrame) {
  const Model extended = extend_model(database, true_part(0, 5));
  ASSERT_EQ(extended.scene.cameras.size(), kImages);
  for (int i = 0; i < kImages; ++i)
    EXPECT_LT((extended.pose(i).centre() - truth.pose(i).centre()).norm(), 0.05) << i;
}

TEST_F(Stages, ModelsInDifferentFramesMerge) {
  Model second = true_part(5, kImages);
  const Eigen::Matrix3d turn = rotation_by({0.3, -2, 1});
  const Eigen::Vector3d shift(40, 5, -7);
  for (Eigen::Vector3d& point : second.scene.points) point = 7 * turn * point + shift;
  for (int i = 0; i < 5; ++i) {
    Pose pose;
    pose.set_rotation(second.pose(i).rotation() * turn.transpose());
    pose.set_centre(7 * turn * second.pose(i).centre() + shift);
    second.set_pose(i, pose);
  }
  const Model merged = merge_models(database, true_part(0, 5), second).value_or(Model());
  ASSERT_EQ(merged.scene.cameras.size(), kImages);
  EXPECT_LT((merged.pose(9).centre() - truth.pose(9).centre()).norm(), 0.05);
  std::erase_if(database.pairs, [](auto& pair) { return (pair.first < 5) != (pair.second < 5); });
  EXPECT_FALSE(merge_models(database, true_part(0, 5), second));
}

TEST_F(Stages, AFinishedModelIsWithinTheLimitAndItsBoundVerifies) {
  const ModelOptions options{.max_error = 1};
  const ReconstructedModel made =
      assess_model(database, finish_model(database, truth, options), options);
  EXPECT_LT(made.model.scene.observations.size(), truth.scene.observations.size());
  EXPECT_LE(std::ranges::max(reprojection_errors(made.model.scene)), 1);
  EXPECT_EQ(made.rejected_pairs, generated.false_pairs);
  EXPECT_TRUE(made.weak_images.empty());
  EXPECT_GT(verify(made.model.scene, made.certificate).lower_bound, 0.5);
}

}  // namespace
}  // namespace linf
