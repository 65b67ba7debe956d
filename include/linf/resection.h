#pragma once

#include <Eigen/Core>
#include <vector>

#include "linf/certificate.h"
#include "linf/options.h"
#include "linf/scene.h"
#include "linf/summary.h"

namespace linf {

/// Indices in the summary count matches. Too few matches, or coplanar points, give
/// Status::degenerate and a message that says which.
struct ResectionResult : Summary {
  /// Meaningful only if max_error is finite.
  Camera camera;
  /// The proof of lower_bound.
  Certificate certificate;
};

/// The 3x4 matrix with the smallest largest error, from six or more points, one per row, and their
/// pixels. It is a general matrix: it need not factor into given intrinsics and a rotation.
[[nodiscard]] ResectionResult resect(const Eigen::MatrixX3d& points, const Eigen::MatrixX2d& pixels,
                                     const Options& options = {});

/// The position alone, from two or more matches. `image_from_direction` is the left 3x3, K R.
[[nodiscard]] ResectionResult resect_position(const Eigen::Matrix3d& image_from_direction,
                                              const Eigen::MatrixX3d& points,
                                              const Eigen::MatrixX2d& pixels,
                                              const Options& options = {});

/// The rotation and the position of a camera with this calibration K, from four or more matches.
/// The rotation is a least-squares fit to a consensus, and is not proved. The position, its bound
/// and its certificate are those of resect_position under that rotation.
[[nodiscard]] ResectionResult resect_pose(const Eigen::Matrix3d& calibration,
                                          const Eigen::MatrixX3d& points,
                                          const Eigen::MatrixX2d& pixels,
                                          const Options& options = {});

/// What resection may change in a camera.
enum class ResectionMode {
  matrix,    ///< All of the 3x4 matrix. A wide lens still keeps its rotation.
  position,  ///< The centre.
  pose,      ///< The rotation and the centre, as in resect_pose.
};

[[nodiscard]] std::string_view to_string(ResectionMode mode);
[[nodiscard]] ResectionMode parse_resection_mode(std::string_view name);

/// The summary is over the cameras that were solved, and its indices count the scene's
/// observations. The status is degenerate only if no camera could be solved.
struct SceneResectionResult : Summary {
  /// The input with new cameras. One that could not be solved has not moved, and is warned of.
  Scene scene;
  /// Each camera's own outcome.
  std::vector<Summary> cameras;
  /// The proof of lower_bound.
  Certificate certificate;
};

/// Holds the points fixed and takes every camera to its own optimum.
[[nodiscard]] SceneResectionResult resect(const Scene& scene, ResectionMode mode,
                                          const Options& options = {});

}  // namespace linf
