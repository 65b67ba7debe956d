// Inverse-depth coordinates for triangulation, with one leaf (a point) per vector lane.
//
// A leaf is written as its first edge sees it: at image offset (a, b) and inverse depth rho,
//
//   x_leaf = x_hub0 + A_0^-1 (a, b, 1) / rho.
//
// Then  rho y_k = A_k A_0^-1 (a, b, 1) + rho A_k (x_hub0 - x_hubk)  is affine in (a, b, rho), has
// the same ratio as y_k, and stays well scaled as the leaf recedes to infinity.
#if defined(LINF_PROOF_LEAF_COORDINATES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef LINF_PROOF_LEAF_COORDINATES_INL_H
#undef LINF_PROOF_LEAF_COORDINATES_INL_H
#else
#define LINF_PROOF_LEAF_COORDINATES_INL_H
#endif

#include "linalg/bipartite_graph.h"
#include "linalg/matrix3-inl.h"
#include "linf/options.h"

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

/// The leaves in one vector of a slice, in the coordinates (a, b, rho). For l1 the residual rows
/// are turned by 45 degrees, so that its ball is box's.
class LeafCoordinates {
 public:
  LeafCoordinates(const Slices& slices, Norm norm) : slices_(slices), norm_(norm) {}

  /// `hubs` holds three coordinates per hub.
  HWY_INLINE void load_leaves(std::size_t slice, std::size_t lane, const double* hubs) {
    const std::size_t first = slices_.first_pack[slice];
    count_ = slices_.first_pack[slice + 1] - first;
    first_pack_ = first;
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

    const SquareAxes square(norm_);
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

 protected:
  const Slices& slices_;
  Norm norm_;
  std::size_t count_ = 0;
  std::size_t first_pack_ = 0;
  Real degree_;
  Vector3 origin_;
  std::array<Vector3, 3> axes_;  // The columns of A_0^-1.
  Blocks<12> edges_;             // Three derivatives, and the constant.
};

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
