// Each keypoint has a vector lane of its own. Its surroundings are resampled on a square grid that
// is scaled and turned with it, so every sample has the same place and weight in all lanes.
//
// The orientation is a peak in the histogram of the gradients' directions, weighted by their size
// and by a Gaussian of 1.5 scales. The descriptor has such a histogram, of 8 directions, for each
// of 4 x 4 cells that are 3 scales wide. A gradient is shared linearly between the nearest cells
// and directions, under a Gaussian of 2 cells. The whole is normalised, capped at 0.2, and replaced
// by the square roots of its shares (Arandjelovic and Zisserman 2012).
#include "features/description.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>

#include "linalg/simd.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "features/description.cc"
#include <hwy/foreach_target.h>
#include "features/lanes-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace linf::features::HWY_NAMESPACE {

constexpr float kTurn = 2 * std::numbers::pi_v<float>;
/// Keeps a division by the size of a zero gradient finite.
constexpr float kTiny = 1e-20F;

// The grids' steps are in scales. The image is blurred by about one, so finer steps add nothing.
constexpr int kOrientationGrid = 11;
constexpr float kOrientationStep = 0.75F;
constexpr float kOrientationWindow = 1.5F;
constexpr int kOrientationBins = 36;
/// Lowe's share of the highest peak, from which a second gives a keypoint too.
constexpr float kSecondPeak = 0.8F;

constexpr int kDescriptorGrid = 16;
constexpr float kCellsPerStep = 0.3F;
constexpr float kCellWidth = 3;
constexpr int kCells = 4;
constexpr int kDirections = 8;
constexpr float kEntryCap = 0.2F;
constexpr float kDescriptorLength = 512;

template <typename T>
using PerLane = std::array<T, kLanes>;

/// The samples for a grid of kGrid x kGrid gradients around the keypoint of each lane.
template <int kGrid>
class Patch {
 public:
  /// Lanes past the last keypoint repeat it. Beyond the image, its border is repeated.
  HWY_INLINE Patch(const ScaleSpace& space, std::span<const OrientedExtremum> keypoints,
                   float step) {
    PerLane<float> x, y, cosine, sine, last_x, last_y;
    PerLane<std::int32_t> start, stride;
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const auto& [at, orientation] = keypoints[std::min(lane, keypoints.size() - 1)];
      const Octave& octave = space.octaves[at.octave];
      x[lane] = at.x;
      y[lane] = at.y;
      cosine[lane] = step * at.scale * std::cos(orientation);
      sine[lane] = step * at.scale * std::sin(orientation);
      last_x[lane] = static_cast<float>(octave.width - 2);
      last_y[lane] = static_cast<float>(octave.height - 2);
      // One level sharper than the keypoint's, since differences across the grid blur too.
      start[lane] = static_cast<std::int32_t>(octave.level_start(at.level - 1));
      stride[lane] = octave.stride;
    }
    const FloatTag tag;
    const Floats c = hn::LoadU(tag, cosine.data());
    const Floats s = hn::LoadU(tag, sine.data());
    const Floats right = hn::LoadU(tag, last_x.data());
    const Floats bottom = hn::LoadU(tag, last_y.data());
    const Ints starts = hn::LoadU(IntTag(), start.data());
    const Ints strides = hn::LoadU(IntTag(), stride.data());
    const auto offset = [](int i) { return static_cast<float>(i) - (kSide - 1) / 2.0F; };
    for (int row = 0; row < kSide; ++row) {
      const Floats row_x = hn::NegMulAdd(s, floats(offset(row)), hn::LoadU(tag, x.data()));
      const Floats row_y = hn::MulAdd(c, floats(offset(row)), hn::LoadU(tag, y.data()));
      Vectors<Floats, kSide> parts_u, parts_v;
      std::array<PerLane<std::int32_t>, kSide> indices, uppers, lowers;
      for (int column = 0; column < kSide; ++column) {
        const Floats along = floats(offset(column));
        const Floats u = hn::Clamp(hn::MulAdd(c, along, row_x), floats(0), right);
        const Floats v = hn::Clamp(hn::MulAdd(s, along, row_y), floats(0), bottom);
        const Ints whole_u = hn::ConvertTo(IntTag(), u);
        const Ints whole_v = hn::ConvertTo(IntTag(), v);
        hn::StoreU(starts + hn::Mul(whole_v, strides) + whole_u, IntTag(), indices[column].data());
        parts_u[column] = u - hn::ConvertTo(tag, whole_u);
        parts_v[column] = v - hn::ConvertTo(tag, whole_v);
      }
      for (int lane = 0; lane < kLanes; ++lane) {
        const std::int16_t* samples = space.samples.data();
        const std::int16_t* below = samples + stride[lane];
        LINF_UNROLL
        for (int column = 0; column < kSide; ++column) {
          const std::int32_t index = indices[column][lane];
          uppers[column][lane] = sample_pair(samples + index);
          lowers[column][lane] = sample_pair(below + index);
        }
      }
      for (int column = 0; column < kSide; ++column) {
        const auto upper = load_sample_pairs(uppers[column].data());
        const auto lower = load_sample_pairs(lowers[column].data());
        const Floats top = hn::MulAdd(upper[1] - upper[0], parts_u[column], upper[0]);
        const Floats base = hn::MulAdd(lower[1] - lower[0], parts_u[column], lower[0]);
        samples_[row][column] = hn::MulAdd(base - top, parts_v[column], top);
      }
    }
  }

  struct Gradient {
    Floats size;
    /// In turns from the grid's x axis towards its y axis, from -1/2 to 1/2.
    Floats direction;
  };

  [[nodiscard]] HWY_INLINE Gradient gradient(int row, int column) const {
    const Floats x = samples_[row + 1][column + 2] - samples_[row + 1][column];
    const Floats y = samples_[row + 2][column + 1] - samples_[row][column + 1];
    const Floats across = hn::Abs(x);
    const Floats down = hn::Abs(y);
    // An odd polynomial for the arc tangent on [0, 1], good to 0.04 degrees.
    const Floats t = hn::Min(across, down) / hn::Max(hn::Max(across, down), floats(kTiny));
    Floats angle = hn::MulAdd(t * t, floats(0.079331F / kTurn), floats(-0.288679F / kTurn));
    angle = t * hn::MulAdd(t * t, angle, floats(0.995354F / kTurn));
    angle = hn::IfThenElse(down > across, floats(0.25F) - angle, angle);
    angle = hn::IfThenElse(x < floats(0), floats(0.5F) - angle, angle);
    return {hn::Sqrt(hn::MulAdd(x, x, y * y)), hn::CopySignToAbs(angle, y)};
  }

 private:
  static constexpr int kSide = kGrid + 2;
  Vectors<Vectors<Floats, kSide>, kSide> samples_;
};

/// Bin b is the direction b / kOrientationBins - 1/2 turns.
using Histograms = std::array<PerLane<float>, kOrientationBins>;

HWY_INLINE Histograms direction_histograms(const Patch<kOrientationGrid>& patch) {
  constexpr int kCentre = kOrientationGrid / 2;
  static const auto window = [] {
    std::array<float, kOrientationGrid> weights;
    for (int i = 0; i < kOrientationGrid; ++i) {
      const float offset = static_cast<float>(i - kCentre) * kOrientationStep / kOrientationWindow;
      weights[i] = std::exp(-offset * offset / 2);
    }
    return weights;
  }();
  // By lane, so that a gradient's two bins lie together. The last two wrap around.
  PerLane<std::array<float, kOrientationBins + 2>> sums{};
  for (int row = 0; row < kOrientationGrid; ++row) {
    std::array<PerLane<std::int32_t>, kOrientationGrid> bins;
    std::array<PerLane<float>, kOrientationGrid> lower, upper;
    int count = 0;
    for (int column = 0; column < kOrientationGrid; ++column) {
      const int dx = column - kCentre;
      const int dy = row - kCentre;
      if (dx * dx + dy * dy > kCentre * (kCentre + 1)) continue;
      const auto [size, direction] = patch.gradient(row, column);
      const Floats place = (direction + floats(0.5F)) * floats(kOrientationBins);
      const Ints bin = hn::ConvertTo(IntTag(), place);
      const Floats weight = size * floats(window[row] * window[column]);
      const Floats share = weight * (place - hn::ConvertTo(FloatTag(), bin));
      hn::StoreU(bin, IntTag(), bins[count].data());
      hn::StoreU(weight - share, FloatTag(), lower[count].data());
      hn::StoreU(share, FloatTag(), upper[count++].data());
    }
    for (int k = 0; k < count; ++k) {
      for (int lane = 0; lane < kLanes; ++lane) {
        sums[lane][bins[k][lane]] += lower[k][lane];
        sums[lane][bins[k][lane] + 1] += upper[k][lane];
      }
    }
  }
  Histograms raw{};
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int b = 0; b < kOrientationBins + 2; ++b) raw[b % kOrientationBins][lane] += sums[lane][b];
  }
  // Six passes of a box of three bins.
  constexpr std::array<float, 13> kSmoothing{1, 6, 21, 50, 90, 126, 141, 126, 90, 50, 21, 6, 1};
  Histograms smooth;
  for (int b = 0; b < kOrientationBins; ++b) {
    Floats sum = floats(0);
    for (int k = 0; k < 13; ++k) {
      const PerLane<float>& bin = raw[(b + k + kOrientationBins - 6) % kOrientationBins];
      sum = hn::MulAdd(hn::LoadU(FloatTag(), bin.data()), floats(kSmoothing[k]), sum);
    }
    hn::StoreU(sum, FloatTag(), smooth[b].data());
  }
  return smooth;
}

/// The two highest peaks of each lane's histogram. A missing one has the height 0.
struct Peaks {
  std::array<PerLane<float>, 2> heights;
  std::array<PerLane<float>, 2> bins;
};

HWY_INLINE Peaks highest_peaks(const Histograms& histograms) {
  std::array heights{floats(0), floats(0)};
  std::array bins{floats(0), floats(0)};
  for (int b = 0; b < kOrientationBins; ++b) {
    const Floats before =
        hn::LoadU(FloatTag(), histograms[(b + kOrientationBins - 1) % kOrientationBins].data());
    const Floats here = hn::LoadU(FloatTag(), histograms[b].data());
    const Floats after = hn::LoadU(FloatTag(), histograms[(b + 1) % kOrientationBins].data());
    const Floats height = hn::IfThenElseZero(hn::And(here > before, here >= after), here);
    const Floats bend = hn::Max((here - before) + (here - after), floats(kTiny));
    const Floats bin = floats(static_cast<float>(b)) + (after - before) / (bend + bend);
    const auto is_first = height > heights[0];
    bins[1] = hn::IfThenElse(is_first, bins[0], hn::IfThenElse(height > heights[1], bin, bins[1]));
    bins[0] = hn::IfThenElse(is_first, bin, bins[0]);
    heights[1] = hn::Max(heights[1], hn::Min(heights[0], height));
    heights[0] = hn::Max(heights[0], height);
  }
  Peaks peaks;
  for (int k = 0; k < 2; ++k) {
    hn::StoreU(heights[k], FloatTag(), peaks.heights[k].data());
    hn::StoreU(bins[k], FloatTag(), peaks.bins[k].data());
  }
  return peaks;
}

/// For up to kLanes extrema.
HWY_INLINE void add_orientations(const ScaleSpace& space, std::span<const Extremum> extrema,
                                 std::vector<OrientedExtremum>& oriented) {
  PerLane<OrientedExtremum> upright;
  for (std::size_t lane = 0; lane < extrema.size(); ++lane) upright[lane] = {extrema[lane]};
  const Patch<kOrientationGrid> patch(space, {upright.data(), extrema.size()}, kOrientationStep);
  const Peaks peaks = highest_peaks(direction_histograms(patch));
  for (std::size_t lane = 0; lane < extrema.size(); ++lane) {
    for (int k = 0; k < 2 && peaks.heights[k][lane] > kSecondPeak * peaks.heights[0][lane]; ++k) {
      oriented.push_back({extrema[lane], (peaks.bins[k][lane] / kOrientationBins - 0.5F) * kTurn});
    }
  }
}

/// The share of a row or a column of the grid that goes to a row or a column of cells.
constexpr float cell_share(int sample, int cell) {
  const float offset = (static_cast<float>(sample) - (kDescriptorGrid - 1) / 2.0F) * kCellsPerStep -
                       (static_cast<float>(cell) - (kCells - 1) / 2.0F);
  return std::max(0.0F, 1 - std::max(offset, -offset));
}

using Entries = Vectors<Floats, std::tuple_size_v<Descriptor>>;

HWY_INLINE void sum_cells(const Patch<kDescriptorGrid>& patch, Entries& entries) {
  static const auto weights = [] {
    std::array<std::array<float, kCells>, kDescriptorGrid> table;
    for (int i = 0; i < kDescriptorGrid; ++i) {
      const float cells = (static_cast<float>(i) - (kDescriptorGrid - 1) / 2.0F) * kCellsPerStep;
      for (int c = 0; c < kCells; ++c)
        table[i][c] = cell_share(i, c) * std::exp(-cells * cells / 8);
    }
    return table;
  }();
  for (Floats& entry : entries) entry = floats(0);
  for (int row = 0; row < kDescriptorGrid; ++row) {
    Vectors<Floats, kDescriptorGrid> sizes;
    Vectors<Floats, kDescriptorGrid> places;
    for (int column = 0; column < kDescriptorGrid; ++column) {
      const auto [size, direction] = patch.gradient(row, column);
      sizes[column] = size;
      // COLMAP counts the directions from x away from y.
      places[column] = direction * floats(-kDirections);
    }
    // The places run from -4 to 4, and both ends are direction 4, which therefore comes last.
    for (int d = 1 - kDirections / 2; d <= kDirections / 2; ++d) {
      if (d == kDirections / 2) {
        for (Floats& place : places) place = hn::Abs(place);
      }
      std::array sums{floats(0), floats(0), floats(0), floats(0)};
      LINF_UNROLL
      for (int column = 0; column < kDescriptorGrid; ++column) {
        const Floats distance = hn::Abs(places[column] - floats(static_cast<float>(d)));
        const Floats share =
            hn::Max(hn::NegMulAdd(distance, sizes[column], sizes[column]), floats(0));
        LINF_UNROLL
        for (int c = 0; c < kCells; ++c) {
          if (cell_share(column, c) == 0) continue;
          sums[c] = hn::MulAdd(share, floats(weights[column][c]), sums[c]);
        }
      }
      for (int r = 0; r < kCells; ++r) {
        if (weights[row][r] == 0) continue;
        LINF_UNROLL
        for (int c = 0; c < kCells; ++c) {
          Floats& entry = entries[(r * kCells + c) * kDirections + (d + kDirections) % kDirections];
          entry = hn::MulAdd(sums[c], floats(weights[row][r]), entry);
        }
      }
    }
  }
}

HWY_INLINE void store_root_sift(Entries& entries, std::span<Descriptor> descriptors) {
  Floats squares = floats(0);
  for (const Floats& entry : entries) squares = hn::MulAdd(entry, entry, squares);
  const Floats cap = floats(kEntryCap) * hn::Sqrt(squares);
  Floats sum = floats(kTiny);
  for (Floats& entry : entries) {
    entry = hn::Min(entry, cap);
    sum += entry;
  }
  const Floats factor = floats(kDescriptorLength * kDescriptorLength) / sum;
  for (std::size_t k = 0; k < std::size(entries); k += 4) {
    Ints four_bytes = hn::Zero(IntTag());
    for (int byte = 0; byte < 4; ++byte) {
      const Floats value = hn::Min(hn::Sqrt(entries[k + byte] * factor), floats(255));
      four_bytes = hn::Or(four_bytes, hn::ShiftLeftSame(hn::NearestInt(value), 8 * byte));
    }
    PerLane<std::int32_t> words;
    hn::StoreU(four_bytes, IntTag(), words.data());
    for (std::size_t lane = 0; lane < descriptors.size(); ++lane) {
      std::memcpy(&descriptors[lane][k], &words[lane], 4);
    }
  }
}

/// Asks for the rows that a descriptor will read. Read on demand, they would come one at a time.
HWY_INLINE void prefetch_surroundings(const ScaleSpace& space, const Extremum& at) {
  const Octave& octave = space.octaves[at.octave];
  const int reach =
      static_cast<int>(at.scale * kCellWidth * kCellsPerStep * (kDescriptorGrid + 2) / 2);
  const int x = static_cast<int>(at.x);
  const int y = static_cast<int>(at.y);
  const std::int16_t* level = &space.samples[octave.level_start(at.level - 1)];
  for (std::ptrdiff_t row = std::max(0, y - reach); row < std::min(octave.height, y + reach);
       ++row) {
    __builtin_prefetch(level + row * octave.stride + std::max(0, x - reach), 0, 2);
    __builtin_prefetch(level + row * octave.stride + std::min(octave.width, x + reach), 0, 2);
  }
}

void describe_in_lanes(const ScaleSpace& space, std::span<const Extremum> extrema,
                       DescribedExtrema& described) {
  std::vector<Descriptor>& descriptors = described.descriptors;
  while (!extrema.empty()) {
    const auto batch = extrema.first(std::min<std::size_t>(kLanes, extrema.size()));
    extrema = extrema.subspan(batch.size());
    for (const Extremum& extremum : batch) prefetch_surroundings(space, extremum);
    add_orientations(space, batch, described.extrema);
    // Each vector is described as soon as it is full, while its samples are in the cache.
    while (described.extrema.size() >= descriptors.size() + (extrema.empty() ? 1 : kLanes)) {
      const std::size_t first = descriptors.size();
      const std::size_t count = std::min<std::size_t>(kLanes, described.extrema.size() - first);
      const Patch<kDescriptorGrid> patch(space, {&described.extrema[first], count},
                                         kCellsPerStep * kCellWidth);
      Entries entries;
      sum_cells(patch, entries);
      descriptors.resize(first + count);
      store_root_sift(entries, {&descriptors[first], count});
    }
  }
}

}  // namespace linf::features::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linf::features {

HWY_EXPORT(describe_in_lanes);

DescribedExtrema describe_extrema(const ScaleSpace& space, std::span<const Extremum> extrema) {
  DescribedExtrema described;
  described.descriptors.reserve(2 * extrema.size());
  HWY_DYNAMIC_DISPATCH(describe_in_lanes)(space, extrema, described);
  return described;
}

}  // namespace linf::features
#endif
