// Vectors of floats, and reading 16-bit samples into them. Compiled once per instruction set.
#if defined(LINF_FEATURES_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_FEATURES_LANES_INL_H
#undef LINF_FEATURES_LANES_INL_H
#else
#define LINF_FEATURES_LANES_INL_H
#endif

#include <hwy/highway.h>

#include <array>
#include <cstdint>
#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace linf::features::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using FloatTag = hn::ScalableTag<float>;
using IntTag = hn::RebindToSigned<FloatTag>;
using Floats = hn::Vec<FloatTag>;
using Ints = hn::Vec<IntTag>;

/// On ARM, the constructor of a std::array would be compiled for another target than its vectors'.
template <typename Vector, std::size_t kCount>
using Vectors = Vector[kCount];

inline constexpr int kLanes = static_cast<int>(hn::MaxLanes(FloatTag()));

HWY_INLINE Floats floats(float value) { return hn::Set(FloatTag(), value); }

/// Two consecutive samples, as they lie in memory. Gather instructions take three times as long as
/// copying these one by one, if the copies are loaded into a vector only some time later.
HWY_INLINE std::int32_t sample_pair(const std::int16_t* samples) {
  std::int32_t pair = 0;
  std::memcpy(&pair, samples, sizeof pair);
  // Keeps the compiler from building a gather of its own.
  asm("" : "+r"(pair));
  return pair;
}

/// The first samples of a vector of pairs, and the second.
HWY_INLINE std::array<Floats, 2> load_sample_pairs(const std::int32_t* pairs) {
  const Ints both = hn::LoadU(IntTag(), pairs);
  return {hn::ConvertTo(FloatTag(), hn::ShiftRight<16>(hn::ShiftLeft<16>(both))),
          hn::ConvertTo(FloatTag(), hn::ShiftRight<16>(both))};
}

}  // namespace linf::features::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
