// The whole pipeline in C++, where the sanitizers see it. The Python tests go into more cases.
#include "linf/reconstruct.h"

#include <gtest/gtest.h>

#include "linf/adjust.h"
#include "linf/generate.h"
#include "linf/report.h"
#include "linf/tables.h"
#include "support/files.h"

namespace linf {
namespace {

GeneratedDatabase dirty_database() {
  return generate_database({.cameras = 10, .points = 400, .outlier_fraction = 0.03},
                           {.false_pair_fraction = 0.1, .guessed_lens = true});
}

double largest_offset(const Model& model, const Model& truth) {
  double largest = 0;
  for (std::size_t i = 0; i < truth.scene.cameras.size(); ++i) {
    largest = std::max(
        largest, (model.scene.cameras.at(i).centre() - truth.scene.cameras[i].centre()).norm());
  }
  return largest;
}

TEST(Reconstruct, FromAFileWithPriorsToAnAdjustedModel) {
  GeneratedDatabase generated = dirty_database();
  for (int i = 0; i < 10; ++i) {
    generated.database.positions.push_back(
        {i, generated.truth.scene.cameras[i].centre(), 1e-4 * Eigen::Matrix3d::Identity()});
  }
  generated.database.positions[3].position.x() += 50;
  generated.database.pairs[0].is_verified = false;
  const test::ScratchFolder folder;
  write_database(folder / "in.db", generated.database);
  const Database database = read_database(folder / "in.db");
  const Reconstruction result = reconstruct(database);
  ASSERT_EQ(result.models.size(), 1);
  EXPECT_EQ(result.models[0].outvoted_images, std::vector{3});
  EXPECT_TRUE(write_reconstruction(folder / "out", result).empty());
  write_report(folder / "report.html", database, result);
  const Model model = read_model(folder / "out/0");
  EXPECT_LT(largest_offset(model, generated.truth), 0.03);
  EXPECT_TRUE(verify(model.scene, result.models[0].certificate).valid);
  EXPECT_EQ(adjust(model).status, Status::converged);
}

TEST(Reconstruct, UnderPosesFromEachFormatThatIsWritten) {
  const GeneratedDatabase generated = dirty_database();
  const test::ScratchFolder folder;
  for (const auto& [format, keep] :
       {std::pair(Format::nerf, Keep::nothing), std::pair(Format::tum, Keep::rotations),
        std::pair(Format::opensfm, Keep::poses)}) {
    write_model(folder / "poses", generated.truth, {.format = format});
    ReconstructOptions options;
    options.keep = keep;
    options.poses = read_known_poses(folder / "poses", generated.database).poses;
    options.poses.erase(options.poses.begin() + 4);
    const Reconstruction result = reconstruct(generated.database, options);
    EXPECT_LT(largest_offset(result.models.at(0).model, generated.truth), 0.05) << to_string(keep);
  }
}

TEST(Reconstruct, RotationsFromTheViewGraphAreProved) {
  const RotationGraph graph = estimate_view_graph(dirty_database().database).rotations;
  const AveragingResult result = average_rotations(graph, {.outliers = 5});
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_TRUE(verify_rotations(graph, result.certificate).valid);
}

/// With over 64 images, so that some share a bit of a track's signature.
TEST(Tracks, NeverHoldAnImageTwiceAndFollowTheLargerPair) {
  constexpr int kImages = 70;
  Database database{{{.id = 1, .width = 9, .height = 9, .parameters = {9, 4, 4, 0}}}};
  std::vector<int> pairs;
  for (int i = 0; i < kImages; ++i) {
    database.images.push_back({i, std::to_string(i), 0, std::vector(2, Keypoint(1, 1))});
    database.pairs.push_back(i == 0 ? ImagePair{0, kImages - 1, {{0, 1}}}
                                    : ImagePair{i - 1, i, {{0, 0}, {1, 1}}});
    pairs.push_back(i);
  }
  const std::vector<TrackElement> tracks = build_tracks(database, pairs);
  EXPECT_EQ(tracks.size(), 2 * kImages);
  for (const TrackElement& element : tracks) EXPECT_EQ(element.point, element.keypoint);
}

}  // namespace
}  // namespace linf
