// Between poses, lenses and camera matrices.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "linf/model.h"
#include "scene/calibration.h"
#include "scene/lens.h"
#include "scene/rotation.h"

namespace linf {

/// Between a camera frame that looks along -z with y up and one that looks along +z, either way.
template <typename Matrix>
Matrix turned_about(Matrix rows) {
  rows.template bottomRows<2>() *= -1;
  return rows;
}

/// Files round their matrices, some to a few digits.
inline constexpr double kStoredRotationTolerance = 1e-2;

/// With a rounded rotation made exact, about the same centre.
[[nodiscard]] Pose normalised(const Pose& pose);

/// The pose that was meant by a writer with other axes, or with world from camera.
[[nodiscard]] Pose mended(const Pose& pose, CameraAxes axes, bool transposed);

/// Whether they have exactly the same rotation, and the same position or an unknown one.
[[nodiscard]] bool is_same_pose(const Pose& first, const Pose& second);

/// The camera matrix without its scale and its calibration. It may be no rotation.
[[nodiscard]] Pose pose_of(const Camera& camera, const Eigen::Matrix3d& calibration);
/// K [R | t].
[[nodiscard]] Matrix34d camera_matrix(const Eigen::Matrix3d& calibration, const Pose& pose);
[[nodiscard]] Camera camera_of(const Lens& lens, const Pose& pose);

/// The lens without distortion that has a bare camera's focal lengths and principal point.
[[nodiscard]] Lens bare_lens(const Camera& camera);
/// The lens of an image, or that of its bare camera.
[[nodiscard]] Lens image_lens(const Model& model, int image);
/// Model::pose, but empty where that throws.
[[nodiscard]] std::optional<Pose> find_pose(const Model& model, int image);

}  // namespace linf
