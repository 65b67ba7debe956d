// Pose files that are no plain table.
#pragma once

#include "io/poses/pose_file.h"

namespace linf::io {

/// EuRoC's ground truth: rows "ns,px,py,pz,qw,qx,qy,qz" and more, world from body.
[[nodiscard]] bool is_euroc(const InputFile& file);
[[nodiscard]] ImagePoses read_euroc(const InputFile& file, const ImageKeys& keys,
                                    const RotationOptions& options, Notes& warnings);

/// transforms.json. Empty if the JSON is something else.
[[nodiscard]] std::optional<ImagePoses> read_nerf(const InputFile& file, ImageKeys& keys,
                                                  Notes& warnings);

}  // namespace linf::io
