// A Highway vector of doubles that reads like a number. Compiled once per instruction set.
#if defined(LINF_LINALG_REAL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_LINALG_REAL_INL_H
#undef LINF_LINALG_REAL_INL_H
#else
#define LINF_LINALG_REAL_INL_H
#endif

#include <hwy/highway.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "linalg/blocks.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, kPackSize>;
using Mask = hn::Mask<Tag>;

/// A pack is worked through kWidth lanes at a time.
inline constexpr std::size_t kWidth = hn::MaxLanes(Tag());

struct Real {
  hn::Vec<Tag> v;

  Real() = default;
  HWY_INLINE Real(double value) : v(hn::Set(Tag(), value)) {}  // NOLINT(*-explicit-constructor)
  HWY_INLINE explicit Real(hn::Vec<Tag> vector) : v(vector) {}
};

HWY_INLINE Real operator+(Real a, Real b) { return Real(hn::Add(a.v, b.v)); }
HWY_INLINE Real operator-(Real a, Real b) { return Real(hn::Sub(a.v, b.v)); }
HWY_INLINE Real operator*(Real a, Real b) { return Real(hn::Mul(a.v, b.v)); }
HWY_INLINE Real operator/(Real a, Real b) { return Real(hn::Div(a.v, b.v)); }
HWY_INLINE Real operator-(Real a) { return Real(hn::Neg(a.v)); }
HWY_INLINE void operator+=(Real& a, Real b) { a = a + b; }
HWY_INLINE void operator-=(Real& a, Real b) { a = a - b; }
HWY_INLINE Mask operator<(Real a, Real b) { return hn::Lt(a.v, b.v); }
HWY_INLINE Mask operator>(Real a, Real b) { return hn::Gt(a.v, b.v); }
HWY_INLINE Real sqrt(Real a) { return Real(hn::Sqrt(a.v)); }
HWY_INLINE Real abs(Real a) { return Real(hn::Abs(a.v)); }
HWY_INLINE Real min(Real a, Real b) { return Real(hn::Min(a.v, b.v)); }
HWY_INLINE Real max(Real a, Real b) { return Real(hn::Max(a.v, b.v)); }
HWY_INLINE Real select(Mask mask, Real yes, Real no) {
  return Real(hn::IfThenElse(mask, yes.v, no.v));
}
HWY_INLINE bool all(Mask mask) { return hn::AllTrue(Tag(), mask); }

HWY_INLINE double sum_of(Real a) { return hn::GetLane(hn::SumOfLanes(Tag(), a.v)); }
HWY_INLINE double max_of(Real a) { return hn::GetLane(hn::MaxOfLanes(Tag(), a.v)); }

HWY_INLINE Real load(const double* from) { return Real(hn::LoadU(Tag(), from)); }
HWY_INLINE void store(Real value, double* to) { hn::StoreU(value.v, Tag(), to); }

template <std::size_t N>
using Reals = std::array<Real, N>;
using Vector3 = Reals<3>;

template <std::size_t N>
HWY_INLINE Reals<N> load(const Lanes* from, std::size_t lane) {
  Reals<N> values;
  LINF_UNROLL
  for (std::size_t i = 0; i < N; ++i) values[i] = load(&from[i][lane]);
  return values;
}

template <std::size_t N>
HWY_INLINE Reals<N> load(const Pack<N>& from, std::size_t lane) {
  return load<N>(from.data(), lane);
}

template <std::size_t N>
HWY_INLINE void store(const Reals<N>& values, Lanes* to, std::size_t lane) {
  LINF_UNROLL
  for (std::size_t i = 0; i < N; ++i) store(values[i], &to[i][lane]);
}

template <std::size_t N>
HWY_INLINE void store(const Reals<N>& values, Pack<N>& to, std::size_t lane) {
  store(values, to.data(), lane);
}

/// The 3-vectors that start at base[offsets[lane]].
HWY_INLINE Vector3 gather(const double* base, const std::int32_t* offsets) {
  std::array<std::int64_t, kWidth> wide;
  for (std::size_t i = 0; i < kWidth; ++i) wide[i] = offsets[i];
  const auto index = hn::LoadU(hn::RebindToSigned<Tag>(), wide.data());
  return {Real(hn::GatherIndex(Tag(), base, index)), Real(hn::GatherIndex(Tag(), base + 1, index)),
          Real(hn::GatherIndex(Tag(), base + 2, index))};
}

template <std::size_t N>
HWY_INLINE Reals<N> filled(Real value) {
  Reals<N> values;
  LINF_UNROLL
  for (std::size_t i = 0; i < N; ++i) values[i] = value;
  return values;
}

template <std::size_t N>
HWY_INLINE Reals<N> operator+(Reals<N> a, const Reals<N>& b) {
  LINF_UNROLL
  for (std::size_t i = 0; i < N; ++i) a[i] += b[i];
  return a;
}

template <std::size_t N>
HWY_INLINE Reals<N> operator-(Reals<N> a, const Reals<N>& b) {
  LINF_UNROLL
  for (std::size_t i = 0; i < N; ++i) a[i] -= b[i];
  return a;
}

template <std::size_t N>
HWY_INLINE Reals<N> operator*(Real scale, Reals<N> a) {
  LINF_UNROLL
  for (std::size_t i = 0; i < N; ++i) a[i] = scale * a[i];
  return a;
}

template <std::size_t N>
HWY_INLINE Real dot(const Reals<N>& a, const Reals<N>& b) {
  Real sum = a[0] * b[0];
  LINF_UNROLL
  for (std::size_t i = 1; i < N; ++i) sum += a[i] * b[i];
  return sum;
}

/// The Count values from position First on.
template <std::size_t First, std::size_t Count, std::size_t N>
HWY_INLINE Reals<Count> part(const Reals<N>& a) {
  Reals<Count> values;
  LINF_UNROLL
  for (std::size_t i = 0; i < Count; ++i) values[i] = a[First + i];
  return values;
}

template <std::size_t M, std::size_t N>
HWY_INLINE Reals<M + N> join(const Reals<M>& a, const Reals<N>& b) {
  Reals<M + N> values;
  LINF_UNROLL
  for (std::size_t i = 0; i < M; ++i) values[i] = a[i];
  LINF_UNROLL
  for (std::size_t i = 0; i < N; ++i) values[M + i] = b[i];
  return values;
}

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
