#include "problems/network/leaf_fit.h"

#include "base/parallel.h"
#include "linalg/simd.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "problems/network/leaf_fit.cc"
#include <hwy/foreach_target.h>
#include "problems/network/leaf_fit-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

void fit_slices(const Slices& slices, std::size_t begin, std::size_t end, const double* hubs,
                const LeafGoal& goal, double* leaves, double* errors) {
  constexpr int kRounds = 40;
  LeafFit fit(slices, goal.norm);
  for (std::size_t slice = begin; slice < end; ++slice) {
    Pack<4> found;
    for (std::size_t lane = 0; lane < kPackSize; lane += kWidth) {
      fit.load_leaves(slice, lane, hubs);
      const LeafFit::Place place = fit.fit(goal.error, goal.min_depth, goal.max_depth, kRounds);
      store(join(fit.position(place.at), Reals<1>{place.error}), found, lane);
    }
    for (std::size_t i = 0; i < kPackSize; ++i) {
      const int leaf = slices.leaf[slice * kPackSize + i];
      if (leaf < 0) break;
      for (std::size_t c = 0; c < 3; ++c) leaves[3 * leaf + c] = found[c][i];
      errors[leaf] = found[3][i];
    }
  }
}

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linf {

HWY_EXPORT(fit_slices);

void fit_leaves(const Slices& slices, std::span<const double> hubs, const LeafGoal& goal,
                std::span<double> leaves, std::span<double> errors) {
  const std::vector<std::size_t> chunks = slices.chunks(256);
  parallel_for(chunks.size() - 1, [&](std::size_t chunk) {
    HWY_DYNAMIC_DISPATCH(fit_slices)
    (slices, chunks[chunk], chunks[chunk + 1], hubs.data(), goal, leaves.data(), errors.data());
  });
}

}  // namespace linf
#endif
