// In the axes of one camera, let the plane be n . X = 1, and another camera have the pose (R, t).
// The plane maps between their images by the homography H = R + t n^T, and
//
//   H^T H = I + n u^T + u n^T,   with u = R^T t + |t|^2 n / 2.
//
// That is symmetric in n and u, so a plane m along u gives the same H under another pose (Faugeras
// and Lustman, 1988). H turns the vectors within that plane as R' does, and t' = (H - R') m /
// |m|^2. Only the relief, or a second baseline, tells the two apart.
#include "mapper/structure/second_pose.h"

#include <Eigen/Cholesky>
#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "base/norms.h"
#include "base/quantile.h"
#include "mapper/extension.h"
#include "mapper/placement/positions.h"
#include "mapper/refinement/refinement.h"
#include "scene/rotation.h"

namespace linf {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

/// The points that the camera observes, in its axes.
std::vector<Vector3d> points_seen_by(const Bundle& bundle, int camera) {
  std::vector<Vector3d> points;
  for (const Measurement& seen : bundle.measurements) {
    if (seen.camera == camera)
      points.push_back(bundle.cameras[camera].direction_to(bundle.points[seen.point]));
  }
  return points;
}

/// Least squares on the inverse distances, whose noise is about the same for every point.
Vector3d fit_plane_to(const std::vector<Vector3d>& points) {
  Matrix3d gram = Matrix3d::Zero();
  Vector3d moment = Vector3d::Zero();
  for (const Vector3d& point : points) {
    gram += point * point.transpose() / point.squaredNorm();
    moment += point / point.squaredNorm();
  }
  return gram.ldlt().solve(moment);
}

/// Moves the cameras to their second poses about camera 0. False if there are none with the points
/// in front.
bool take_second_poses(const std::vector<Vector3d>& points, const Vector3d& plane, Bundle& bundle) {
  constexpr double kLeastShareInFront = 0.9;
  const BundleCamera origin = bundle.cameras.front();
  const BundleCamera farthest = std::ranges::max(bundle.cameras, {}, [&](const BundleCamera& one) {
    return (one.centre - origin.centre).norm();
  });
  const Vector3d back = -origin.direction_to(farthest.centre);
  Vector3d normal = (back + back.squaredNorm() * plane / 2).normalized();
  const auto share_in_front = [&] {
    return static_cast<double>(std::ranges::count_if(
               points, [&](const Vector3d& point) { return normal.dot(point) > 0; })) /
           static_cast<double>(points.size());
  };
  if (share_in_front() < 0.5) normal = -normal;
  if (share_in_front() < kLeastShareInFront) return false;
  const Vector3d a = normal.unitOrthogonal();
  const Vector3d b = normal.cross(a);
  for (BundleCamera& camera : bundle.cameras) {
    const Matrix3d homography = camera.rotation * origin.rotation.transpose() +
                                camera.direction_to(origin.centre) * plane.transpose();
    const Vector3d to_a = homography * a;
    const Vector3d to_b = homography * b;
    const Matrix3d turn = nearest_rotation(to_a * a.transpose() + to_b * b.transpose() +
                                           to_a.cross(to_b) * normal.transpose());
    camera.rotation = turn * origin.rotation;
    camera.centre =
        origin.centre - camera.rotation.transpose() * (homography - turn) * normal / plane.norm();
  }
  return true;
}

/// The mean error of `count` measurements. One that is lost or further off counts as `cap`.
double capped_mean_error(const Bundle& bundle, std::size_t count, double cap) {
  double sum = cap * static_cast<double>(count - bundle.measurements.size());
  for (const double error : bundle.errors()) sum += std::min(error, cap);
  return sum / static_cast<double>(count);
}

}  // namespace

std::optional<SecondPose> second_pose_of(const Stage& stage, const PackedModel& packed) {
  // Of the median point's distance.
  constexpr double kMostRelief = 0.1;
  constexpr double kSamePlane = 10 * kDegree;
  // In pixels. The second poses start as far off as the relief puts them.
  constexpr double kStartingError = 100;
  constexpr double kCapInMedians = 4;
  // Mean errors differ clearly by this share, and by three deviations of chance.
  constexpr double kLeastErrorGap = 0.02;
  if (packed.images.size() < 2 || packed.images.size() > kMostAmbiguousViews ||
      stage.priors.keep != Keep::nothing || packed.is_metric)
    return {};
  const std::vector<Vector3d> points = points_seen_by(packed.bundle, 0);
  if (std::ssize(points) < kLeastObservations) return {};
  const Vector3d plane = fit_plane_to(points);
  const double relief = sampled_quantile(
      points.size(), 0.5, [&](std::size_t i) { return std::abs(plane.dot(points[i]) - 1); });
  if (!(relief < kMostRelief)) return {};

  SecondPose second{packed};
  Bundle& bundle = second.packed.bundle;
  if (!take_second_poses(points, plane, bundle)) return {};
  place_points(bundle, kStartingError, stage.deadline);
  adjust_coarsely(stage, second.packed);
  adjust_finely(stage, second.packed);
  const double cosine =
      plane.normalized().dot(fit_plane_to(points_seen_by(bundle, 0)).normalized());
  if (stage.deadline.expired() || !(cosine < std::cos(kSamePlane))) return {};

  const std::vector<double> errors = packed.bundle.errors();
  const double cap = kCapInMedians *
                     sampled_quantile(errors.size(), 0.5, [&](std::size_t k) { return errors[k]; });
  const double gap = std::log(capped_mean_error(bundle, errors.size(), cap) /
                              capped_mean_error(packed.bundle, errors.size(), cap));
  const double clear_gap = kLeastErrorGap + 3 / std::sqrt(static_cast<double>(errors.size()));
  if (!(gap < clear_gap)) return {};
  second.is_better = gap < -clear_gap;
  return second;
}

}  // namespace linf
