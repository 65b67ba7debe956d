#include "linalg/schur_product.h"

#include "linalg/simd.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/schur_product.cc"
#include <hwy/foreach_target.h>
#include "linalg/real-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

void subtract_leaves(std::span<const int> offsets, const int* places, const Coupling* b,
                     const PlaceEntries* p, PlaceEntries* sums) {
  const hn::CappedTag<double, 4> tag;
  for (std::size_t leaf = 0; leaf + 1 < offsets.size(); ++leaf) {
    const int first = offsets[leaf];
    const int last = offsets[leaf + 1];
    // The terms of sum B^T p, by column of B: over the soft places, and over all.
    std::array<std::array<PlaceEntries, 3>, 2> terms;
    for (std::size_t i = 0; i < 3; i += hn::MaxLanes(tag)) {
      const auto zero = hn::Zero(tag);
      std::array soft{zero, zero, zero};
      std::array all{zero, zero, zero};
      for (int item = first; item < last; ++item) {
        const PlaceEntries& own = p[places[item]];
        const auto entries = hn::Load(tag, &own[i]);
        const auto if_soft = hn::Mul(entries, hn::Set(tag, own[3]));
        LINF_UNROLL
        for (std::size_t c = 0; c < 3; ++c) {
          const auto column = hn::LoadU(tag, &b[item][3 * c + i]);
          soft[c] = hn::MulAdd(column, if_soft, soft[c]);
          all[c] = hn::MulAdd(column, entries, all[c]);
        }
      }
      LINF_UNROLL
      for (std::size_t c = 0; c < 3; ++c) {
        hn::Store(soft[c], tag, &terms[0][c][i]);
        hn::Store(all[c], tag, &terms[1][c][i]);
      }
    }
    std::array<std::array<double, 3>, 2> pulls;
    LINF_UNROLL
    for (std::size_t j = 0; j < 6; ++j) {
      const PlaceEntries& term = terms[j / 3][j % 3];
      pulls[j / 3][j % 3] = term[0] + term[1] + term[2];
    }
    for (int item = first; item < last; ++item) {
      const std::array<double, 3>& pull = pulls[static_cast<int>(p[places[item]][3])];
      for (std::size_t i = 0; i < 3; i += hn::MaxLanes(tag)) {
        double* const to = &sums[places[item]][i];
        auto sum = hn::Load(tag, to);
        LINF_UNROLL
        for (std::size_t c = 0; c < 3; ++c)
          sum = hn::NegMulAdd(hn::LoadU(tag, &b[item][3 * c + i]), hn::Set(tag, pull[c]), sum);
        hn::Store(sum, tag, to);
      }
    }
  }
}

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linf {

HWY_EXPORT(subtract_leaves);

void subtract_leaf_products(const SchurStructure& structure, const Couplings& couplings,
                            std::size_t begin, std::size_t end, std::span<const PlaceEntries> p,
                            std::span<PlaceEntries> sums) {
  HWY_DYNAMIC_DISPATCH(subtract_leaves)
  (structure.by_leaf.offsets().subspan(begin, end - begin + 1), structure.place_of_item.data(),
   couplings.b.data(), p.data(), sums.data());
}

}  // namespace linf
#endif
