// A proved lower bound on each leaf's largest error, one leaf per lane.
//
// In LeafCoordinates h = (a, b, rho), edge k has the residual r_k and the depth z_k, both
// affine in h. If every error is at most gamma, then for any forces p_k
//
//   sum_k p_k . r_k(h) + gamma sum_k ||p_k||* z_k(h) >= 0.                                    (1)
//
// Given a cap U >= gamma, such an h also lies in a box. The first edge has |a|, |b| <= 2 U, and (1)
// for a single force along an edge's baseline limits rho from one side. So a gamma for which (1)
// fails at all eight corners is a lower bound. The forces need not balance: what they leave over
// costs little, because the box is only a few U wide.
//
// Rounding. The coordinates are defined by the exact first hub and the rounded axes, so they are
// exact. An edge's coefficients are then off by no more than its rounding margin, which follows
// from FixedCameras::rounding_limits and the usual bound on a dot product. It is added to every
// sum, and also covers the rounding of the sums themselves. A NaN fails the final comparison.
#if defined(LINF_PROOF_LEAF_BOUND_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_PROOF_LEAF_BOUND_INL_H
#undef LINF_PROOF_LEAF_BOUND_INL_H
#else
#define LINF_PROOF_LEAF_BOUND_INL_H
#endif

#include <limits>

#include "proof/fixed_cameras.h"
#include "proof/leaf_coordinates-inl.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

template <std::size_t N>
HWY_INLINE Real sum_of_magnitudes(const Reals<N>& a) {
  Real sum = abs(a[0]);
  LINF_UNROLL
  for (std::size_t i = 1; i < N; ++i) sum += abs(a[i]);
  return sum;
}

class LeafBound {
 public:
  /// The two sums of (1), as coefficients of (a, b, rho, 1).
  struct Work {
    Reals<4> residual;
    Reals<4> depth;
  };

  LeafBound(const Slices& slices, const FixedCameras& hubs, const LeafCoordinates& leaves,
            Norm norm)
      : slices_(slices), hubs_(hubs), leaves_(leaves), norm_(norm) {}

  /// Finds the box for the leaves that are loaded. No bound will exceed `cap`.
  HWY_INLINE void enclose(std::size_t slice, std::size_t lane, Real cap) {
    cap_ = cap;
    measure_margins(slices_.first_pack[slice], lane);
    least_rho_ = 0;
    least_depth_ = 0;
    for (std::size_t k = 1; k < leaves_.count(); ++k) {
      const Reals<2> baseline = part<0, 2>(leaves_.derivative(k, 2));
      LINF_UNROLL
      for (int side = -1; side <= 1; side += 2) {
        Work work{filled<4>(0), filled<4>(0)};
        add(k, Real(static_cast<double>(side)) * baseline, work);
        const Reals<4> sum = work.residual + cap_ * work.depth;
        const Real rest = sum[3] + 2 * cap_ * (abs(sum[0]) + abs(sum[1])) + kUnderflow;
        const Real slope = sum[2] + kUnderflow;
        // rest + slope rho >= 0.
        if (side < 0) {
          least_depth_ = select(rest > 0, larger(least_depth_, -slope / rest), least_depth_);
        } else {
          least_rho_ = select(slope > 0, larger(least_rho_, -rest / slope), least_rho_);
        }
      }
    }
  }

  /// Adds the force p on edge k.
  HWY_INLINE void add(std::size_t k, const Reals<2>& p, Work& work) const {
    const Real size = sum_of_magnitudes(p);
    const Real dual_length = norm_ == Norm::l2 ? sqrt(dot(p, p)) + kUnderflow : size;
    LINF_UNROLL
    for (std::size_t j = 0; j < 4; ++j) {
      const Vector3 coefficients = leaves_.derivative(k, j);
      work.residual[j] += dot(p, part<0, 2>(coefficients));
      work.depth[j] += dual_length * coefficients[2];
    }
    const Reals<2> margin = load<2>(margins_[k], 0);
    work.residual[2] += size * margin[0];
    work.residual[3] += size * margin[1];
  }

  /// The bound that the forces prove; 0 if they prove nothing.
  [[nodiscard]] HWY_INLINE Real bound(const Work& work) const {
    std::array<Reals<2>, 8> corners;
    Real gamma = cap_;
    for (std::size_t i = 0; i < corners.size(); ++i) {
      // The near corners are divided by their rho, which may be infinite.
      const bool near = (i & 4) != 0;
      const Real one = near ? least_depth_ : 1;
      const Real reach = 2 * cap_ * one;
      const Reals<4> h{(i & 1) != 0 ? reach : -reach, (i & 2) != 0 ? reach : -reach,
                       near ? 1 : least_rho_, one};
      corners[i] = {dot(work.residual, h) + kUnderflow * (h[2] + h[3]), dot(work.depth, h)};
      gamma = select(corners[i][1] > 0, min(gamma, -corners[i][0] / corners[i][1]), gamma);
    }
    gamma = gamma * (1 - 1e-14);
    Mask proved = hn::And(enclosed_, gamma > 0);
    for (const Reals<2>& corner : corners) {
      proved = hn::And(proved, corner[0] + gamma * corner[1] < 0);
    }
    return select(proved, gamma, 0);
  }

 private:
  static constexpr double kUnderflow = 1e-150;

  /// Keeps `known` if the other is NaN.
  static HWY_INLINE Real larger(Real known, Real other) {
    return select(other > known, other, known);
  }

  /// Inside the box, an edge's residual plus U times its depth is off by at most
  /// margin[0] rho + margin[1].
  HWY_INLINE void measure_margins(std::size_t first, std::size_t lane) {
    if (margins_.size() < leaves_.count()) margins_.resize(leaves_.count());
    // 64 for the stored rows, 64 for the operations on them, and one for each term of a sum.
    const Real rounding =
        static_cast<double>(128 + leaves_.count()) * std::numeric_limits<double>::epsilon();
    const Real direction =
        2 * cap_ * (sum_of_magnitudes(leaves_.axis(0)) + sum_of_magnitudes(leaves_.axis(1))) +
        sum_of_magnitudes(leaves_.axis(2));
    Real first_centre_error = 0;
    for (std::size_t k = 0; k < leaves_.count(); ++k) {
      const std::int32_t* hub = &slices_.hub_offset[(first + k) * kPackSize + lane];
      const Vector3 limits = gather(hubs_.rounding_limits().data(), hub);
      if (k == 0) first_centre_error = limits[2];
      // The turn of l1 adds two residual rows.
      const Real size = sum_of_magnitudes(load<6>(slices_.rows[first + k].data(), lane)) +
                        2 * limits[0] + cap_ * limits[1];
      const Real baseline =
          sum_of_magnitudes(leaves_.origin() - gather(hubs_.centres().data(), hub));
      const Real shift = k == 0 ? 0 : rounding * baseline + 1.01 * (first_centre_error + limits[2]);
      store(Reals<2>{size * shift, size * rounding * direction}, margins_[k], 0);
    }
    enclosed_ = first_edge_deviation() < 0.5 * cap_;
  }

  /// How far the first edge is from (a, b, 1). Below U, it keeps |a| and |b| under 2 U.
  [[nodiscard]] HWY_INLINE Real first_edge_deviation() const {
    const auto off = [&](std::size_t j, const Reals<2>& residual, Real depth) HWY_ATTR {
      const Vector3 difference = leaves_.derivative(0, j) - join(residual, Reals<1>{depth});
      return abs(difference[0]) + abs(difference[1]) + cap_ * abs(difference[2]);
    };
    const SquareAxes square(norm_);
    return 2 * cap_ * (off(0, square.turn(1, 0), 0) + off(1, square.turn(0, 1), 0)) +
           off(3, filled<2>(0), 1) + load<2>(margins_[0], 0)[1];
  }

  const Slices& slices_;
  const FixedCameras& hubs_;
  const LeafCoordinates& leaves_;
  Norm norm_;
  Real cap_;
  Real least_rho_;
  Real least_depth_;  // One over the largest rho.
  Mask enclosed_;
  Blocks<2> margins_;
};

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
