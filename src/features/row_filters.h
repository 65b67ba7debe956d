// The vector kernels of the scale space. Each makes or searches one row of 16-bit samples.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/raster.h"

namespace linf::features {

/// A sample is (grey - 128) times this, so that the sum of two fits 16 bits after any rounding.
inline constexpr int kUnitsPerGreyLevel = 126;
/// Rows start at a multiple of this many samples, which is a cache line.
inline constexpr int kRowAlignment = 32;
inline constexpr int kMaxBlurRadius = 12;
inline constexpr int kExtremaScratchRows = 10;

/// The samples that a row must have room for: the kernels work past its end.
[[nodiscard]] constexpr int row_stride(int width) {
  constexpr int kBlock = 4 * kRowAlignment;
  // The odd line keeps the rows of a column out of each other's cache sets.
  return (width + kBlock - 1) / kBlock * kBlock + kRowAlignment;
}

/// Half of a symmetric filter, from its centre, in units of 2^-15. The whole sums to exactly 1.
struct Blur {
  int radius = 0;
  std::array<std::int16_t, kMaxBlurRadius + 1> weights{};
};

/// The Gaussian that takes an image from one deviation to a larger one.
[[nodiscard]] Blur blur_between(float from, float to);

/// Blurs down and across. rows[k] is the row k below the one to make, for k from -radius.
/// `scratch` is a row with kRowAlignment more samples on each side.
void blur_row(const std::int16_t* const* rows, const Blur& blur, int width, std::int16_t* scratch,
              std::int16_t* blurred);

void keep_even_samples(const std::int16_t* row, int width, std::int16_t* halved);

/// Three consecutive rows of each of six levels.
using GaussianRows = std::array<std::array<const std::int16_t*, 3>, 6>;

struct RowExtremum {
  int x;
  int level;
};

/// The differences of Gaussians in the middle row that pass the threshold, and that none of their
/// 26 neighbours passes. The answer for the first and the last column means nothing.
void find_row_extrema(const GaussianRows& rows, int width, std::int16_t threshold,
                      std::int16_t* scratch, std::vector<RowExtremum>& found);

/// The grey of a colour image, with JPEG's weights.
[[nodiscard]] Raster luma_of(const Raster& colour);

/// A grey image at another size, through a triangular filter as wide as the larger pixel.
class Resampler {
 public:
  /// For each output, `count` consecutive inputs and their weights.
  struct Taps {
    /// Even.
    int count = 0;
    std::vector<std::int32_t> first;
    /// By tap, and then by output.
    std::vector<float> weights;
  };

  Resampler(const Raster& image, int width, int height);

  [[nodiscard]] float enlargement() const {
    return static_cast<float>(width_) / static_cast<float>(image_.width);
  }
  void make_row(int y, std::int16_t* row);

 private:
  const Raster& image_;
  int width_;
  Taps across_;
  Taps down_;
  /// A row at the new height and the old width.
  std::vector<std::int16_t> mixed_;
  /// Its samples for each two of across_.weights.
  std::vector<std::int32_t> pairs_;
};

}  // namespace linf::features
