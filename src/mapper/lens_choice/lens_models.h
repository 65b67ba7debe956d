// From one of COLMAP's lens models to another, and from one camera to several.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "linf/database.h"

namespace linf {

/// Cameras of one model and size are likely to need the same change.
using LensKind = std::tuple<std::string, int, int>;
[[nodiscard]] inline LensKind kind_of(const Intrinsics& lens) {
  return {lens.model, lens.width, lens.height};
}

/// Throws an Error unless it is "auto", "keep" or one of COLMAP's names.
void validate_lens_option(const std::string& lens);

/// EXIF gives a focal length and nothing else; a calibration gives more, or a model with no more.
[[nodiscard]] bool is_calibration(const Intrinsics& given);

/// With the same focal length and principal point, and no distortion beyond the model's own.
[[nodiscard]] Intrinsics plain_lens(const Intrinsics& lens, std::string_view model);

/// The lens of that model whose rays at these pixels are nearest to those of `lens`.
[[nodiscard]] Intrinsics fitted_lens(const Intrinsics& lens, std::string_view model,
                                     std::span<const Keypoint> pixels);
/// The same, all over the image.
[[nodiscard]] Intrinsics fitted_lens(const Intrinsics& lens, std::string_view model);

/// How far apart two lenses put the same rays, over three quarters of the image.
[[nodiscard]] double pixels_between(const Intrinsics& first, const Intrinsics& second);

/// Whether a camera is one of several on a rig, and so cannot be split.
[[nodiscard]] bool is_on_rig(const Database& database, int lens);

/// Gives these images a new camera, which is `lens` with an id above all the others.
void add_camera_for(std::span<const int> images, Intrinsics lens, Database& database);

/// The camera of images that are turned on their side. Which way is unknown, so its principal point
/// is in the middle.
[[nodiscard]] Intrinsics on_its_side(Intrinsics camera);
/// Whether its keypoints would fit such a camera, and that has another shape.
[[nodiscard]] bool may_be_turned(const Database& database, const DatabaseImage& image);
/// Whether they also overrun its own.
[[nodiscard]] bool is_turned(const Database& database, const DatabaseImage& image);

/// "camera 3", or "camera 3 and 2 more".
[[nodiscard]] std::string name_cameras(std::span<const Intrinsics> all, std::span<const int> some);

}  // namespace linf
