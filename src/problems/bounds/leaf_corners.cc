// The dual simplex method in three dimensions, one leaf per lane. The origin fits, so every face
// can be written  a . x <= 1.  Three faces meet at a corner, and hold the leaf back along e if
//
//   e = sum_i lambda_i a_i,  lambda >= 0.
//
// They start as faces of the horizon. Each pivot brings in the face that the corner breaks most,
// and drops the one that keeps lambda >= 0. The l2 cone has a face for every direction of the
// residual, so there the method cuts planes.
//
// A corner that breaks no edge by more than t times its slack at the origin fits once it is divided
// by 1 + t, since slacks are concave.
#include "problems/bounds/leaf_corners.h"

#include <algorithm>
#include <limits>

#include "linalg/simd.h"
#include "problems/bounds/end_bound.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "problems/bounds/leaf_corners.cc"
#include <hwy/foreach_target.h>
#include "linalg/matrix3-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {
namespace {

class CornerSearch {
 public:
  CornerSearch(const Slices& slices, Norm norm, double noise)
      : slices_(slices), norm_(norm), noise_(noise) {}

  HWY_INLINE void load_leaves(std::size_t slice, std::size_t lane, const double* hubs) {
    const std::size_t first = slices_.first_pack[slice];
    count_ = slices_.first_pack[slice + 1] - first;
    if (edges_.size() < count_) edges_.resize(count_);
    std::array<double, kWidth> degrees;
    std::copy_n(&slices_.degree[slice * kPackSize + lane], kWidth, degrees.begin());
    const SquareAxes square(norm_);
    Real farthest = 0;
    least_slack_ = select(load(degrees.data()) > 0, kInfinity, 0);
    for (std::size_t k = 0; k < count_; ++k) {
      // The l1 ball is box's, turned by 45 degrees.
      const Matrix3 a = square.turn_rows(load(slices_.rows[first + k], lane));
      const Vector3 hub = gather(hubs, &slices_.hub_offset[(first + k) * kPackSize + lane]);
      Vector3 y = times(a, Real(-1) * hub);
      farthest = max(farthest, y[2]);
      // Padding is the constant (0, 0, 1).
      y[2] = select(load(degrees.data()) > static_cast<double>(k), y[2], 1);
      const Real slack = noise_ * y[2] - length_of(y);
      least_slack_ = select(slack > least_slack_, least_slack_, slack);
      store(join(join(a, y), Reals<2>{1 / slack, 1 / y[2]}), edges_[k].data(), 0);
    }
    horizon_ = kHorizon * farthest;
  }

  /// The three faces, then the sure gain, which is negative if no corner was found. A lane is
  /// frozen once its corner fits, so it does not depend on how long the others take.
  HWY_INLINE Reals<10> find(std::size_t axis, double sign) const {
    // Tilting the objective slightly off the axis breaks ties among the first pivots.
    Vector3 pull;
    Basis basis;
    for (std::size_t i = 0; i < 3; ++i) {
      pull[i] = i == axis ? sign : kLean * static_cast<double>(2 + i);
      basis[i] = {0, 0, 0, -1, 0, 0};
      basis[i][i] = (i == axis ? sign : 1) / horizon_;
    }
    Real sure_gain = -1;
    Mask open = least_slack_ > 0;
    for (int pivot = 0; pivot < kMaxPivots && !hn::AllFalse(Tag(), open); ++pivot) {
      const auto normal = [&](std::size_t i) HWY_ATTR { return part<0, 3>(basis[i]); };
      std::array<Vector3, 3> inverse{cross(normal(1), normal(2)), cross(normal(2), normal(0)),
                                     cross(normal(0), normal(1))};
      const Real scale = 1 / dot(normal(0), inverse[0]);
      LINF_UNROLL
      for (std::size_t i = 0; i < 3; ++i) inverse[i] = scale * inverse[i];
      const Vector3 corner = inverse[0] + inverse[1] + inverse[2];
      const Real gain = sign * corner[axis];

      const Breach worst =
          worst_breach(corner, min(min(basis[0][3], basis[1][3]), basis[2][3]) < 0);
      open = hn::And(open, abs(corner[0] + corner[1] + corner[2]) < kInfinity);
      const Mask fits = hn::And(open, worst.size < kBreach);
      sure_gain = select(fits, gain / (1 + kBreach), sure_gain);
      open = hn::AndNot(fits, open);
      exchange(basis, inverse, pull, face_of(worst), open);
    }
    return join(join(part<3, 3>(basis[0]), part<3, 3>(basis[1])),
                join(part<3, 3>(basis[2]), Reals<1>{sure_gain}));
  }

 private:
  /// A corner takes about 8 pivots, or 15 in l2.
  static constexpr int kMaxPivots = 100;
  static constexpr double kLean = 1e-9;
  /// A corner counts as fitting once its t, as defined above, is below this.
  static constexpr double kBreach = kTightEnd / 8;
  /// Nearer its camera than the origin is, a corner is held to a smaller breach, down to this
  /// share. A point that is stored far away would otherwise have a rough near end.
  static constexpr double kMinDepthShare = 1e-5;
  /// At the horizon, rounding is a million times what it is at the origin.
  static constexpr double kHorizonShare = 1e-3;

  /// Each face's a, then its edge and its (u, v).
  using Basis = std::array<Reals<6>, 3>;

  struct Breach {
    Real size;
    Real edge;
    Reals<2> residual;
    /// The edge's rows, and its block at the origin.
    Reals<12> rows;
  };

  [[nodiscard]] HWY_INLINE Real length_of(const Vector3& y) const {
    return norm_ == Norm::l2 ? sqrt(y[0] * y[0] + y[1] * y[1]) : max(abs(y[0]), abs(y[1]));
  }

  [[nodiscard]] HWY_INLINE Breach worst_breach(const Vector3& corner, Mask is_at_horizon) const {
    Breach worst{0, 0, filled<2>(0), filled<12>(0)};
    for (std::size_t k = 0; k < count_; ++k) {
      const Reals<14> edge = load(edges_[k], 0);
      const Vector3 y = times(part<0, 9>(edge), corner) + part<9, 3>(edge);
      const Real depth = abs(y[2]) * edge[13];
      const Real share =
          select(is_at_horizon, max(kHorizonShare * depth, 1), min(max(depth, kMinDepthShare), 1));
      const Real size = (length_of(y) - noise_ * y[2]) * edge[12] / share;
      const Mask is_worse = size > worst.size;
      worst.size = select(is_worse, size, worst.size);
      worst.edge = select(is_worse, static_cast<double>(k), worst.edge);
      LINF_UNROLL
      for (std::size_t i = 0; i < 2; ++i)
        worst.residual[i] = select(is_worse, y[i], worst.residual[i]);
      LINF_UNROLL
      for (std::size_t i = 0; i < 12; ++i) worst.rows[i] = select(is_worse, edge[i], worst.rows[i]);
    }
    return worst;
  }

  [[nodiscard]] HWY_INLINE Reals<6> face_of(const Breach& breach) const {
    const auto [r0, r1] = breach.residual;
    const auto sign_of = [](Real value) HWY_ATTR { return select(value < 0, -1, 1); };
    const Mask is_second = abs(r1) > abs(r0);
    Vector3 dual{select(is_second, 0, sign_of(r0)), select(is_second, sign_of(r1), 0), -noise_};
    if (norm_ == Norm::l2) {
      const Real size = sqrt(r0 * r0 + r1 * r1);
      dual = {select(size > 0, r0 / size, 1), select(size > 0, r1 / size, 0), -noise_};
    }
    const Real slack = -dot(dual, part<9, 3>(breach.rows));
    return join((1 / slack) * transpose_times(part<0, 9>(breach.rows), dual),
                join(Reals<1>{breach.edge}, SquareAxes(norm_).turn(dual[0], dual[1])));
  }

  /// The ratio test. `inverse` has the columns of the inverse of the basis.
  static HWY_INLINE void exchange(Basis& basis, const std::array<Vector3, 3>& inverse,
                                  const Vector3& pull, const Reals<6>& entering, Mask open) {
    Real least = kInfinity;
    Real leaving = -1;
    LINF_UNROLL
    for (std::size_t i = 0; i < 3; ++i) {
      const Real rate = dot(part<0, 3>(entering), inverse[i]);
      const Real ratio = select(rate > 0, dot(pull, inverse[i]) / rate, kInfinity);
      leaving = select(ratio < least, static_cast<double>(i), leaving);
      least = select(ratio < least, ratio, least);
    }
    LINF_UNROLL
    for (std::size_t i = 0; i < 3; ++i) {
      const Mask leaves = hn::And(open, abs(leaving - static_cast<double>(i)) < 0.5);
      LINF_UNROLL
      for (std::size_t c = 0; c < 6; ++c) basis[i][c] = select(leaves, entering[c], basis[i][c]);
    }
  }

  const Slices& slices_;
  Norm norm_;
  double noise_;
  std::size_t count_ = 0;
  Real least_slack_;
  Real horizon_;
  Blocks<14> edges_;  // The rows, the block at the origin, and 1 over its slack and its depth.
};

}  // namespace

void search_slices(const Slices& slices, const double* hubs, Norm norm, double noise,
                   LeafCorners* corners) {
  CornerSearch search(slices, norm, noise);
  for (std::size_t slice = 0; slice < slices.size(); ++slice) {
    const int* leaves = &slices.leaf[slice * kPackSize];
    for (std::size_t lane = 0; lane < kPackSize && leaves[lane] >= 0; lane += kWidth) {
      search.load_leaves(slice, lane, hubs);
      for (std::size_t end = 0; end < kEndsPerBox; ++end) {
        Pack<10> found;
        store(search.find(end / 2, end % 2 == 0 ? -1 : 1), found, lane);
        for (std::size_t i = lane; i < lane + kWidth && leaves[i] >= 0; ++i) {
          Corner& corner = corners[leaves[i]][end];
          corner.is_found = found[9][i] >= 0;
          corner.sure_gain = found[9][i];
          for (std::size_t f = 0; f < 3; ++f) {
            corner.faces[f] = {static_cast<int>(found[3 * f][i]), found[3 * f + 1][i],
                               found[3 * f + 2][i]};
          }
        }
      }
    }
  }
}

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linf {

HWY_EXPORT(search_slices);

std::vector<LeafCorners> find_corners(const Slices& slices, std::span<const double> hubs, Norm norm,
                                      double noise) {
  std::vector<LeafCorners> corners(slices.leaf.size());
  HWY_DYNAMIC_DISPATCH(search_slices)(slices, hubs.data(), norm, noise, corners.data());
  return corners;
}

}  // namespace linf
#endif
