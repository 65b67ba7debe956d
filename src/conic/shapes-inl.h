// The constraints on one block, as cone rows s = G (y, w) + offset, with y = (u, v, depth).
//
// A ratio is bounded by  ||(u, v)|| <= t = gamma * depth + weight * w,  and its depth by a range.
// The l2 ball is one Lorentz cone (t, u, v); the l1 and box balls are squares, four linear rows.
// A signed ratio has  u <= t  instead, which is one.
#if defined(LINF_CONIC_SHAPES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_CONIC_SHAPES_INL_H
#undef LINF_CONIC_SHAPES_INL_H
#else
#define LINF_CONIC_SHAPES_INL_H
#endif

#include "conic/cones-inl.h"
#include "linf/options.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

/// A point, a step or a force in the space of (y, w).
struct BlockVector {
  Vector3 y;
  Real w;
};

/// G^T W^-2 G, split as the Newton system takes it.
struct BlockHessian {
  Symmetric3 yy;
  Vector3 yw;
  Real ww;
};

// A ball maps (t, u, v) to the rows of its cone.

struct Disc {
  using Cone = Lorentz;

  HWY_INLINE explicit Disc(Norm /*norm*/) {}
  /// The (u, v) of a cone's rows, given their t.
  [[nodiscard]] HWY_INLINE Reals<2> residual(const Vector3& s, Real /*t*/) const {
    return {s[1], s[2]};
  }
  [[nodiscard]] HWY_INLINE Real length(Real u, Real v) const { return sqrt(u * u + v * v); }
  [[nodiscard]] HWY_INLINE Vector3 rows(const Vector3& tuv) const { return tuv; }
  [[nodiscard]] HWY_INLINE Vector3 transpose(const Vector3& z) const { return z; }
  /// Duals whose transpose is this force.
  [[nodiscard]] HWY_INLINE Vector3 duals_of(const Vector3& force) const { return force; }
  [[nodiscard]] HWY_INLINE Symmetric3 hessian(const Cone& cone) const { return cone.stiffness(); }
};

/// |a| <= t and |b| <= t, where (a, b) is (u, v) for box and (u + v, u - v) for l1.
struct Square : SquareAxes {
  using Cone = Orthant<4>;

  HWY_INLINE explicit Square(Norm norm) : SquareAxes(norm) {}

  [[nodiscard]] HWY_INLINE Reals<2> residual(const Reals<4>& s, Real /*t*/) const {
    return (0.5 - 0.25 * cross) * turn(s[0] - s[1], s[2] - s[3]);
  }
  [[nodiscard]] HWY_INLINE Real length(Real u, Real v) const {
    const Reals<2> ab = turn(u, v);
    return max(abs(ab[0]), abs(ab[1]));
  }
  [[nodiscard]] HWY_INLINE Reals<4> rows(const Vector3& tuv) const {
    const Reals<2> ab = turn(tuv[1], tuv[2]);
    return {tuv[0] + ab[0], tuv[0] - ab[0], tuv[0] + ab[1], tuv[0] - ab[1]};
  }
  [[nodiscard]] HWY_INLINE Vector3 transpose(const Reals<4>& z) const {
    return join(Reals<1>{z[0] + z[1] + z[2] + z[3]}, turn(z[0] - z[1], z[2] - z[3]));
  }
  [[nodiscard]] HWY_INLINE Reals<4> duals_of(const Vector3& force) const {
    const Reals<2> ab = (1 - 0.5 * cross) * turn(force[1], force[2]);
    const Real rest = 0.25 * max(force[0] - abs(ab[0]) - abs(ab[1]), 0);
    return {max(ab[0], 0) + rest, max(-ab[0], 0) + rest, max(ab[1], 0) + rest,
            max(-ab[1], 0) + rest};
  }
  [[nodiscard]] HWY_INLINE Symmetric3 hessian(const Cone& cone) const {
    const Reals<4> k = cone.stiffness();
    const Real a = k[0] + k[1];
    const Real b = k[2] + k[3];
    return join(transpose(k), Vector3{a + cross * b, cross * (a - b), cross * a + b});
  }
};

/// u <= t, whatever the sign of u.
struct HalfPlane {
  using Cone = Orthant<1>;

  HWY_INLINE explicit HalfPlane(Norm /*norm*/) {}

  [[nodiscard]] HWY_INLINE Reals<2> residual(const Reals<1>& s, Real t) const {
    return {t - s[0], 0};
  }
  [[nodiscard]] HWY_INLINE Real length(Real u, Real /*v*/) const { return u; }
  [[nodiscard]] HWY_INLINE Reals<1> rows(const Vector3& tuv) const { return {tuv[0] - tuv[1]}; }
  [[nodiscard]] HWY_INLINE Vector3 transpose(const Reals<1>& z) const { return {z[0], -z[0], 0}; }
  [[nodiscard]] HWY_INLINE Reals<1> duals_of(const Vector3& force) const { return {force[0]}; }
  [[nodiscard]] HWY_INLINE Symmetric3 hessian(const Cone& cone) const {
    const Real k = cone.stiffness()[0];
    return {k, -k, 0, k, 0, 0};
  }
};

/// A ratio's block. With kOwnSlack, its w is its own variable and has a floor.
template <typename Ball, bool kOwnSlack>
struct RatioShape {
  static constexpr std::size_t kLimits = kOwnSlack ? 3 : 2;
  using Cone = Product<typename Ball::Cone, Orthant<kLimits>>;
  using Rows = typename Cone::Rows;

  Ball ball;
  Vector3 shear;  ///< What a unit of depth adds to (t, u, v): (gamma, 0, 0) in Q_gamma.
  Real weight;

  /// G d.
  [[nodiscard]] HWY_INLINE Rows rows(const BlockVector& d) const {
    return join(ball.rows(Vector3{weight * d.w, d.y[0], d.y[1]} + d.y[2] * shear),
                part<0, kLimits>(Vector3{d.y[2], -d.y[2], d.w}));
  }

  /// Rows that touch the ball alone.
  [[nodiscard]] HWY_INLINE Rows in_ball(const Vector3& tuv) const {
    return join(ball.rows(tuv), filled<kLimits>(0));
  }

  static HWY_INLINE Rows offset(Real min_depth, Real max_depth, Real min_w) {
    return join(filled<Ball::Cone::kRows>(0),
                part<0, kLimits>(Vector3{-min_depth, max_depth, -min_w}));
  }

  /// The dual of t: the paper's lambda.
  [[nodiscard]] HWY_INLINE Real multiplier(const Rows& z) const {
    return ball.transpose(Cone::head(z))[0];
  }

  /// G^T z.
  [[nodiscard]] HWY_INLINE BlockVector force(const Rows& z) const {
    const Vector3 tuv = ball.transpose(Cone::head(z));
    const auto limits = Cone::tail(z);
    BlockVector sum{{tuv[1], tuv[2], dot(shear, tuv) + limits[0] - limits[1]}, weight * tuv[0]};
    if constexpr (kOwnSlack) sum.w += limits[2];
    return sum;
  }

  [[nodiscard]] HWY_INLINE BlockHessian hessian(const Cone& cone) const {
    const Symmetric3 k = ball.hessian(cone.first);
    const auto limits = cone.second.stiffness();
    const Vector3 along = times(full(k), shear);
    BlockHessian h{
        {k[3], k[4], along[1], k[5], along[2], dot(shear, along) + limits[0] + limits[1]},
        weight * Vector3{k[1], k[2], along[0]},
        weight * weight * k[0]};
    if constexpr (kOwnSlack) h.ww += limits[2];
    return h;
  }
};

/// Three linear constraints, y >= 0.
struct ConstraintShape {
  using Cone = Product<Orthant<2>, Orthant<1>>;
  using Rows = Vector3;

  [[nodiscard]] HWY_INLINE Rows rows(const BlockVector& d) const { return d.y; }
  static HWY_INLINE Rows offset(Real /*min_depth*/, Real /*max_depth*/, Real /*min_w*/) {
    return filled<3>(0);
  }
  [[nodiscard]] HWY_INLINE BlockVector force(const Rows& z) const { return {z, 0}; }
  [[nodiscard]] HWY_INLINE BlockHessian hessian(const Cone& cone) const {
    const Vector3 k = join(cone.first.stiffness(), cone.second.stiffness());
    return {{k[0], 0, 0, k[1], 0, k[2]}, filled<3>(0), 0};
  }
};

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
