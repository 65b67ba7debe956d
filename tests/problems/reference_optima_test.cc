// Every real scene against optima that a general solver found.
#include <gtest/gtest.h>

#include <algorithm>
#include <cctype>
#include <tuple>

#include "linf/known_rotations.h"
#include "linf/model.h"
#include "support/data.h"

namespace linf {
namespace {

class RealScene : public testing::TestWithParam<std::tuple<std::string, Algorithm>> {};

TEST_P(RealScene, ReachesAndProvesTheReferenceOptimum) {
  LINF_REQUIRE_DATA();
  const auto& [name, algorithm] = GetParam();
  const Scene stored = read_model(test::data_dir() / name).scene;
  Scene zeroed = stored;
  for (Camera& camera : zeroed.cameras) camera.image_from_world.col(3).setZero();
  for (Eigen::Vector3d& point : zeroed.points) point.setZero();

  for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
    const auto [lower, upper] = test::reference_optimum(name, norm);
    // Gugat's algorithm is slow on the large scenes, so it takes the two forms in turn.
    std::vector<const Scene*> scenes{&stored, &zeroed};
    if (algorithm != Algorithm::automatic) scenes = {scenes[static_cast<int>(norm) % 2]};
    for (const Scene* scene : scenes) {
      SCOPED_TRACE(std::string(to_string(norm)) + (scene == &zeroed ? ", zeroed" : ""));
      const Options options{
          .norm = norm, .algorithm = algorithm, .polish = algorithm == Algorithm::automatic};
      const KnownRotationsResult result = solve_known_rotations(*scene, options);
      EXPECT_EQ(result.status, Status::optimal);
      EXPECT_LE(result.lower_bound, upper);
      EXPECT_GE(result.max_error, lower);
      EXPECT_LE(result.max_error, result.lower_bound + options.tolerance);
      EXPECT_EQ(result.max_error, std::ranges::max(reprojection_errors(result.scene, norm)));
      EXPECT_EQ(result.certificate.lower_bound, result.lower_bound);
      EXPECT_TRUE(verify(stored, result.certificate).valid);
    }
  }
}

std::string case_name(const testing::TestParamInfo<RealScene::ParamType>& run) {
  const auto& [scene, algorithm] = run.param;
  std::string name = std::string(to_string(algorithm)) + "_" + scene;
  std::ranges::replace_if(
      name, [](char c) { return std::isalnum(c) == 0; }, '_');
  return name;
}

auto with_both_algorithms(auto... scenes) {
  return testing::Combine(testing::Values(scenes...),
                          testing::Values(Algorithm::automatic, Algorithm::gugat));
}

INSTANTIATE_TEST_SUITE_P(Small, RealScene,
                         with_both_algorithms("maupertuis.json", "kermit.out", "dinosaur-319.pmat",
                                              "house", "corridor.pmat"),
                         case_name);
INSTANTIATE_TEST_SUITE_P(Large, RealScene,
                         with_both_algorithms("film-333.pmat.gz", "drone", "visualsfm-28.nvm",
                                              "dinosaur.pmat", "film-440.pmat.gz", "video",
                                              "problem-49-7776-pre.txt.bz2",
                                              "problem-21-11315-pre.txt.bz2", "sceaux",
                                              "door.pmat.gz", "water-tower.pmat.gz"),
                         case_name);

}  // namespace
}  // namespace linf
