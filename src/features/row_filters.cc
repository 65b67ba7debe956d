#include "features/row_filters.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "linalg/simd.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "features/row_filters.cc"
#include <hwy/foreach_target.h>
#include "features/lanes-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace linf::features::HWY_NAMESPACE {

using SampleTag = hn::ScalableTag<std::int16_t>;
using Samples = hn::Vec<SampleTag>;
constexpr int kSampleLanes = static_cast<int>(hn::MaxLanes(SampleTag()));

HWY_INLINE Samples load_samples(const std::int16_t* from) { return hn::LoadU(SampleTag(), from); }

/// The rounded product with a weight in units of 2^-15.
HWY_INLINE Samples weighted(Samples samples, std::int16_t weight) {
#if HWY_TARGET == HWY_SCALAR
  // Highway 1.0.3 rounds this product wrongly for scalars.
  return Samples(static_cast<std::int16_t>((samples.raw * weight + (1 << 14)) >> 15));
#else
  return hn::MulFixedPoint15(samples, hn::Set(SampleTag(), weight));
#endif
}

/// input(k) is the row at the offset k.
template <typename Input>
HWY_INLINE void convolve(const Input& input, const Blur& blur, int width, std::int16_t* output) {
  constexpr int kVectors = 4;
  const int radius = blur.radius;
  for (int x = 0; x < width; x += kVectors * kSampleLanes) {
    Vectors<Samples, kVectors> sums;
    LINF_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      sums[v] = weighted(load_samples(input(0) + x + v * kSampleLanes), blur.weights[0]);
    }
    for (int k = 1; k <= radius; ++k) {
      const std::int16_t* before = input(-k) + x;
      const std::int16_t* after = input(k) + x;
      LINF_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        const int at = v * kSampleLanes;
        sums[v] += weighted(load_samples(before + at) + load_samples(after + at), blur.weights[k]);
      }
    }
    LINF_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      hn::StoreU(sums[v], SampleTag(), output + x + v * kSampleLanes);
    }
  }
}

void blur_both_ways(const std::int16_t* const* rows, const Blur& blur, int width,
                    std::int16_t* scratch, std::int16_t* blurred) {
  convolve([&](int k) { return rows[k]; }, blur, width, scratch);
  std::fill_n(scratch - kMaxBlurRadius, kMaxBlurRadius, scratch[0]);
  std::fill_n(scratch + width, kMaxBlurRadius, scratch[width - 1]);
  convolve([&](int k) { return scratch + k; }, blur, width, blurred);
}

void halve_row(const std::int16_t* row, int width, std::int16_t* halved) {
  for (int x = 0; x < width; x += 2 * kSampleLanes) {
#if HWY_TARGET == HWY_SCALAR
    halved[x / 2] = row[x];
#else
    const Samples even =
        hn::ConcatEven(SampleTag(), load_samples(row + x + kSampleLanes), load_samples(row + x));
    hn::StoreU(even, SampleTag(), halved + x / 2);
#endif
  }
}

void search_row(const GaussianRows& given_rows, int width, std::int16_t threshold,
                std::int16_t* scratch, std::vector<RowExtremum>& found) {
  const SampleTag tag;
  const GaussianRows rows = given_rows;
  const std::ptrdiff_t stride = row_stride(width);
  // For each level: its middle row, and the largest and the least of three rows of three levels.
  const auto kept = [&](int level, int which) {
    return scratch + kRowAlignment + (3 * (level - 1) + which) * stride;
  };
  for (int x = 0; x < width; x += kSampleLanes) {
    Vectors<Samples, 3> lower;
    Vectors<Samples, 5> most;
    Vectors<Samples, 5> least;
    LINF_UNROLL
    for (int r = 0; r < 3; ++r) lower[r] = load_samples(rows[0][r] + x);
    LINF_UNROLL
    for (int l = 0; l < 5; ++l) {
      Vectors<Samples, 3> d;
      LINF_UNROLL
      for (int r = 0; r < 3; ++r) {
        const Samples upper = load_samples(rows[l + 1][r] + x);
        d[r] = upper - lower[r];
        lower[r] = upper;
      }
      most[l] = hn::Max(hn::Max(d[0], d[1]), d[2]);
      least[l] = hn::Min(hn::Min(d[0], d[1]), d[2]);
      if (l >= 1 && l <= 3) hn::StoreU(d[1], tag, kept(l, 0) + x);
    }
    LINF_UNROLL
    for (int l = 1; l <= 3; ++l) {
      hn::StoreU(hn::Max(hn::Max(most[l - 1], most[l]), most[l + 1]), tag, kept(l, 1) + x);
      hn::StoreU(hn::Min(hn::Min(least[l - 1], least[l]), least[l + 1]), tag, kept(l, 2) + x);
    }
  }
  const Samples above = hn::Set(tag, threshold);
  const Samples below = hn::Neg(above);
  found.clear();
  for (int l = 1; l <= 3; ++l) {
    for (int x = 0; x < width; x += kSampleLanes) {
      const Samples centre = load_samples(kept(l, 0) + x);
      Samples most = above;
      Samples least = below;
      LINF_UNROLL
      for (int k = -1; k <= 1; ++k) {
        most = hn::Max(most, load_samples(kept(l, 1) + x + k));
        least = hn::Min(least, load_samples(kept(l, 2) + x + k));
      }
      const auto is_extreme = hn::Or(hn::Eq(centre, most), hn::Eq(centre, least));
      if (HWY_LIKELY(hn::AllFalse(tag, is_extreme))) continue;
      std::uint64_t bits = 0;
      hn::StoreMaskBits(tag, is_extreme, reinterpret_cast<std::uint8_t*>(&bits));
      for (; bits != 0; bits &= bits - 1) found.push_back({x + std::countr_zero(bits), l});
    }
  }
}

template <typename Tag>
HWY_INLINE void mix_pixels(Tag tag, const std::uint8_t* rgb, std::uint8_t* grey) {
  const hn::Rebind<std::uint8_t, Tag> bytes;
  hn::Vec<decltype(bytes)> red, green, blue;
  hn::LoadInterleaved3(bytes, rgb, red, green, blue);
  const auto sum = hn::Mul(hn::PromoteTo(tag, red), hn::Set(tag, 77)) +
                   hn::Mul(hn::PromoteTo(tag, green), hn::Set(tag, 150)) +
                   hn::Mul(hn::PromoteTo(tag, blue), hn::Set(tag, 29)) + hn::Set(tag, 128);
  hn::StoreU(hn::DemoteTo(bytes, hn::BitCast(hn::RebindToSigned<Tag>(), hn::ShiftRight<8>(sum))),
             bytes, grey);
}

void mix_channels(const std::uint8_t* rgb, std::size_t pixels, std::uint8_t* grey) {
  std::size_t i = 0;
  for (; i + kSampleLanes <= pixels; i += kSampleLanes) {
    mix_pixels(hn::ScalableTag<std::uint16_t>(), rgb + 3 * i, grey + i);
  }
  for (; i < pixels; ++i) mix_pixels(hn::CappedTag<std::uint16_t, 1>(), rgb + 3 * i, grey + i);
}

/// Adds a share of a row of grey levels to a row of samples.
void add_grey_row(const std::uint8_t* HWY_RESTRICT grey, int width, float share,
                  std::int16_t* HWY_RESTRICT row) {
  // (grey - 128) 2^8 fits 16 bits, and the weight takes it to the units of a sample.
  const auto weight = static_cast<std::int16_t>(std::lround(share * kUnitsPerGreyLevel * 128));
  int x = 0;
  for (; x + kSampleLanes <= width; x += kSampleLanes) {
    const Samples levels =
        hn::PromoteTo(SampleTag(), hn::LoadU(hn::Rebind<std::uint8_t, SampleTag>(), grey + x));
    const Samples centred = hn::ShiftLeft<8>(levels - hn::Set(SampleTag(), 128));
    hn::StoreU(load_samples(row + x) + weighted(centred, weight), SampleTag(), row + x);
  }
  for (; x < width; ++x) {
    row[x] = static_cast<std::int16_t>(row[x] + (((grey[x] - 128) * weight + 64) >> 7));
  }
}

void resample_across(const std::int16_t* input, const Resampler::Taps& taps, int width,
                     std::int32_t* pairs, std::int16_t* output) {
  const hn::Rebind<std::int16_t, IntTag> narrow;
  const std::size_t outputs = taps.first.size();
  for (int k = 0; k < taps.count; k += 2) {
    const std::int32_t* first = taps.first.data();
    std::int32_t* to = pairs + k / 2 * outputs;
    HWY_UNROLL(8)
    for (int x = 0; x < width; ++x) to[x] = sample_pair(input + k + first[x]);
  }
  for (int x = 0; x < width; x += kLanes) {
    Floats sum = floats(0);
    for (int k = 0; k < taps.count; k += 2) {
      const auto [left, right] = load_sample_pairs(pairs + k / 2 * outputs + x);
      sum = hn::MulAdd(left, hn::LoadU(FloatTag(), &taps.weights[k * outputs + x]), sum);
      sum = hn::MulAdd(right, hn::LoadU(FloatTag(), &taps.weights[(k + 1) * outputs + x]), sum);
    }
    hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(sum)), narrow, output + x);
  }
}

}  // namespace linf::features::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linf::features {
namespace {

/// In deviations. The tails beyond it hold 0.3% of a Gaussian.
constexpr float kBlurReach = 3;

Resampler::Taps triangle_taps(int inputs, int outputs) {
  const double step = static_cast<double>(inputs) / outputs;
  const double reach = std::max(1.0, step);
  const std::size_t padded = row_stride(outputs);
  Resampler::Taps taps{.count = 2 * static_cast<int>(std::ceil(reach))};
  taps.first.resize(padded);
  taps.weights.resize(padded * taps.count);
  for (int i = 0; i < outputs; ++i) {
    const double centre = (i + 0.5) * step - 0.5;
    const int first = std::max(0, static_cast<int>(std::floor(centre - reach)) + 1);
    const auto weight = [&](int k) {
      return first + k < inputs ? std::max(0.0, reach - std::abs(first + k - centre)) : 0.0;
    };
    double sum = 0;
    for (int k = 0; k < taps.count; ++k) sum += weight(k);
    for (int k = 0; k < taps.count; ++k) {
      taps.weights[k * padded + i] = static_cast<float>(weight(k) / sum);
    }
    taps.first[i] = first;
  }
  return taps;
}

}  // namespace

HWY_EXPORT(blur_both_ways);
HWY_EXPORT(halve_row);
HWY_EXPORT(search_row);
HWY_EXPORT(mix_channels);
HWY_EXPORT(add_grey_row);
HWY_EXPORT(resample_across);

Blur blur_between(float from, float to) {
  const float variance = to * to - from * from;
  Blur blur{.radius = static_cast<int>(std::lround(kBlurReach * std::sqrt(variance)))};
  const auto gaussian = [&](int k) { return std::exp(-0.5 * k * k / variance); };
  double sum = 1;
  for (int k = 1; k <= blur.radius; ++k) sum += 2 * gaussian(k);
  int centre = 1 << 15;
  for (int k = 1; k <= blur.radius; ++k) {
    blur.weights.at(k) = static_cast<std::int16_t>(std::lround(gaussian(k) / sum * (1 << 15)));
    centre -= 2 * blur.weights[k];
  }
  blur.weights[0] = static_cast<std::int16_t>(centre);
  return blur;
}

void blur_row(const std::int16_t* const* rows, const Blur& blur, int width, std::int16_t* scratch,
              std::int16_t* blurred) {
  HWY_DYNAMIC_DISPATCH(blur_both_ways)(rows, blur, width, scratch, blurred);
}

void keep_even_samples(const std::int16_t* row, int width, std::int16_t* halved) {
  HWY_DYNAMIC_DISPATCH(halve_row)(row, width, halved);
}

void find_row_extrema(const GaussianRows& rows, int width, std::int16_t threshold,
                      std::int16_t* scratch, std::vector<RowExtremum>& found) {
  HWY_DYNAMIC_DISPATCH(search_row)(rows, width, threshold, scratch, found);
}

Raster luma_of(const Raster& colour) {
  Raster grey{.width = colour.width, .height = colour.height};
  grey.samples.resize(colour.samples.size() / 3);
  HWY_DYNAMIC_DISPATCH(mix_channels)
  (colour.samples.data(), grey.samples.size(), grey.samples.data());
  return grey;
}

Resampler::Resampler(const Raster& image, int width, int height)
    : image_(image),
      width_(width),
      across_(triangle_taps(image.width, width)),
      down_(triangle_taps(image.height, height)),
      mixed_(image.width + across_.count),
      pairs_(across_.weights.size() / 2) {}

void Resampler::make_row(int y, std::int16_t* row) {
  std::int16_t* const mixed = width_ == image_.width ? row : mixed_.data();
  std::fill_n(mixed, image_.width, 0);
  for (int k = 0; k < down_.count; ++k) {
    const float share = down_.weights[k * down_.first.size() + y];
    if (share == 0) continue;
    HWY_DYNAMIC_DISPATCH(add_grey_row)
    (image_.at(0, down_.first[y] + k), image_.width, share, mixed);
  }
  if (mixed != row)
    HWY_DYNAMIC_DISPATCH(resample_across)(mixed, across_, width_, pairs_.data(), row);
}

}  // namespace linf::features
#endif
