#include "problems/triangulation/leaf_optimum.h"

#include <limits>

#include "linalg/simd.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "problems/triangulation/leaf_optimum.cc"
#include <hwy/foreach_target.h>
#include "proof/leaf_bound-inl.h"
#include "problems/triangulation/leaf_descent-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {
namespace {

/// Most leaves close in under ten. One that is still open goes to the general path.
constexpr int kMaxSteps = 50;

template <typename Ball>
class LeafSolver {
 public:
  LeafSolver(const Slices& slices, const FixedCameras& hubs, const Options& options)
      : hubs_(hubs),
        options_(options),
        fit_(slices, options.norm),
        descent_(fit_),
        bound_(slices, hubs, fit_, options.norm) {}

  /// The position, the lower bound and the number of steps. A lane's answer is frozen once its
  /// bracket closes, so it does not depend on how long the others take.
  HWY_INLINE Reals<5> solve(std::size_t slice, std::size_t lane) {
    const double tolerance = options_.tolerance;
    fit_.load_leaves(slice, lane, hubs_.centres().data());
    descent_.start(fit_.fit(0, 1e-100, 1e100, 2).at, tolerance);
    const LeafFit::Place start{descent_.at(), descent_.error()};
    bound_.enclose(slice, lane, start.error);

    LeafFit::Place best = start;
    Real lower = 0;
    Real steps = 0;
    Mask open = best.error > tolerance;
    for (int step = 0; step < kMaxSteps && any(open); ++step) {
      descent_.step();
      steps += select(open, 1, 0);
      keep(hn::And(open, descent_.error() < best.error), {descent_.at(), descent_.error()}, best);
      const Mask promising = hn::And(open, descent_.bracket_estimate() < 2 * tolerance);
      if (any(promising)) lower = select(promising, max(lower, prove()), lower);
      const Mask alive = descent_.bracket_estimate() < std::numeric_limits<double>::infinity();
      open = hn::And(hn::And(open, alive), best.error - lower > tolerance);
    }
    if (options_.polish) keep(start.error - lower < tolerance, start, best);
    return join(fit_.position(best.at), Reals<2>{lower, steps});
  }

 private:
  static HWY_INLINE bool any(Mask mask) { return !hn::AllFalse(Tag(), mask); }

  static HWY_INLINE void keep(Mask where, const LeafFit::Place& place, LeafFit::Place& best) {
    LINF_UNROLL
    for (std::size_t j = 0; j < 3; ++j) best.at[j] = select(where, place.at[j], best.at[j]);
    best.error = select(where, place.error, best.error);
  }

  [[nodiscard]] HWY_INLINE Real prove() const {
    LeafBound::Work work{filled<4>(0), filled<4>(0)};
    for (std::size_t k = 0; k < fit_.count(); ++k) {
      bound_.add(k, select(fit_.live(k), 1, 0) * descent_.force(k), work);
    }
    return bound_.bound(work);
  }

  const FixedCameras& hubs_;
  const Options& options_;
  LeafFit fit_;
  LeafDescent<Ball> descent_;
  LeafBound bound_;
};

template <typename Ball>
void optimise_with(const Slices& slices, const FixedCameras& hubs, const Options& options,
                   std::span<LeafOptimum> optima) {
  LeafSolver<Ball> solver(slices, hubs, options);
  for (std::size_t slice = 0; slice < slices.size(); ++slice) {
    const int* leaves = &slices.leaf[slice * kPackSize];
    Pack<5> found;
    for (std::size_t lane = 0; lane < kPackSize && leaves[lane] >= 0; lane += kWidth) {
      store(solver.solve(slice, lane), found, lane);
    }
    for (std::size_t i = 0; i < kPackSize && leaves[i] >= 0; ++i) {
      optima[leaves[i]] = {
          {found[0][i], found[1][i], found[2][i]}, found[3][i], static_cast<int>(found[4][i])};
    }
  }
}

}  // namespace

void optimise_slices(const Slices& slices, const FixedCameras& hubs, const Options& options,
                     std::span<LeafOptimum> optima) {
  if (options.norm == Norm::l2) {
    optimise_with<Disc>(slices, hubs, options, optima);
  } else {
    optimise_with<Square>(slices, hubs, options, optima);
  }
}

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linf {

HWY_EXPORT(optimise_slices);

void optimise_leaves(const Slices& slices, const FixedCameras& hubs, const Options& options,
                     std::span<LeafOptimum> optima) {
  HWY_DYNAMIC_DISPATCH(optimise_slices)(slices, hubs, options, optima);
}

}  // namespace linf
#endif
