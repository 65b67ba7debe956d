// The cones, each with the Nesterov-Todd scaling W of a slack s and a dual z:
//
//   W z = W^-1 s = l,    and the central path is  l o l = mu e,
//
// where o is the cone's Jordan product and e its identity. A Newton step that changes l o l by r
// satisfies  dz + W^-2 ds = W^-1 (l \ r),  with \ the inverse of o.
//
// A cone object is the scaling at one (s, z); `saved` is all of its state.
#if defined(LINF_CONIC_CONES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_CONIC_CONES_INL_H
#undef LINF_CONIC_CONES_INL_H
#else
#define LINF_CONIC_CONES_INL_H
#endif

#include "linalg/matrix3-inl.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

/// The reciprocals of the longest steps that stay in the cone; 0 or less if there is no limit.
struct InverseSteps {
  Real primal;
  Real dual;
};

/// The change that brings a complementarity product into [low, high], without a harsh cut.
HWY_INLINE Real into_range(Real product, Real low, Real high) {
  return max(min(max(product, low), high) - product, -high);
}

/// s >= 0, row by row. Here o is the ordinary product and W^-2 = z / s.
template <std::size_t N>
struct Orthant {
  static constexpr std::size_t kRows = N;
  static constexpr std::size_t kDegree = N;
  static constexpr std::size_t kSaved = 2 * N;
  using Rows = Reals<N>;

  Rows s;
  Rows z;
  Reals<kSaved> saved;  // 1 / s, then 1 / z.

  static HWY_INLINE Orthant at(const Rows& s, const Rows& z) {
    Orthant cone{s, z, {}};
    LINF_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
      const Real inverse = 1 / (s[i] * z[i]);
      cone.saved[i] = inverse * z[i];
      cone.saved[N + i] = inverse * s[i];
    }
    return cone;
  }
  static HWY_INLINE Orthant restore(const Rows& s, const Rows& z, const Reals<kSaved>& saved) {
    return {s, z, saved};
  }

  static HWY_INLINE Rows identity() { return filled<N>(1); }
  static HWY_INLINE Rows inverse(Rows s) {
    LINF_UNROLL
    for (std::size_t i = 0; i < N; ++i) s[i] = 1 / s[i];
    return s;
  }

  /// The diagonal of W^-2.
  [[nodiscard]] HWY_INLINE Rows stiffness() const { return product(z, part<0, N>(saved)); }
  /// W^-2 ds.
  [[nodiscard]] HWY_INLINE Rows reaction(const Rows& ds) const { return product(stiffness(), ds); }

  /// W^-1 (l \ (target e - second_order ds o dz)): Mehrotra's corrector.
  [[nodiscard]] HWY_INLINE Rows corrector(Real target, Real second_order, const Rows& ds,
                                          const Rows& dz) const {
    return product(filled<N>(target) - second_order * product(ds, dz), part<0, N>(saved));
  }

  /// Gondzio's corrector: draws the products at a trial point into [low, high].
  [[nodiscard]] HWY_INLINE Rows recentre(const Rows& trial_s, const Rows& trial_z, Real low,
                                         Real high) const {
    Rows change = product(trial_s, trial_z);
    LINF_UNROLL
    for (std::size_t i = 0; i < N; ++i) change[i] = into_range(change[i], low, high);
    return product(change, part<0, N>(saved));
  }

  [[nodiscard]] HWY_INLINE InverseSteps inverse_steps(const Rows& ds, const Rows& dz) const {
    InverseSteps steps{0, 0};
    LINF_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
      steps = {max(steps.primal, -ds[i] * saved[i]), max(steps.dual, -dz[i] * saved[N + i])};
    }
    return steps;
  }

 private:
  static HWY_INLINE Rows product(Rows a, const Rows& b) {
    LINF_UNROLL
    for (std::size_t i = 0; i < N; ++i) a[i] = a[i] * b[i];
    return a;
  }
};

/// s0 >= |(s1, s2)|. With J = diag(1, -1, -1), W^2 = eta^2 (2 w w^T - J) for a w with w^T J w = 1.
struct Lorentz {
  static constexpr std::size_t kRows = 3;
  static constexpr std::size_t kDegree = 1;
  static constexpr std::size_t kSaved = 8;
  using Rows = Vector3;

  Rows s;
  Rows z;
  Reals<kSaved> saved;  // J w; then 1 over eta, 1 + w0, sqrt(det s), sqrt(det z) and l0.

  static HWY_INLINE Lorentz at(const Rows& s, const Rows& z) {
    const Real root_s = sqrt(minkowski(s, s));
    const Real root_z = sqrt(minkowski(z, z));
    const Real inverse_both = 1 / (root_s * root_z);
    const Real inverse_s = inverse_both * root_z;
    const Real inverse_z = inverse_both * root_s;
    const Real twice_cosh = sqrt(2 + 2 * dot(s, z) * inverse_both);
    const Real inverse_cosh = 1 / twice_cosh;
    const Rows jw = inverse_cosh * (inverse_s * reflect(s) + inverse_z * z);
    const Real inverse_eta = sqrt(root_z * inverse_s);
    const Real inverse_l0 = 2 * inverse_cosh * inverse_eta * inverse_z;
    return {s, z,
            join(jw, Reals<5>{inverse_eta, 1 / (1 + jw[0]), inverse_s, inverse_z, inverse_l0})};
  }
  static HWY_INLINE Lorentz restore(const Rows& s, const Rows& z, const Reals<kSaved>& saved) {
    return {s, z, saved};
  }

  static HWY_INLINE Rows identity() { return {1, 0, 0}; }
  static HWY_INLINE Rows inverse(const Rows& s) { return (1 / minkowski(s, s)) * reflect(s); }

  /// W^-2.
  [[nodiscard]] HWY_INLINE Symmetric3 stiffness() const {
    return (saved[3] * saved[3]) * (Real(2) * outer(jw()) + Symmetric3{-1, 0, 0, 1, 0, 1});
  }
  [[nodiscard]] HWY_INLINE Rows reaction(const Rows& ds) const {
    return (saved[3] * saved[3]) * ((2 * dot(jw(), ds)) * jw() - reflect(ds));
  }

  [[nodiscard]] HWY_INLINE Rows corrector(Real target, Real second_order, const Rows& ds,
                                          const Rows& dz) const {
    return dual_change(target * identity() - second_order * scaled_product(ds, dz));
  }

  [[nodiscard]] HWY_INLINE Rows recentre(const Rows& trial_s, const Rows& trial_z, Real low,
                                         Real high) const {
    // The product's two eigenvalues are moved; its axis is kept.
    const Rows product = scaled_product(trial_s, trial_z);
    const Real radius = sqrt(product[1] * product[1] + product[2] * product[2]);
    const Real upper = into_range(product[0] + radius, low, high);
    const Real lower = into_range(product[0] - radius, low, high);
    const Real along = select(radius > 0, 0.5 * (upper - lower) / radius, 0);
    return dual_change({0.5 * (upper + lower), along * product[1], along * product[2]});
  }

  [[nodiscard]] HWY_INLINE InverseSteps inverse_steps(const Rows& ds, const Rows& dz) const {
    return {inverse_step(saved[5] * s, saved[5] * ds), inverse_step(saved[6] * z, saved[6] * dz)};
  }

 private:
  static HWY_INLINE Rows reflect(const Rows& a) { return {a[0], -a[1], -a[2]}; }
  static HWY_INLINE Real minkowski(const Rows& a, const Rows& b) { return dot(a, reflect(b)); }

  /// The larger root of det(step + root * unit) = 0, where det(unit) = 1.
  static HWY_INLINE Real inverse_step(const Rows& unit, const Rows& step) {
    const Real along = minkowski(unit, step);
    return sqrt(max(along * along - minkowski(step, step), 0)) - along;
  }

  [[nodiscard]] HWY_INLINE Rows jw() const { return part<0, 3>(saved); }

  /// The hyperbolic rotation that takes e to `to`: W / eta for w, and eta W^-1 for J w.
  [[nodiscard]] HWY_INLINE Rows rotate(const Rows& to, const Rows& a) const {
    const Real across = to[1] * a[1] + to[2] * a[2];
    const Real shift = a[0] + across * saved[4];
    return {to[0] * a[0] + across, a[1] + shift * to[1], a[2] + shift * to[2]};
  }

  /// (W^-1 a) o (W b).
  [[nodiscard]] HWY_INLINE Rows scaled_product(const Rows& a, const Rows& b) const {
    const Rows x = rotate(jw(), a);
    const Rows y = rotate(reflect(jw()), b);
    return {dot(x, y), x[0] * y[1] + y[0] * x[1], x[0] * y[2] + y[0] * x[2]};
  }

  /// W^-1 (l \ r).
  [[nodiscard]] HWY_INLINE Rows dual_change(const Rows& r) const {
    const Rows l = saved[3] * rotate(jw(), s);
    const Real first = minkowski(l, r) * saved[5] * saved[6];
    return saved[3] * rotate(jw(), {first, (r[1] - first * l[1]) * saved[7],
                                    (r[2] - first * l[2]) * saved[7]});
  }
};

/// Two cones side by side.
template <typename First, typename Second>
struct Product {
  static constexpr std::size_t kRows = First::kRows + Second::kRows;
  static constexpr std::size_t kDegree = First::kDegree + Second::kDegree;
  static constexpr std::size_t kSaved = First::kSaved + Second::kSaved;
  using Rows = Reals<kRows>;

  First first;
  Second second;

  static HWY_INLINE auto head(const Rows& a) { return part<0, First::kRows>(a); }
  static HWY_INLINE auto tail(const Rows& a) { return part<First::kRows, Second::kRows>(a); }

  static HWY_INLINE Product at(const Rows& s, const Rows& z) {
    return {First::at(head(s), head(z)), Second::at(tail(s), tail(z))};
  }
  static HWY_INLINE Product restore(const Rows& s, const Rows& z, const Reals<kSaved>& saved) {
    return {First::restore(head(s), head(z), part<0, First::kSaved>(saved)),
            Second::restore(tail(s), tail(z), part<First::kSaved, Second::kSaved>(saved))};
  }
  [[nodiscard]] HWY_INLINE Reals<kSaved> saved() const { return join(first.saved, second.saved); }

  static HWY_INLINE Rows identity() { return join(First::identity(), Second::identity()); }
  static HWY_INLINE Rows inverse(const Rows& s) {
    return join(First::inverse(head(s)), Second::inverse(tail(s)));
  }

  [[nodiscard]] HWY_INLINE Rows reaction(const Rows& ds) const {
    return join(first.reaction(head(ds)), second.reaction(tail(ds)));
  }
  [[nodiscard]] HWY_INLINE Rows corrector(Real target, Real second_order, const Rows& ds,
                                          const Rows& dz) const {
    return join(first.corrector(target, second_order, head(ds), head(dz)),
                second.corrector(target, second_order, tail(ds), tail(dz)));
  }
  [[nodiscard]] HWY_INLINE Rows recentre(const Rows& s, const Rows& z, Real low, Real high) const {
    return join(first.recentre(head(s), head(z), low, high),
                second.recentre(tail(s), tail(z), low, high));
  }
  [[nodiscard]] HWY_INLINE InverseSteps inverse_steps(const Rows& ds, const Rows& dz) const {
    const InverseSteps a = first.inverse_steps(head(ds), head(dz));
    const InverseSteps b = second.inverse_steps(tail(ds), tail(dz));
    return {max(a.primal, b.primal), max(a.dual, b.dual)};
  }
};

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
