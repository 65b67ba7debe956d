// Placing leaves with the hubs held still, one leaf per lane.
//
// A leaf is written as its first edge sees it: at image offset (a, b) and inverse depth rho,
//
//   x_leaf = x_hub0 + A_0^-1 (a, b, 1) / rho.
//
// Then  rho y_k = A_k A_0^-1 (a, b, 1) + rho A_k (x_hub0 - x_hubk)  is affine in (a, b, rho), has
// the same ratio as y_k, and stays well scaled as the leaf recedes to infinity.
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
#include <vector>

#include "conic/shapes-inl.h"
#include "linalg/bipartite_graph.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

HWY_INLINE Vector3 cross(const Vector3& a, const Vector3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// The leaves in one vector of a slice, in the coordinates (a, b, rho). For l1 the residual rows
/// are turned by 45 degrees, so that its ball is box's.
class LeafFit {
 public:
  /// The best place found.
  struct Place {
    Vector3 at;
    Real error;  ///< Infinite if no place in range was found.
  };

  LeafFit(const Slices& slices, Norm norm) : slices_(slices), norm_(norm) {}

  /// `hubs` holds three coordinates per hub.
  HWY_INLINE void load_leaves(std::size_t slice, std::size_t lane, const double* hubs) {
    const std::size_t first = slices_.first_pack[slice];
    count_ = slices_.first_pack[slice + 1] - first;
    next_pack_ = first + count_;
    if (edges_.size() < count_) edges_.resize(count_);
    std::array<double, kWidth> degrees;
    for (std::size_t i = 0; i < kWidth; ++i)
      degrees[i] = slices_.degree[slice * kPackSize + lane + i];
    degree_ = load(degrees.data());

    origin_ = gather(hubs, &slices_.hub_offset[first * kPackSize + lane]);
    const Matrix3 a0 = load(slices_.rows[first], lane);
    const std::array<Vector3, 3> rows{part<0, 3>(a0), part<3, 3>(a0), part<6, 3>(a0)};
    const Real scale = select(degree_ > 0, 1 / dot(rows[0], cross(rows[1], rows[2])), 0);
    LINF_UNROLL
    for (std::size_t j = 0; j < 3; ++j)
      axes_[j] = scale * cross(rows[(j + 1) % 3], rows[(j + 2) % 3]);

    const Square square(norm_);
    for (std::size_t k = 0; k < count_; ++k) {
      const Matrix3 a = square.turn_rows(load(slices_.rows[first + k], lane));
      const Vector3 hub = gather(hubs, &slices_.hub_offset[(first + k) * kPackSize + lane]);
      Vector3 constant = times(a, axes_[2]);
      constant[2] = select(live(k), constant[2], 1);
      store(join(join(times(a, axes_[0]), times(a, axes_[1])),
                 join(times(a, origin_ - hub), constant)),
            edges_[k].data(), 0);
    }
  }

  /// Fits until every leaf is within `goal`, or plainly cannot be, or `rounds` have passed.
  /// Depths are kept in [min_depth, max_depth].
  HWY_INLINE Place fit(Real goal, double min_depth, double max_depth, int rounds) {
    const Real infinity = std::numeric_limits<double>::infinity();
    const Real min_rho = 1.5 / max_depth;
    const Real max_rho = 1 / (1.5 * min_depth);
    Normal normal = Normal::zero();
    for (std::size_t k = 0; k < count_; ++k) {
      prefetch(next_pack_ + k);
      store(filled<2>(1), &edges_[k][12], 0);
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
        const Real inverse = 1 / max(y[2], kLeastDepthRatio);
        const Reals<2> e{y[0] * inverse, y[1] * inverse};
        Reals<2> size{abs(e[0]), abs(e[1])};
        if (norm_ == Norm::l2) size = filled<2>(sqrt(dot(e, e)));
        const Mask in_range =
            hn::And(y[2] > max(min_depth * at[2], kLeastDepthRatio), y[2] < max_depth * at[2]);
        worst = max(worst, select(hn::AndNot(in_range, live(k)), infinity, max(size[0], size[1])));

        Reals<2> weight = load<2>(&edges_[k][12], 0);
        squares += weight[0] * e[0] * e[0] + weight[1] * e[1] * e[1];
        weights += select(live(k), norm_ == Norm::l2 ? weight[0] : weight[0] + weight[1], 0);
        // The first round only corrects for depth, which completes the least-squares fit.
        if (round > 0)
          weight = {weight[0] * (size[0] * scale + 0.01), weight[1] * (size[1] * scale + 0.01)};
        store(weight, &edges_[k][12], 0);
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

  [[nodiscard]] HWY_INLINE Vector3 position(const Vector3& at) const {
    return origin_ + (1 / at[2]) * (at[0] * axes_[0] + at[1] * axes_[1] + axes_[2]);
  }

  /// The first edge's hub, and the columns of A_0^-1 as they were rounded.
  [[nodiscard]] HWY_INLINE const Vector3& origin() const { return origin_; }
  [[nodiscard]] HWY_INLINE const Vector3& axis(std::size_t j) const { return axes_[j]; }

  /// The number of edges, padding included, and which lanes have a k-th edge.
  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] HWY_INLINE Mask live(std::size_t k) const {
    return degree_ > static_cast<double>(k);
  }

  /// rho y_k is  constant(k) + sum_j at[j] derivative(k, j).  Padding is the constant (0, 0, 1).
  [[nodiscard]] HWY_INLINE Vector3 derivative(std::size_t k, std::size_t j) const {
    return load<3>(&edges_[k][3 * j], 0);
  }
  [[nodiscard]] HWY_INLINE Vector3 constant(std::size_t k) const { return derivative(k, 3); }
  [[nodiscard]] HWY_INLINE Vector3 block(std::size_t k, const Vector3& at) const {
    return constant(k) + at[0] * derivative(k, 0) + at[1] * derivative(k, 1) +
           at[2] * derivative(k, 2);
  }

 private:
  static constexpr double kLeastDepthRatio = 1e-6;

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

  const Slices& slices_;
  Norm norm_;
  std::size_t count_ = 0;
  std::size_t next_pack_ = 0;
  Real degree_;
  Vector3 origin_;
  std::array<Vector3, 3> axes_;  // The columns of A_0^-1.
  Blocks<14> edges_;             // Three derivatives, the constant, and two weights.
};

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
