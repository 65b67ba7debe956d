// Triangulates leaves against fixed hubs, one leaf per vector lane, in LeafCoordinates. It needs no
// start. refine/track_fit.h is its scalar counterpart, for raw pixels and a robust loss.
//
// The fit is Gauss-Newton on weighted squared errors. Lawson's rule multiplies each weight by its
// error every round, which leads from the least-squares fit to the minimax one.
#if defined(LINF_PROBLEMS_NETWORK_LEAF_FIT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_PROBLEMS_NETWORK_LEAF_FIT_INL_H
#undef LINF_PROBLEMS_NETWORK_LEAF_FIT_INL_H
#else
#define LINF_PROBLEMS_NETWORK_LEAF_FIT_INL_H
#endif

#include <hwy/cache_control.h>

#include <limits>

#include "proof/leaf_coordinates-inl.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

class LeafFit : public LeafCoordinates {
 public:
  /// The best place found.
  struct Place {
    Vector3 at;
    Real error;  ///< Infinite if no place in range was found.
  };

  using LeafCoordinates::LeafCoordinates;

  /// Fits until every leaf is within `goal`, or plainly cannot be, or `rounds` have passed.
  /// Depths are kept in [min_depth, max_depth].
  HWY_INLINE Place fit(Real goal, double min_depth, double max_depth, int rounds) {
    const Real infinity = std::numeric_limits<double>::infinity();
    const Real min_rho = 1.5 / max_depth;
    const Real max_rho = 1 / (1.5 * min_depth);
    if (weights_.size() < count_) weights_.resize(count_);
    Normal normal = Normal::zero();
    for (std::size_t k = 0; k < count_; ++k) {
      prefetch(first_pack_ + count_ + k);
      store(filled<2>(1), weights_[k], 0);
      normal.add(k, *this, {constant(k)[0], constant(k)[1]}, filled<2>(0), 1, filled<2>(1));
    }
    Vector3 at = normal.step(filled<3>(0), min_rho, max_rho);
    Place best{at, infinity};
    Real scale = 0;
    for (int round = 0; round < rounds; ++round) {
      normal = Normal::zero();
      Real worst = 0;
      Real squares = 0;
      Real weights = 0;
      for (std::size_t k = 0; k < count_; ++k) {
        const Vector3 y = block(k, at);
        const Real inverse = 1 / max(y[2], kMinDepthRatio);
        const Reals<2> e{y[0] * inverse, y[1] * inverse};
        Reals<2> size{abs(e[0]), abs(e[1])};
        if (norm_ == Norm::l2) size = filled<2>(sqrt(dot(e, e)));
        const Mask in_range =
            hn::And(y[2] > max(min_depth * at[2], kMinDepthRatio), y[2] < max_depth * at[2]);
        worst = max(worst, select(hn::AndNot(in_range, live(k)), infinity, max(size[0], size[1])));

        Reals<2> weight = load<2>(weights_[k], 0);
        squares += weight[0] * e[0] * e[0] + weight[1] * e[1] * e[1];
        weights += select(live(k), norm_ == Norm::l2 ? weight[0] : weight[0] + weight[1], 0);
        // The first round only corrects for depth, which completes the least-squares fit.
        if (round > 0)
          weight = {weight[0] * (size[0] * scale + 0.01), weight[1] * (size[1] * scale + 0.01)};
        store(weight, weights_[k], 0);
        normal.add(k, *this, e, e, inverse, weight);
      }
      const Mask better = worst < best.error;
      LINF_UNROLL
      for (std::size_t j = 0; j < 3; ++j) best.at[j] = select(better, at[j], best.at[j]);
      best.error = select(better, worst, best.error);
      // At a weighted fit, the weighted mean square is about a lower bound on the minimax error.
      const Mask hopeless = squares > (round > 0 ? goal * goal * weights : infinity);
      const Mask good = best.error < goal;
      if (all(hn::Or(good, hopeless))) break;
      scale = 1 / max(min(best.error, goal), 1e-9);
      at = normal.step(at, min_rho, max_rho);
    }
    return best;
  }

 private:
  static constexpr double kMinDepthRatio = 1e-6;

  /// The fit reads nothing from memory, so the next slice can arrive meanwhile.
  HWY_INLINE void prefetch(std::size_t pack) const {
    if (pack >= slices_.packs()) return;
    LINF_UNROLL
    for (std::size_t c = 0; c < 9; ++c) hwy::Prefetch(&slices_.rows[pack][c]);
    hwy::Prefetch(&slices_.hub_offset[pack * kPackSize]);
  }

  /// The normal equations of one Gauss-Newton step.
  struct Normal {
    Symmetric3 matrix;
    Vector3 gradient;

    static HWY_INLINE Normal zero() { return {filled<6>(0), filled<3>(0)}; }

    /// Adds edge k's two residuals, differentiated at the error `about`.
    HWY_INLINE void add(std::size_t k, const LeafFit& fit, const Reals<2>& residual,
                        const Reals<2>& about, Real inverse_depth, const Reals<2>& weight) {
      LINF_UNROLL
      for (std::size_t i = 0; i < 2; ++i) {
        Vector3 row;
        LINF_UNROLL
        for (std::size_t j = 0; j < 3; ++j) {
          row[j] = (fit.derivative(k, j)[i] - about[i] * fit.derivative(k, j)[2]) * inverse_depth;
        }
        matrix = matrix + weight[i] * outer(row);
        gradient = gradient + (weight[i] * residual[i]) * row;
      }
    }

    /// The next place, with rho clamped and (a, b) the best for that rho.
    [[nodiscard]] HWY_INLINE Vector3 step(const Vector3& at, Real min_rho, Real max_rho) const {
      const Cholesky3 factor = Cholesky3::of(matrix, 1e-12);
      const Vector3 y = factor.forward(Real(-1) * gradient);
      const Real rho = min(max(at[2] + y[2] * factor.l[5], min_rho), max_rho);
      const Vector3 change = factor.backward(y, rho - at[2]);
      return {at[0] + change[0], at[1] + change[1], rho};
    }
  };

  Blocks<2> weights_;  // Of the two residuals of each edge.
};

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
