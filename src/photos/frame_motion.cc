// Motion is found by block matching: each textured patch of a thumbnail is searched for in the
// other.
#include "photos/frame_motion.h"

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <cstdlib>

#include "base/quantile.h"
#include "photos/decoders/decoder.h"

namespace linf::photos {
namespace {

/// Longer sides, at least. The first shows the blur that costs features; the second hardly any.
constexpr int kSharpnessSide = 480;
constexpr int kThumbnailSide = 128;
/// One row is one vector instruction.
constexpr int kPatchSide = 16;
constexpr int kFlat = 128;

/// The mean of the green channel over squares, so that the longer side is `side` or a little more.
Raster shrunk(const Raster& from, int side) {
  const int factor =
      std::clamp(std::max(from.width, from.height) / side, 1, std::min(from.width, from.height));
  Raster to = blank_raster({from.width / factor, from.height / factor}, 1);
  // Rows are added whole, in blocks of a fixed length, which the compiler turns into vector code.
  constexpr std::size_t kBlock = 16;
  const std::size_t row_size = static_cast<std::size_t>(from.width) * from.channels;
  std::vector<std::uint16_t> columns(row_size);
  const float scale = 1 / static_cast<float>(factor * factor);
  std::uint8_t* out = to.samples.data();
  for (int y = 0; y < to.height; ++y) {
    std::ranges::fill(columns, 0);
    for (int row = 0; row < factor; ++row) {
      const std::uint8_t* const in = from.at(0, y * factor + row);
      std::size_t i = 0;
      for (std::array<std::uint8_t, kBlock> block{}; i + kBlock <= row_size; i += kBlock) {
        std::copy_n(in + i, kBlock, block.begin());
        for (std::size_t k = 0; k < kBlock; ++k) columns[i + k] += block[k];
      }
      for (; i < row_size; ++i) columns[i] += in[i];
    }
    const int step = from.channels;
    const std::uint16_t* column = columns.data() + step / 2;
    for (const std::uint8_t* const end = out + to.width; out != end;
         column += std::ptrdiff_t{factor} * step) {
      int sum = 0;
      for (std::ptrdiff_t k = 0; k < factor; ++k) sum += column[k * step];
      *out++ = static_cast<std::uint8_t>((static_cast<float>(sum) + 0.5F) * scale);
    }
  }
  return to;
}

double mean_squared_laplacian(const Raster& grey) {
  std::int64_t sum = 0;
  for (int y = 1; y + 1 < grey.height; ++y) {
    const std::uint8_t* const row = grey.at(0, y);
    for (int x = 1; x + 1 < grey.width; ++x) {
      const std::int64_t laplacian =
          row[x - 1] + row[x + 1] + row[x - grey.width] + row[x + grey.width] - 4 * row[x];
      sum += laplacian * laplacian;
    }
  }
  return static_cast<double>(sum) / static_cast<double>(grey.samples.size());
}

/// The mean over 3 by 3 pixels less that over 9 by 9. The first forgives blur and shifts of less
/// than a pixel.
Raster band_pass(const Raster& grey) {
  Eigen::ArrayXXi sums = Eigen::ArrayXXi::Zero(grey.width + 1, grey.height + 1);
  for (int y = 0; y < grey.height; ++y) {
    for (int x = 0; x < grey.width; ++x)
      sums(x + 1, y + 1) = *grey.at(x, y) + sums(x, y + 1) + sums(x + 1, y) - sums(x, y);
  }
  const auto mean = [&](int x, int y, int radius) {
    const int left = std::max(x - radius, 0), right = std::min(x + radius + 1, grey.width);
    const int top = std::max(y - radius, 0), bottom = std::min(y + radius + 1, grey.height);
    return static_cast<float>(sums(right, bottom) - sums(left, bottom) - sums(right, top) +
                              sums(left, top)) /
           static_cast<float>((right - left) * (bottom - top));
  };
  Raster detail = grey;
  auto out = detail.samples.begin();
  for (int y = 0; y < grey.height; ++y) {
    for (int x = 0; x < grey.width; ++x)
      *out++ = static_cast<std::uint8_t>(
          std::clamp(kFlat + 0.5F + mean(x, y, 1) - mean(x, y, 4), 0.0F, 255.0F));
  }
  return detail;
}

/// The sum of absolute differences, or any value above `limit` if it is.
int patch_difference(const std::uint8_t* a, int a_stride, const std::uint8_t* b, int b_stride,
                     int limit = INT_MAX) {
  int sum = 0;
  for (int y = 0; y < kPatchSide && sum <= limit; ++y, a += a_stride, b += b_stride) {
    for (int x = 0; x < kPatchSide; ++x) sum += std::abs(a[x] - b[x]);
  }
  return sum;
}

}  // namespace

FrameSummary::FrameSummary(const Raster& frame) {
  // In grey levels a pixel. Noise and compression leave less than this in a thumbnail.
  constexpr double kLeastContrast = 0.75;
  const Raster grey = shrunk(frame, kSharpnessSide);
  sharpness_ = mean_squared_laplacian(grey);
  detail_ = band_pass(shrunk(grey, kThumbnailSide));
  const std::vector<std::uint8_t> flat(kPatchSide, kFlat);
  // The patches overlap by a quarter, and keep off the edges, which leave the view at once.
  constexpr int kMargin = kPatchSide / 2;
  constexpr int kSpacing = 3 * kPatchSide / 4;
  for (int y = kMargin; y + kPatchSide + kMargin <= detail_.height; y += kSpacing) {
    for (int x = kMargin; x + kPatchSide + kMargin <= detail_.width; x += kSpacing) {
      const int contrast = patch_difference(detail_.at(x, y), detail_.width, flat.data(), 0);
      if (contrast >= kLeastContrast * kPatchSide * kPatchSide)
        patches_.push_back({x, y, contrast});
    }
  }
}

double FrameSummary::motion_to(const FrameSummary& other) const {
  // A match must explain this much of a patch's contrast. Unrelated patches seldom do.
  constexpr double kLeastExplained = 0.35;
  // A high quantile, since an orbit's subject and a turntable's background stand still.
  constexpr double kQuantile = 0.7;
  const Raster& to = other.detail_;
  if (patches_.empty() || to.width != detail_.width || to.height != detail_.height)
    return kMostMotion;
  const double side = std::max(to.width, to.height);
  const int radius = static_cast<int>(kMostMotion * side);
  std::vector<double> motions;
  for (const auto& [x, y, contrast] : patches_) {
    // The difference, and the squared distance. Trying no motion first ends most other tries early.
    const std::uint8_t* const patch = detail_.at(x, y);
    std::pair best(std::min(contrast, patch_difference(patch, to.width, to.at(x, y), to.width)), 0);
    const float penalty = static_cast<float>(contrast) / static_cast<float>(8 * radius * radius);
    for (int v = std::max(y - radius, 0); v <= std::min(y + radius, to.height - kPatchSide); ++v) {
      for (int u = std::max(x - radius, 0); u <= std::min(x + radius, to.width - kPatchSide); ++u) {
        const int distance = (u - x) * (u - x) + (v - y) * (v - y);
        // The distance counts a little, or a patch on an edge would slide along it.
        const int start = static_cast<int>(penalty * static_cast<float>(distance));
        best = std::min(best, {start + patch_difference(patch, to.width, to.at(u, v), to.width,
                                                        best.first - start),
                               distance});
      }
    }
    const bool is_found = best.first <= (1 - kLeastExplained) * contrast;
    motions.push_back(is_found ? std::min(std::sqrt(best.second) / side, kMostMotion)
                               : kMostMotion);
  }
  return sampled_quantile(motions.size(), kQuantile, [&](std::size_t i) { return motions[i]; });
}

}  // namespace linf::photos
