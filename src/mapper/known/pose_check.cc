// Known poses, held against the relative poses of some pairs under each convention.
#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>

#include "base/quantile.h"
#include "linf/error.h"
#include "mapper/pairs/pair_poses.h"
#include "scene/pose.h"

namespace linf {
namespace {

constexpr std::size_t kCheckedPairs = 48;

struct Convention {
  CameraAxes axes;
  bool is_inverse;
  /// Read as a translation, or the other way round.
  bool has_centre;
  const char* advice;

  [[nodiscard]] Pose operator()(Pose pose) const {
    if (has_centre) pose.set_centre(Eigen::Vector3d(pose.translation()));
    return mended(pose, axes, is_inverse);
  }
};

constexpr std::array<Convention, 5> kOtherConventions{{
    {CameraAxes::opengl, false, false,
     "their cameras' y and z are reversed, as between OpenGL and OpenCV: give --camera-axes "
     "opengl"},
    {CameraAxes::opencv, true, false,
     "each is inverted, as between world from camera and camera from world: give "
     "--transpose-rotations"},
    {CameraAxes::opengl, true, false,
     "each is inverted and has OpenGL's axes: give --transpose-rotations --camera-axes opengl"},
    {CameraAxes::opencv, false, true,
     "each translation is taken for the camera's centre: store -R c in its place"},
    {CameraAxes::opencv, true, true, "each rotation is transposed, and its position left as it is"},
}};

/// Median angles. That of the directions is infinite if there are none.
struct Misfit {
  double rotation;
  double direction;

  /// Directions are rough over short baselines, so only a clear verdict counts.
  [[nodiscard]] bool is_far_better_than(const Misfit& other) const {
    const bool turns_better = 3 * rotation < other.rotation && other.rotation > 2 * kDegree;
    const bool turns_as_well = rotation < 1.5 * other.rotation + 0.5 * kDegree;
    return turns_better ||
           (turns_as_well && 4 * direction < other.direction && other.direction > 30 * kDegree);
  }
};

Misfit misfit_under(const Convention& convention, const Priors& priors, const Pairs& pairs,
                    std::span<const PairPose> poses) {
  std::vector<Misfit> each(pairs.size(), {std::nan(""), std::nan("")});
  for (const PairPose& pose : poses) {
    const Pose first = convention(priors.of_image[pairs[pose.pair]->first].pose.value_or(Pose()));
    const Pose second = convention(priors.of_image[pairs[pose.pair]->second].pose.value_or(Pose()));
    const Eigen::Vector3d baseline = second.rotation() * (first.centre() - second.centre());
    Misfit& own = each[pose.pair];
    own.rotation =
        std::fmin(own.rotation, angle_between(second.rotation(), pose.rotation * first.rotation()));
    if (pose.direction.isZero() || !(baseline.norm() > 0)) continue;
    own.direction = std::fmin(own.direction, std::atan2(baseline.cross(pose.direction).norm(),
                                                        baseline.dot(pose.direction)));
  }
  return {sampled_quantile(each.size(), 0.5, [&](std::size_t i) { return each[i].rotation; }),
          sampled_quantile(each.size(), 0.5, [&](std::size_t i) { return each[i].direction; })};
}

PoseCheck check_poses(const Stage& stage, std::span<const BundleLens> lenses) {
  const Priors& priors = stage.priors;
  Pairs posed = stage.pairs;
  std::erase_if(posed, [&](auto* pair) {
    return !priors.of_image[pair->first].pose || !priors.of_image[pair->second].pose;
  });
  std::ranges::stable_sort(posed, std::ranges::greater(),
                           [](auto* pair) { return pair->matches.size(); });
  // The smallest pairs are the likeliest to be false.
  const std::size_t span = (2 * posed.size() + 2) / 3;
  Pairs sample(std::min(span, kCheckedPairs));
  for (std::size_t i = 0; i < sample.size(); ++i) sample[i] = posed[i * span / sample.size()];
  const std::vector<PairPose> poses =
      estimate_pair_poses(stage.database, lenses, sample, stage.deadline);
  if (poses.empty() || stage.deadline.expired()) return {};

  const Misfit given = misfit_under({CameraAxes::opencv, false, false, ""}, priors, sample, poses);
  Misfit best = given;
  const char* advice = nullptr;
  for (const Convention& convention : kOtherConventions) {
    const Misfit misfit = misfit_under(convention, priors, sample, poses);
    if (!misfit.is_far_better_than(best) || misfit.rotation > kMostDeviceError) continue;
    best = misfit;
    advice = convention.advice;
  }
  if (advice != nullptr)
    throw Error(fmt::format("the known poses do not fit the matches, but they do if {}", advice));
  // What is held must be good to a few pixels.
  constexpr double kMostHeldError = 1 * kDegree;
  PoseCheck check{.fits = given.rotation <= kMostDeviceError / 3};
  if (given.rotation > (priors.keep == Keep::nothing ? kMostDeviceError : kMostHeldError)) {
    check.warnings.push_back(fmt::format(
        "The known rotations are {:.2g} degrees off those of the matches, as a median over the "
        "pairs. {}",
        given.rotation / kDegree,
        priors.keep == Keep::nothing
            ? "They may belong to other images, or have their quaternions in another order."
            : "Few matches will fit them; --keep nothing lets them move."));
  }
  return check;
}

}  // namespace

PoseCheck check_known_poses(const Database& database, const ViewGraphOptions& options,
                            const RunControl& run) {
  const Stage stage(database, {options, options}, run);
  const std::vector<BundleLens> lenses = lenses_of(intrinsics_for(database, options, run));
  stage.begin("pairs");
  return stage.run([&] { return check_poses(stage, lenses); });
}

}  // namespace linf
