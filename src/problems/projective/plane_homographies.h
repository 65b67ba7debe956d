#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "linf/scene.h"

namespace linf {

struct PlaneHomographies {
  /// One per camera, if there is no defect.
  std::vector<Eigen::Matrix3d> image_from_reference;
  std::string defect;
};

/// Chains homographies between the images that share the most of these points. The reference view
/// is the one that sees the most.
[[nodiscard]] PlaneHomographies fit_plane_homographies(const Scene& tracks,
                                                       const std::vector<int>& coplanar_points);

/// Each camera's left 3x3 is a homography of one plane. Negates some of them, so that a point can
/// be in front of all. Returns the largest parallax, in pixels, that clearly puts a point on the
/// other side of the plane from most; 0 if none does.
double orient_homographies(Scene& scene);

}  // namespace linf
