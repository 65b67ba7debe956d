// In a projective frame that has the reference plane at infinity, camera i is H_i [I | -C_i], where
// H_i is the homography of the plane. So the homographies play the part of known rotations.
#include "linf/reference_plane.h"

#include <fmt/format.h>

#include <Eigen/LU>
#include <algorithm>
#include <limits>

#include "base/indices.h"
#include "base/norms.h"
#include "linf/error.h"
#include "problems/outcome.h"
#include "problems/projective/plane_homographies.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// The observations alone, with every camera and point reset.
Scene bare(const Scene& tracks) {
  if (std::ranges::any_of(tracks.cameras, &Camera::is_wide)) {
    throw Error("a reference plane needs pixels, but the scene has a camera with a wide lens");
  }
  Scene scene{std::vector<Camera>(tracks.cameras.size()),
              std::vector<Eigen::Vector3d>(tracks.points.size(), Eigen::Vector3d::Zero()),
              tracks.observations};
  scene.validate();
  return scene;
}

/// The points of two views or more whose mean ray, taken as a point at infinity, fits them.
std::vector<int> points_at_infinity(const KnownRotationsResult& result, double threshold) {
  const Scene& scene = result.scene;
  const auto rows_of = [&](int k) -> Eigen::Matrix3d {
    return Eigen::Matrix3d::Map(observation_rows<double>(scene, k).data()).transpose();
  };
  std::vector<std::vector<int>> tracks(scene.points.size());
  for (const int k : complement(result.removed, scene.observations.size())) {
    tracks[scene.observations[k].point].push_back(k);
  }
  std::vector<int> points;
  for (std::size_t point = 0; point < tracks.size(); ++point) {
    Eigen::Vector3d ray = Eigen::Vector3d::Zero();
    for (const int k : tracks[point]) ray += rows_of(k).inverse().col(2).normalized();
    const auto fits = [&](int k) {
      const Eigen::Vector3d y = rows_of(k) * ray;
      return ratio_error(result.norm, y.x(), y.y(), y.z()) <= threshold;
    };
    if (tracks[point].size() > 1 && std::ranges::all_of(tracks[point], fits)) {
      points.push_back(static_cast<int>(point));
    }
  }
  return points;
}

}  // namespace

ReferencePlaneResult solve_reference_plane(const Scene& tracks,
                                           const std::vector<Eigen::Matrix3d>& image_from_reference,
                                           const Options& options) {
  Scene scene = bare(tracks);
  if (image_from_reference.size() != scene.cameras.size()) {
    throw Error(fmt::format("there are {} homographies for {} cameras", image_from_reference.size(),
                            scene.cameras.size()));
  }
  for (std::size_t i = 0; i < scene.cameras.size(); ++i) {
    scene.cameras[i].image_from_world.leftCols<3>() = image_from_reference[i];
  }
  scene.validate();
  const double other_side = orient_homographies(scene);
  ReferencePlaneResult result{solve_known_rotations(scene, options), {}};
  result.points_on_plane = points_at_infinity(result, 2 * result.max_error + options.tolerance);
  if (other_side > options.tolerance) {
    result.warnings.push_back(fmt::format(
        "Points seem to lie on both sides of the reference plane, by up to {:.3g} px of parallax. "
        "Only one side can be reconstructed.",
        other_side));
  }
  return result;
}

ReferencePlaneResult solve_reference_plane(const Scene& tracks,
                                           const std::vector<int>& coplanar_points,
                                           const Options& options) {
  RunningSolve run(options);
  const Scene scene = bare(tracks);
  for (const int point : coplanar_points) {
    if (point >= 0 && static_cast<std::size_t>(point) < scene.points.size()) continue;
    throw Error(fmt::format("coplanar point {} is not one of the {} points, counted from 0", point,
                            scene.points.size()));
  }
  const PlaneHomographies plane = fit_plane_homographies(scene, coplanar_points);
  if (!plane.defect.empty()) return {{run.refusal(Status::degenerate, plane.defect), scene}, {}};
  Options rest = options;
  const double spent = run.deadline().seconds();
  if (rest.time_limit)
    rest.time_limit = std::max(*rest.time_limit - spent, std::numeric_limits<double>::min());
  ReferencePlaneResult result = solve_reference_plane(scene, plane.image_from_reference, rest);
  result.seconds += spent;
  return result;
}

}  // namespace linf
