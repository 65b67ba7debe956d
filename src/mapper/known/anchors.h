// What ties a model to the user's world: known poses, or else position priors and gravity.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "linf/reconstruct.h"
#include "scene/pose.h"

namespace linf {

struct Anchors {
  struct Fix {
    Eigen::Vector3d position;
    /// It turns an error into white noise.
    Eigen::Matrix3d whitening;
  };

  /// Of one image.
  struct Known {
    std::optional<Pose> pose;
    std::optional<Fix> fix;
    std::optional<Eigen::Vector3d> down;
  };

  Anchors() = default;
  /// The database must be valid. Throws an Error for a bad pose.
  Anchors(const Database& database, const ReconstructOptions& options,
          std::vector<std::string>& warnings);

  [[nodiscard]] bool holds_rotation(int image) const {
    return keep != Keep::nothing && of_image[image].pose;
  }
  [[nodiscard]] bool holds_pose(int image) const {
    return keep == Keep::poses && of_image[image].pose;
  }

  std::vector<Known> of_image;
  Keep keep = Keep::nothing;
  bool has_poses = false;
  bool has_fixes = false;
  /// A draft that is in the user's frame measures from here, and so do the fixes. Coordinates in
  /// the millions then cost no digits.
  Eigen::Vector3d origin = Eigen::Vector3d::Zero();
  /// Of the user's frame, if the positions were geographic.
  std::optional<GeographicPosition> geographic_origin;
};

}  // namespace linf
