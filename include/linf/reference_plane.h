#pragma once

#include <Eigen/Core>
#include <vector>

#include "linf/known_rotations.h"
#include "linf/options.h"
#include "linf/scene.h"

namespace linf {

/// A projective reconstruction in the frame that has the reference plane at infinity. Each camera's
/// left 3x3 is its homography, up to sign. The certificate is for this scene.
struct ReferencePlaneResult : KnownRotationsResult {
  /// The points that the homographies alone explain within twice max_error, ascending.
  std::vector<int> points_on_plane;
};

/// Finds cameras and points from tracks and, for each camera, the homography that one plane induces
/// from a reference view to its image, at any scale and sign. Only the observations of `tracks` and
/// its numbers of cameras and points are used. The points must lie on the plane or to one side.
[[nodiscard]] ReferencePlaneResult solve_reference_plane(
    const Scene& tracks, const std::vector<Eigen::Matrix3d>& image_from_reference,
    const Options& options = {});

/// The same, with homographies fitted to points known to be coplanar. Each camera must see four of
/// them, or the status is degenerate. The bound holds for the fitted homographies.
[[nodiscard]] ReferencePlaneResult solve_reference_plane(const Scene& tracks,
                                                         const std::vector<int>& coplanar_points,
                                                         const Options& options = {});

}  // namespace linf
