// A primal-dual interior-point iteration on one leaf per lane. In LeafFit's coordinates
// h = (a, b, rho), with the residuals r_k and depths z_k affine in h, it solves
//
//   minimise gamma  subject to  ||r_k|| <= gamma z_k  and  rho >= 0.
//
// Each of Mehrotra's steps linearises the product gamma z_k afresh. Gamma then gives back what the
// second-order term would take from any cone, so the iterate stays strictly feasible and the slacks
// need no storing. The Newton system is 4x4.
#if defined(LINF_PROBLEMS_TRIANGULATION_LEAF_DESCENT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_PROBLEMS_TRIANGULATION_LEAF_DESCENT_INL_H
#undef LINF_PROBLEMS_TRIANGULATION_LEAF_DESCENT_INL_H
#else
#define LINF_PROBLEMS_TRIANGULATION_LEAF_DESCENT_INL_H
#endif

#include <limits>

#include "conic/shapes-inl.h"
#include "problems/network/leaf_fit-inl.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

/// Ball is Disc or Square. LeafFit has already turned l1 into box.
template <typename Ball>
class LeafDescent {
 public:
  explicit LeafDescent(const LeafFit& fit) : fit_(fit) {}

  /// Starts at or next to `at`, with every complementarity product equal.
  HWY_INLINE void start(const Vector3& at, double tolerance) {
    if (edges_.size() < fit_.count()) edges_.resize(fit_.count());
    at_ = at;
    leave_infinity(tolerance);
    gamma_ = kStartMargin * largest_error() + 0.1 * tolerance;
    Real load_on_gamma = 0;
    for (std::size_t k = 0; k < fit_.count(); ++k) {
      const Vector3 y = fit_.block(k, at_);
      const Rows z = Cone::inverse(slack(y));
      load_on_gamma += ball().transpose(z)[0] * y[2];
      put<kDual>(k, z);
    }
    const Real mu = 1 / load_on_gamma;
    for (std::size_t k = 0; k < fit_.count(); ++k) put<kDual>(k, mu * get<kDual, kRows>(k));
    floor_dual_ = mu / at_[2];
    linearise();
  }

  HWY_INLINE void step() {
    const Trial affine = predict();
    const Real reach = 1 / max(max(affine.inverse.primal, affine.inverse.dual), 1);
    const Real rest = 1 - reach;
    const Real target =
        rest * rest * rest * gap_ * (1 / static_cast<double>(Cone::kDegree * fit_.count() + 1));
    const Reals<4> direction = solve(target * affine.centring + affine.second_order);
    advance(direction, target, affine.floor_second_order);
    linearise();
  }

  [[nodiscard]] HWY_INLINE const Vector3& at() const { return at_; }
  [[nodiscard]] HWY_INLINE Real error() const { return error_; }
  /// About how far the error is above the bound that the forces would prove. NaN after a failure.
  [[nodiscard]] HWY_INLINE Real bracket_estimate() const { return gap_ - (gamma_ - error_); }
  /// The dual of edge k's residual.
  [[nodiscard]] HWY_INLINE Reals<2> force(std::size_t k) const {
    return part<1, 2>(ball().transpose(get<kDual, kRows>(k)));
  }

 private:
  using Cone = typename Ball::Cone;
  using Rows = typename Cone::Rows;
  using Floor = Orthant<1>;

  /// Gamma starts this far above the error, so that the first steps are long.
  static constexpr double kStartMargin = 1.3;
  /// Of the way to the boundary. A system this small stays well centred even so near it.
  static constexpr double kStepFraction = 0.97;

  // Where each edge keeps its dual, the dual's change, its block y, 1 / depth, and its scaling.
  static constexpr std::size_t kRows = Cone::kRows;
  static constexpr std::size_t kDual = 0;
  static constexpr std::size_t kChange = kRows;
  static constexpr std::size_t kBlock = 2 * kRows;
  static constexpr std::size_t kInverseDepth = kBlock + 3;
  static constexpr std::size_t kScaling = kInverseDepth + 1;

  /// What the predictor leaves for the corrector. The vectors are forces on (h, gamma).
  struct Trial {
    InverseSteps inverse;
    Reals<4> centring;
    Reals<4> second_order;
    Real floor_second_order;
  };

  static HWY_INLINE Ball ball() { return Ball(Norm::box); }
  static HWY_INLINE InverseSteps shorter(const InverseSteps& a, const InverseSteps& b) {
    return {max(a.primal, b.primal), max(a.dual, b.dual)};
  }

  template <std::size_t First, std::size_t N>
  [[nodiscard]] HWY_INLINE Reals<N> get(std::size_t k) const {
    return load<N>(&edges_[k][First], 0);
  }
  template <std::size_t First, std::size_t N>
  HWY_INLINE void put(std::size_t k, const Reals<N>& values) {
    store(values, &edges_[k][First], 0);
  }

  [[nodiscard]] HWY_INLINE Rows slack(const Vector3& y) const {
    return ball().rows({gamma_ * y[2], y[0], y[1]});
  }
  [[nodiscard]] HWY_INLINE Cone cone(std::size_t k) const {
    return Cone::restore(slack(get<kBlock, 3>(k)), get<kDual, kRows>(k),
                         get<kScaling, Cone::kSaved>(k));
  }
  [[nodiscard]] HWY_INLINE Floor floor() const { return Floor::at({at_[2]}, {floor_dual_}); }

  /// The change of edge k's block, and of its slack, along a direction in (h, gamma).
  [[nodiscard]] HWY_INLINE Vector3 block_change(std::size_t k, const Reals<4>& d) const {
    return d[0] * fit_.derivative(k, 0) + d[1] * fit_.derivative(k, 1) +
           d[2] * fit_.derivative(k, 2);
  }
  [[nodiscard]] HWY_INLINE Rows slack_change(std::size_t k, const Vector3& dy, Real dgamma) const {
    return ball().rows({gamma_ * dy[2] + get<kBlock, 3>(k)[2] * dgamma, dy[0], dy[1]});
  }

  /// The transpose of those two maps, from a force on (gamma z, u, v).
  [[nodiscard]] HWY_INLINE Reals<4> pull(std::size_t k, const Vector3& tuv) const {
    const Vector3 on_block{tuv[1], tuv[2], gamma_ * tuv[0]};
    return {dot(fit_.derivative(k, 0), on_block), dot(fit_.derivative(k, 1), on_block),
            dot(fit_.derivative(k, 2), on_block), get<kBlock, 3>(k)[2] * tuv[0]};
  }

  /// Infinite if a depth is not positive.
  [[nodiscard]] HWY_INLINE Real largest_error() const {
    Real worst = 0;
    for (std::size_t k = 0; k < fit_.count(); ++k) {
      const Vector3 y = fit_.block(k, at_);
      worst = max(worst, select(y[2] > 0, ball().length(y[0], y[1]) / y[2],
                                std::numeric_limits<double>::infinity()));
    }
    return worst;
  }

  /// Makes rho positive, at the cost of a fraction of the error. A leaf that the least-squares fit
  /// put behind a hub starts far along its first edge.
  HWY_INLINE void leave_infinity(double tolerance) {
    Real error = largest_error();
    const Mask usable = error < std::numeric_limits<double>::infinity();
    if (!all(usable)) {
      for (Real& coordinate : at_) coordinate = select(usable, coordinate, 0);
      error = largest_error();
    }
    const Real allowance = 0.1 * error + 0.01 * tolerance;
    Real drift = 0;
    for (std::size_t k = 1; k < fit_.count(); ++k) {
      const Vector3 t = fit_.derivative(k, 2);
      drift = max(
          drift, (abs(t[0]) + abs(t[1]) + (error + tolerance) * abs(t[2])) / fit_.block(k, at_)[2]);
    }
    at_[2] = max(at_[2], allowance / drift);
  }

  /// Scales every cone at the iterate, and factors the Newton system.
  HWY_INLINE void linearise() {
    Symmetric3 matrix = filled<6>(0);
    Reals<4> border = filled<4>(0);
    Real gap = at_[2] * floor_dual_;
    Real worst = 0;
    for (std::size_t k = 0; k < fit_.count(); ++k) {
      const Vector3 y = fit_.block(k, at_);
      const Real inverse_depth = 1 / y[2];
      const Cone scaled = Cone::at(slack(y), get<kDual, kRows>(k));
      put<kBlock>(k, join(y, Reals<1>{inverse_depth}));
      put<kScaling>(k, scaled.saved);
      gap += dot(scaled.s, scaled.z);
      worst = max(worst, ball().length(y[0], y[1]) * inverse_depth);

      const Symmetric3 stiffness = ball().hessian(scaled);
      Matrix3 jacobian;
      LINF_UNROLL
      for (std::size_t j = 0; j < 3; ++j) {
        const Vector3 dy = fit_.derivative(k, j);
        jacobian[j] = gamma_ * dy[2];
        jacobian[3 + j] = dy[0];
        jacobian[6 + j] = dy[1];
      }
      matrix = matrix + congruence(jacobian, stiffness);
      border = border + pull(k, y[2] * part<0, 3>(stiffness));
    }
    matrix[5] += floor_dual_ / at_[2];
    factor_ = Cholesky3::of(matrix, 1e-14);
    border_ = factor_.forward(part<0, 3>(border));
    inverse_corner_ = 1 / (border[3] - dot(border_, border_));
    gap_ = gap;
    error_ = worst;
  }

  /// The step after which the duals, changed by these forces, balance the objective.
  [[nodiscard]] HWY_INLINE Reals<4> solve(const Reals<4>& forces) const {
    const Vector3 forward = factor_.forward(part<0, 3>(forces));
    const Real dgamma = (forces[3] - 1 - dot(border_, forward)) * inverse_corner_;
    const Vector3 y = forward - dgamma * border_;
    return join(factor_.backward(y, y[2] * factor_.l[5]), Reals<1>{dgamma});
  }

  /// Takes the affine step on trial, and leaves each edge's second-order term as its change.
  HWY_INLINE Trial predict() {
    const Reals<4> d = solve(filled<4>(0));
    const Floor limit = floor();
    const Reals<1> limit_dz = Real(-1) * (limit.z + limit.reaction({d[2]}));
    const Real limit_term = limit.corrector(0, 1, {d[2]}, limit_dz)[0];
    Trial trial{limit.inverse_steps({d[2]}, limit_dz),
                {0, 0, 1 / at_[2], 0},
                {0, 0, limit_term, 0},
                limit_term};
    for (std::size_t k = 0; k < fit_.count(); ++k) {
      const Cone scaled = cone(k);
      const Rows ds = slack_change(k, block_change(k, d), d[3]);
      const Rows dz = Real(-1) * (scaled.z + scaled.reaction(ds));
      const Rows term = scaled.corrector(0, 1, ds, dz);
      put<kChange>(k, term);
      trial.inverse = shorter(trial.inverse, scaled.inverse_steps(ds, dz));
      trial.centring = trial.centring + pull(k, ball().transpose(inverse_slack(scaled)));
      trial.second_order = trial.second_order + pull(k, ball().transpose(term));
    }
    return trial;
  }

  /// Cone::inverse(s), from the reciprocals that the scaling has saved.
  static HWY_INLINE Reals<4> inverse_slack(const Orthant<4>& scaled) {
    return part<0, 4>(scaled.saved);
  }
  static HWY_INLINE Vector3 inverse_slack(const Lorentz& scaled) {
    return (scaled.saved[5] * scaled.saved[5]) * Vector3{scaled.s[0], -scaled.s[1], -scaled.s[2]};
  }

  /// Moves along the corrected direction d, which aims at complementarity products of `target`.
  HWY_INLINE void advance(const Reals<4>& d, Real target, Real floor_second_order) {
    const Floor limit = floor();
    const Real limit_dz =
        target * limit.saved[0] + floor_second_order - floor_dual_ - limit.reaction({d[2]})[0];
    InverseSteps inverse = limit.inverse_steps({d[2]}, {limit_dz});
    Real least_growth = 0;  // Of the depths, relative to themselves.
    Real most_growth = 0;
    for (std::size_t k = 0; k < fit_.count(); ++k) {
      const Cone scaled = cone(k);
      const Vector3 dy = block_change(k, d);
      const Rows ds = slack_change(k, dy, d[3]);
      const Rows dz =
          target * inverse_slack(scaled) + get<kChange, kRows>(k) - scaled.z - scaled.reaction(ds);
      put<kChange>(k, dz);
      inverse = shorter(inverse, scaled.inverse_steps(ds, dz));
      const Real growth = dy[2] * get<kInverseDepth, 1>(k)[0];
      least_growth = min(least_growth, growth);
      most_growth = max(most_growth, growth);
    }
    const Real primal =
        kStepFraction / max(max(inverse.primal, -1.1 * least_growth), kStepFraction);
    const Real dual = kStepFraction / max(inverse.dual, kStepFraction);
    at_ = at_ + primal * part<0, 3>(d);
    gamma_ += primal * d[3] / (1 + primal * select(d[3] < 0, most_growth, least_growth));
    floor_dual_ += dual * limit_dz;
    for (std::size_t k = 0; k < fit_.count(); ++k) {
      put<kDual>(k, get<kDual, kRows>(k) + dual * get<kChange, kRows>(k));
    }
  }

  const LeafFit& fit_;
  Vector3 at_;
  Real gamma_;
  Real floor_dual_;  // Of rho >= 0.
  Real error_;
  Real gap_;
  Cholesky3 factor_;  // The Newton matrix in h, then its border and corner for gamma.
  Vector3 border_;
  Real inverse_corner_;
  Blocks<kScaling + Cone::kSaved> edges_;
};

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
