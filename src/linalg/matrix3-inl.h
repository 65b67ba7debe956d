// 3x3 algebra on one matrix per lane.
#if defined(LINF_LINALG_MATRIX3_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_LINALG_MATRIX3_INL_H
#undef LINF_LINALG_MATRIX3_INL_H
#else
#define LINF_LINALG_MATRIX3_INL_H
#endif

#include "linalg/real-inl.h"
#include "linf/options.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

using Matrix3 = Reals<9>;     // By rows.
using Symmetric3 = Reals<6>;  // 00, 01, 02, 11, 12, 22.

HWY_INLINE Vector3 cross(const Vector3& a, const Vector3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

HWY_INLINE Vector3 times(const Matrix3& a, const Vector3& x) {
  return {dot(part<0, 3>(a), x), dot(part<3, 3>(a), x), dot(part<6, 3>(a), x)};
}

HWY_INLINE Vector3 column(const Matrix3& a, std::size_t j) { return {a[j], a[3 + j], a[6 + j]}; }

HWY_INLINE Vector3 transpose_times(const Matrix3& a, const Vector3& x) {
  return {dot(column(a, 0), x), dot(column(a, 1), x), dot(column(a, 2), x)};
}

HWY_INLINE Matrix3 full(const Symmetric3& s) {
  return {s[0], s[1], s[2], s[1], s[3], s[4], s[2], s[4], s[5]};
}

HWY_INLINE Symmetric3 outer(const Vector3& a) {
  return {a[0] * a[0], a[0] * a[1], a[0] * a[2], a[1] * a[1], a[1] * a[2], a[2] * a[2]};
}

/// A^T H A.
HWY_INLINE Symmetric3 congruence(const Matrix3& a, const Symmetric3& h) {
  const Vector3 h0 = times(full(h), column(a, 0));
  const Vector3 h1 = times(full(h), column(a, 1));
  const Vector3 h2 = times(full(h), column(a, 2));
  return {dot(column(a, 0), h0), dot(column(a, 0), h1), dot(column(a, 0), h2),
          dot(column(a, 1), h1), dot(column(a, 1), h2), dot(column(a, 2), h2)};
}

/// Turns a residual (u, v) into (u + v, u - v) for l1, whose ball then has the shape of box's. For
/// the other norms it changes nothing.
struct SquareAxes {
  Real cross;  // (a, b) = (u + cross v, cross u + diagonal v).
  Real diagonal;

  HWY_INLINE explicit SquareAxes(Norm norm)
      : cross(norm == Norm::l1 ? 1.0 : 0.0), diagonal(norm == Norm::l1 ? -1.0 : 1.0) {}

  [[nodiscard]] HWY_INLINE Reals<2> turn(Real u, Real v) const {
    return {u + cross * v, cross * u + diagonal * v};
  }
  /// The same for the two residual rows of a 3x3 matrix.
  [[nodiscard]] HWY_INLINE Matrix3 turn_rows(Matrix3 a) const {
    LINF_UNROLL
    for (std::size_t j = 0; j < 3; ++j) {
      const Reals<2> turned = turn(a[j], a[3 + j]);
      a[j] = turned[0];
      a[3 + j] = turned[1];
    }
    return a;
  }
};

/// V = L L^T, held as (1 / L00, L10, L20, 1 / L11, L21, 1 / L22).
struct Cholesky3 {
  Reals<6> l;

  /// A pivot lost to rounding freezes its variable: see kLostPivot.
  static HWY_INLINE Cholesky3 of(const Symmetric3& v, Real regularisation) {
    const Real keep = 1 + regularisation;
    const Real i0 = inverse_root(keep * v[0], v[0]);
    const Real l10 = v[1] * i0;
    const Real l20 = v[2] * i0;
    const Real i1 = inverse_root(keep * v[3] - l10 * l10, v[3]);
    const Real l21 = (v[4] - l20 * l10) * i1;
    return {{i0, l10, l20, i1, l21, inverse_root(keep * v[5] - l20 * l20 - l21 * l21, v[5])}};
  }

  /// L^-1 b.
  [[nodiscard]] HWY_INLINE Vector3 forward(const Vector3& b) const {
    const Real x0 = b[0] * l[0];
    const Real x1 = (b[1] - l[1] * x0) * l[3];
    return {x0, x1, (b[2] - l[2] * x0 - l[4] * x1) * l[5]};
  }

  /// L^-T y, with its last entry given.
  [[nodiscard]] HWY_INLINE Vector3 backward(const Vector3& y, Real x2) const {
    const Real x1 = (y[1] - l[4] * x2) * l[3];
    return {(y[0] - l[1] * x1 - l[2] * x2) * l[0], x1, x2};
  }

  /// V^-1 b.
  [[nodiscard]] HWY_INLINE Vector3 solve(const Vector3& b) const {
    const Vector3 y = forward(b);
    return backward(y, y[2] * l[5]);
  }

 private:
  static HWY_INLINE Real inverse_root(Real pivot, Real diagonal) {
    return select(pivot > kLostPivot * diagonal, 1 / sqrt(pivot), 0);
  }
};

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
