// Tables of rotations, and the pose files of TUM ("seconds tx ty tz qx qy qz qw", world from
// camera), EuRoC ("ns px py pz qw qx qy qz" and more, world from body), KITTI (a 3x4 matrix, world
// from camera) and hloc ("name qw qx qy qz tx ty tz", camera from world).
#pragma once

#include "io/models/raw_model.h"
#include "io/tables/image_keys.h"
#include "linf/tables.h"

namespace linf::io {

/// Of each image that has one. A position is unknown unless a pose file gives it.
using ImagePoses = std::vector<std::optional<Pose>>;

struct FoundPoses {
  ImagePoses poses;
  /// One for each image, if the poses came from a model.
  std::vector<std::optional<Intrinsics>> lenses;
  bool is_colmap = false;
};

/// Also from a model, and from transforms.json.
FoundPoses read_poses(const std::filesystem::path& path, ImageKeys keys,
                      const RotationOptions& options, Notes& warnings);

}  // namespace linf::io
