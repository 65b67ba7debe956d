// SIFT features (Lowe 2004; Rey-Otero and Delbracio 2014), in COLMAP's conventions.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "base/raster.h"
#include "features/scale_space.h"

namespace linf::features {

/// In the image's pixels; the centre of the first is (0.5, 0.5).
struct SiftKeypoint {
  float x = 0;
  float y = 0;
  /// The deviation of the Gaussian at which it was found.
  float scale = 0;
  /// In radians, from +x towards +y.
  float orientation = 0;
  /// Whether it is brighter than its surroundings, or darker.
  bool is_bright = false;

  bool operator==(const SiftKeypoint&) const = default;
};

/// RootSIFT, of length 512: four rows of four cells of eight directions.
using Descriptor = std::array<std::uint8_t, 128>;

/// By descending scale.
struct Features {
  std::vector<SiftKeypoint> keypoints;
  std::vector<Descriptor> descriptors;

  bool operator==(const Features&) const = default;
};

struct SiftOptions {
  /// As in COLMAP, a keypoint with two orientations counts once, and gives two features.
  int max_features = 2048;
  /// The longer side at which the image is searched. Unset, it has the area for max_features.
  std::optional<int> working_size;
};

/// A working size this near to the image's own is not worth the resampling.
inline constexpr double kNegligibleResizing = 1.3;

/// By how much an image is resized before it is searched. It is never more than doubled.
[[nodiscard]] double working_scale(int width, int height, const SiftOptions& options);

/// Keeps its memory from one image to the next. Each thread needs its own.
class SiftExtractor {
 public:
  /// The mask is grey. It is stretched over the image, and hides it where it is zero.
  [[nodiscard]] Features extract(const Raster& image, const SiftOptions& options,
                                 const Raster* mask = nullptr);

 private:
  ScaleSpace space_;
};

}  // namespace linf::features
