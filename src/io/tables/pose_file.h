// Tables of rotations, and the pose files of TUM ("seconds tx ty tz qx qy qz qw", world from
// camera), KITTI (a 3x4 matrix, world from camera) and hloc ("name qw qx qy qz tx ty tz", camera
// from world).
#pragma once

#include "io/pose.h"
#include "io/tables/image_keys.h"
#include "linf/tables.h"

namespace linf::io {

/// The pose of each image that has a row. Its position is unknown unless a pose file gives it.
std::vector<std::optional<Pose>> read_poses(const std::filesystem::path& path, ImageKeys keys,
                                            const RotationOptions& options,
                                            std::vector<std::string>& warnings);

}  // namespace linf::io
