// Interval arithmetic for proofs. Each operation rounds to nearest and then steps outwards by more
// than the rounding error, so the exact result always lies inside. Overflow gives NaN or an
// infinite end, and callers must treat a failed comparison as "not proved". An exact zero stays
// exactly zero.
#pragma once

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <limits>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || \
    __FINITE_MATH_ONLY__ || FLT_EVAL_METHOD == 2
#error "linf's proofs need IEEE doubles: build it without -ffast-math, its parts, or x87 arithmetic"
#endif

namespace linf {

struct Interval {
  /// Its square is still a normal number, so arithmetic on it stays fast.
  static constexpr double kUnderflow = 1e-150;

  double lo = 0;
  double hi = 0;

  Interval() = default;
  Interval(double exact) : lo(exact), hi(exact) {}  // NOLINT(google-explicit-constructor)
  Interval(double low, double high) : lo(low), hi(high) {}

  /// Encloses exact ends that were each rounded once. A step of epsilon times a number reaches its
  /// neighbour at least. `underflow` covers a result too small for that to hold.
  static Interval outward(double low, double high, double underflow = kUnderflow) {
    constexpr double kStep = std::numeric_limits<double>::epsilon();
    return {low - (std::abs(low) * kStep + underflow), high + (std::abs(high) * kStep + underflow)};
  }
  static Interval unknown() { return {std::numeric_limits<double>::quiet_NaN()}; }

  [[nodiscard]] bool finite() const { return std::isfinite(lo) && std::isfinite(hi); }
  [[nodiscard]] bool is_zero() const { return lo == 0 && hi == 0; }
  [[nodiscard]] double middle() const { return 0.5 * (lo + hi); }
  /// The largest absolute value inside.
  [[nodiscard]] double magnitude() const {
    return finite() ? std::max(-lo, hi) : std::numeric_limits<double>::infinity();
  }
};

inline Interval operator-(Interval a) { return {-a.hi, -a.lo}; }
inline Interval operator+(Interval a, Interval b) {
  if (a.is_zero()) return b;
  if (b.is_zero()) return a;
  return Interval::outward(a.lo + b.lo, a.hi + b.hi, 0);  // A sum that underflows is exact.
}
inline Interval operator-(Interval a, Interval b) { return a + -b; }
inline Interval& operator+=(Interval& a, Interval b) { return a = a + b; }
inline Interval& operator-=(Interval& a, Interval b) { return a = a - b; }

inline Interval operator*(Interval a, Interval b) {
  if (!a.finite() || !b.finite()) return Interval::unknown();
  if (a.is_zero() || b.is_zero()) return 0;
  const auto [low, high] = std::minmax({a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi});
  return Interval::outward(low, high);
}

inline Interval operator/(Interval a, Interval b) {
  if (!b.finite() || !(b.lo > 0 || b.hi < 0)) return Interval::unknown();
  return a * Interval::outward(1 / b.hi, 1 / b.lo);
}

/// The exact value must not be negative.
inline Interval sqrt(Interval a) {
  if (!a.finite()) return Interval::unknown();
  return Interval::outward(std::sqrt(std::max(a.lo, 0.0)), std::sqrt(a.hi));
}

using IntervalVector = std::array<Interval, 3>;

}  // namespace linf
