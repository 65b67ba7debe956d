// Level l of an octave is the image blurred to the deviation kBaseBlur 2^(l/3), for l from 0 to 5,
// and D_l is level l + 1 less level l. A keypoint is an extremum of D among its 26 neighbours in
// space and scale. It is moved to the extremum of the quadratic through them, and dropped if it is
// faint or lies on an edge.
//
// All six levels advance together, a row at a time, so each row is used while it is in the cache.
// The last three, which no descriptor reads, live in rings of a few rows.
#include "features/scale_space.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "features/row_filters.h"

namespace linf::features {
namespace {

constexpr int kGaussianLevels = kLevelsPerOctave + 3;
/// The blur that a camera is taken to leave, in pixels.
constexpr float kCameraBlur = 0.5F;
/// In grey levels. It is a sixth of COLMAP's: the faint ones are used only where no others are.
constexpr float kMinContrast = 0.3F;
/// Of the principal curvatures. Lowe's 10 leaves bare rooms with too few features.
constexpr float kMaxCurvatureRatio = 15;
/// How often the fit may move to the next pixel.
constexpr int kMaxMoves = 2;
/// Extrema are sought this far from the border, so that every fit has its neighbours.
constexpr int kBorder = kMaxMoves + 2;
constexpr int kMinOctaveSide = 16;
/// A power of two that covers the radii of the last two blurs and the rows of a fit.
constexpr int kRingRows = 32;

float blur_of_level(float level) { return kBaseBlur * std::exp2(level / kLevelsPerOctave); }

/// The rows of one level that have been made so far.
struct Level {
  std::int16_t* samples = nullptr;
  int stride = 0;
  /// All ones, or one less than the rows of its ring.
  int row_mask = -1;
  int rows_made = 0;

  [[nodiscard]] std::int16_t* row(int y) const {
    return samples + static_cast<std::ptrdiff_t>(y & row_mask) * stride;
  }
};

/// The differences of Gaussians around a sample, by level, row and column.
using Neighbourhood = std::array<std::array<std::array<int, 3>, 3>, 3>;

/// Of two equal neighbours, only the first counts as an extremum.
bool repeats_a_neighbour(const Neighbourhood& d) {
  bool repeats = false;
  for (int k = 0; k < 13; ++k) repeats |= d[k / 9][k / 3 % 3][k % 3] == d[1][1][1];
  return repeats;
}

/// The extremum of the quadratic through a neighbourhood, from its centre.
struct QuadraticPeak {
  float x, y, level, value;
};

/// The quadratic through 3 x 3 values, by central differences.
struct SpatialQuadratic {
  float centre, x, y, xx, xy, yy;

  template <typename Value>
  explicit SpatialQuadratic(const Value& at)
      : centre(at(1, 1)),
        x((at(1, 2) - at(1, 0)) / 2),
        y((at(2, 1) - at(0, 1)) / 2),
        xx(at(1, 2) + at(1, 0) - 2 * centre),
        xy((at(2, 2) + at(0, 0) - at(2, 0) - at(0, 2)) / 4),
        yy(at(2, 1) + at(0, 1) - 2 * centre) {}

  /// It is neither a saddle nor an edge.
  [[nodiscard]] bool is_blob() const {
    constexpr float kLimit =
        (kMaxCurvatureRatio + 1) * (kMaxCurvatureRatio + 1) / kMaxCurvatureRatio;
    return (xx + yy) * (xx + yy) < kLimit * (xx * yy - xy * xy);
  }
  [[nodiscard]] std::array<float, 2> peak() const {
    const float inverse = 1 / (xx * yy - xy * xy);
    return {(xy * y - yy * x) * inverse, (xy * x - xx * y) * inverse};
  }
  [[nodiscard]] float at(float u, float v) const {
    return centre + u * (x + xx * u / 2 + xy * v) + v * (y + yy * v / 2);
  }
};

/// Fits the position, then the scale there, and then the position at that scale. Lowe's one
/// quadratic in all three misplaces even a round blob, whose curvature changes with the scale.
std::optional<QuadraticPeak> fit_peak(const Neighbourhood& d) {
  const auto slice = [&](int l) {
    return SpatialQuadratic(
        [&](int row, int column) { return static_cast<float>(d[l][row][column]); });
  };
  const SpatialQuadratic middle = slice(1);
  if (!middle.is_blob()) return std::nullopt;
  const auto [u, v] = middle.peak();
  const float below = slice(0).at(u, v);
  const float above = slice(2).at(u, v);
  const float bend = below + above - 2 * middle.at(u, v);
  if (bend * middle.xx <= 0) return std::nullopt;
  const float s = (below - above) / (2 * bend);
  const std::array weights{s * (s - 1) / 2, 1 - s * s, s * (s + 1) / 2};
  const SpatialQuadratic at_scale([&](int row, int column) {
    float sum = 0;
    for (int l = 0; l < 3; ++l) sum += weights[l] * static_cast<float>(d[l][row][column]);
    return sum;
  });
  if (!at_scale.is_blob()) return std::nullopt;
  const auto [x, y] = at_scale.peak();
  return QuadraticPeak{x, y, s, at_scale.at(x, y)};
}

/// One pass down an octave.
class OctaveSweep {
 public:
  /// Rings for the resampled image and the last three levels, and the rows that the filters use.
  static constexpr int kWorkRows = 4 * kRingRows + 2 + kExtremaScratchRows;

  /// `source` is given for the first octave; each sweep writes the first level of the next.
  OctaveSweep(ScaleSpace& space, int index, std::int16_t* work, Resampler* source)
      : octave_(space.octaves[index]), index_(index), source_(source) {
    const auto take_rows = [&](std::ptrdiff_t count) {
      return std::exchange(work, work + count * octave_.stride);
    };
    const auto ring = [&] { return Level{take_rows(kRingRows), octave_.stride, kRingRows - 1}; };
    for (int l = 0; l < kGaussianLevels; ++l) {
      levels_[l] = l < kLevelsPerOctave
                       ? Level{&space.samples[octave_.level_start(l)], octave_.stride}
                       : ring();
      const auto level = static_cast<float>(l);
      if (l > 0) blurs_[l] = blur_between(blur_of_level(level - 1), blur_of_level(level));
    }
    resampled_ = ring();
    blur_scratch_ = take_rows(2) + kRowAlignment;
    extrema_scratch_ = take_rows(kExtremaScratchRows);
    if (source != nullptr) {
      blurs_[0] = blur_between(kCameraBlur * std::max(1.0F, source->enlargement()), kBaseBlur);
    } else {
      levels_[0].rows_made = octave_.height;
    }
    if (index + 1 < std::ssize(space.octaves)) {
      const Octave& next = space.octaves[index + 1];
      next_ = {&space.samples[next.start], next.stride};
    }
  }

  void run(std::vector<Extremum>& extrema) {
    // The fit adds a little to the contrast of the sample.
    const auto threshold = static_cast<std::int16_t>(0.8F * kMinContrast * kUnitsPerGreyLevel);
    std::vector<RowExtremum> found;
    for (int y = kBorder; y < octave_.height - kBorder; ++y) {
      make_rows(kGaussianLevels - 1, y + kMaxMoves + 1);
      GaussianRows rows;
      for (int l = 0; l < kGaussianLevels; ++l) {
        rows[l] = {levels_[l].row(y - 1), levels_[l].row(y), levels_[l].row(y + 1)};
      }
      find_row_extrema(rows, octave_.width, threshold, extrema_scratch_, found);
      for (const auto [x, level] : found) {
        if (x < kBorder || x >= octave_.width - kBorder) continue;
        if (const auto extremum = refine(x, y, level)) extrema.push_back(*extremum);
      }
    }
    make_rows(kLevelsPerOctave, octave_.height - 1);
  }

 private:
  /// Makes the level's rows up to `last`, and first those that they are blurred from.
  void make_rows(int l, int last) {
    Level& level = l < 0 ? resampled_ : levels_[l];
    for (int& y = level.rows_made; y <= std::min(last, octave_.height - 1); ++y) {
      if (l < 0) {
        source_->make_row(y, level.row(y));
        continue;
      }
      const int radius = blurs_[l].radius;
      make_rows(l - 1, y + radius);
      const Level& below = l == 0 ? resampled_ : levels_[l - 1];
      std::array<const std::int16_t*, 2 * kMaxBlurRadius + 1> rows;
      for (int k = -radius; k <= radius; ++k) {
        rows[k + radius] = below.row(std::clamp(y + k, 0, octave_.height - 1));
      }
      blur_row(&rows[radius], blurs_[l], octave_.width, blur_scratch_, level.row(y));
      if (l == kLevelsPerOctave && y % 2 == 0 && next_.samples != nullptr) {
        keep_even_samples(level.row(y), octave_.width, next_.row(y / 2));
      }
    }
  }

  [[nodiscard]] Neighbourhood neighbourhood(int x, int y, int level) const {
    Neighbourhood d;
    for (int row = 0; row < 3; ++row) {
      const std::int16_t* lower = levels_[level - 1].row(y + row - 1) + x - 1;
      for (int l = 0; l < 3; ++l) {
        const std::int16_t* upper = levels_[level + l].row(y + row - 1) + x - 1;
        d[l][row] = {upper[0] - lower[0], upper[1] - lower[1], upper[2] - lower[2]};
        lower = upper;
      }
    }
    return d;
  }

  [[nodiscard]] std::optional<Extremum> refine(int x, int y, int level) const {
    // Past a half, so that a peak between two pixels does not swing from one to the other.
    const auto move = [](float offset) { return offset > 0.6F ? 1 : offset < -0.6F ? -1 : 0; };
    for (int moves = 0;; ++moves) {
      const Neighbourhood d = neighbourhood(x, y, level);
      if (moves == 0 && repeats_a_neighbour(d)) return std::nullopt;
      const std::optional<QuadraticPeak> peak = fit_peak(d);
      if (!peak) return std::nullopt;
      if (moves < kMaxMoves && (move(peak->x) != 0 || move(peak->y) != 0)) {
        x += move(peak->x);
        y += move(peak->y);
        continue;
      }
      const float contrast = peak->value / kUnitsPerGreyLevel;
      if (std::max({std::abs(peak->x), std::abs(peak->y), std::abs(peak->level)}) > 1 ||
          std::abs(contrast) < kMinContrast) {
        return std::nullopt;
      }
      return Extremum{.x = static_cast<float>(x) + peak->x,
                      .y = static_cast<float>(y) + peak->y,
                      .scale = blur_of_level(static_cast<float>(level) + peak->level),
                      .contrast = contrast,
                      .octave = index_,
                      .level = level};
    }
  }

  Octave octave_;
  int index_;
  Resampler* source_;
  Level resampled_;
  std::array<Level, kGaussianLevels> levels_;
  /// What makes each level from the one before it.
  std::array<Blur, kGaussianLevels> blurs_;
  Level next_;
  std::int16_t* blur_scratch_ = nullptr;
  std::int16_t* extrema_scratch_ = nullptr;
};

}  // namespace

std::vector<Extremum> find_extrema(const Raster& image, int width, int height, ScaleSpace& space) {
  space.octaves.clear();
  std::size_t stored = 0;
  for (int w = width, h = height; std::min(w, h) >= kMinOctaveSide;
       w = (w + 1) / 2, h = (h + 1) / 2) {
    space.octaves.push_back({.width = w, .height = h, .stride = row_stride(w), .start = stored});
    stored = space.octaves.back().level_start(kLevelsPerOctave);
  }
  if (space.octaves.empty()) return {};
  const std::size_t needed =
      stored + static_cast<std::size_t>(OctaveSweep::kWorkRows) * row_stride(width);
  if (space.samples.size() < needed) space.samples = LargeVector<std::int16_t>(needed);

  Resampler source(image, width, height);
  std::vector<Extremum> extrema;
  for (int index = 0; index < std::ssize(space.octaves); ++index) {
    OctaveSweep(space, index, &space.samples[stored], index == 0 ? &source : nullptr).run(extrema);
  }
  return extrema;
}

}  // namespace linf::features
