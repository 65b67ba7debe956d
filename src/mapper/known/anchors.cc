#include "mapper/known/anchors.h"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <algorithm>

#include "base/quantile.h"
#include "linf/error.h"
#include "scene/geography.h"

namespace linf {
namespace {

Eigen::Vector3d median_place(const std::vector<Eigen::Vector3d>& places) {
  Eigen::Vector3d middle = Eigen::Vector3d::Zero();
  for (int axis = 0; axis < 3 && !places.empty(); ++axis) {
    middle[axis] =
        sampled_quantile(places.size(), 0.5, [&](std::size_t i) { return places[i][axis]; });
  }
  return middle;
}

void add_known_poses(const Database& database, const ReconstructOptions& options,
                     Anchors& anchors) {
  std::vector<Eigen::Vector3d> centres;
  for (const auto& [image, quaternion, translation] : options.poses) {
    if (static_cast<std::size_t>(image) >= anchors.of_image.size() ||
        anchors.of_image[image].pose) {
      throw Error(
          fmt::format("a pose names image {}, which is out of range or has one already", image));
    }
    const std::string name = printable(database.images[image].name);
    if (!std::isnormal(quaternion.norm()))
      throw Error(fmt::format("the quaternion of {} is no rotation", name));
    Pose& pose = anchors.of_image[image].pose.emplace();
    pose.set_quaternion(quaternion);
    pose.set_translation(translation);
    if (pose.is_placed()) centres.push_back(pose.centre());
    if (!pose.is_placed() && options.keep == Keep::poses) {
      throw Error(
          fmt::format("the pose of {} has no position, so only its rotation can be kept", name));
    }
  }
  anchors.origin = median_place(centres);
}

void add_fixes(const Database& database, Anchors& anchors) {
  std::vector<Eigen::Vector3d> places;
  for (const PositionPrior& prior : database.positions) {
    std::optional<GeographicPosition>& origin = anchors.geographic_origin;
    if (prior.is_geographic && !origin) origin = geographic(prior.position);
    places.push_back(origin ? local_position(geographic(prior.position), *origin) : prior.position);
  }
  anchors.origin = median_place(places);
  for (std::size_t i = 0; const PositionPrior& prior : database.positions) {
    anchors.of_image[prior.image].fix = {
        places[i++] - anchors.origin,
        prior.covariance.llt().matrixL().solve(Eigen::Matrix3d::Identity())};
  }
  anchors.has_fixes = !places.empty();
}

}  // namespace

Anchors::Anchors(const Database& database, const ReconstructOptions& options,
                 std::vector<std::string>& warnings)
    : of_image(database.images.size()), keep(options.keep), has_poses(!options.poses.empty()) {
  if (has_poses) {
    add_known_poses(database, options, *this);
    if (options.use_priors && !database.positions.empty()) {
      warnings.emplace_back(
          "The known poses set the frame, so the database's positions are not used.");
    }
  } else if (options.use_priors) {
    add_fixes(database, *this);
    for (const GravityPrior& prior : database.gravity)
      of_image[prior.image].down = prior.down.normalized();
  }
}

}  // namespace linf
