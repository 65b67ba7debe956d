// The Newton matrix of a bipartite graph is a block Laplacian: edge k puts W_k = A_k^T H_k A_k
// between its leaf and its hub. With V = L L^T the sum of a leaf's W_k, and B_k = W_k L^-T,
// eliminating the leaves leaves on the hubs the Schur complement S of schur_solver.h.
//
// With f_k = A_k^T g_k and u = V^-1 sum f_k at each leaf, the steps are
//
//   S dx_hub = sum_{k at hub} (W_k u - f_k),    dx_leaf = u + V^-1 sum_k W_k dx_hub.
#include "conic/bipartite_system.h"

#include <algorithm>
#include <limits>

#include "base/indices.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/schur_solver.h"
#include "linalg/simd.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "conic/bipartite_system.cc"
#include <hwy/foreach_target.h>
#include "linalg/matrix3-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace linf::HWY_NAMESPACE {

class BipartiteSystem final : public NewtonSystem {
 public:
  explicit BipartiteSystem(const BipartiteGraph& graph)
      : hubs_(graph.hubs),
        structure_(graph),
        slices_(graph, structure_.by_leaf, first_indices(graph.leaves)),
        chunks_(slices_.chunks(std::max<std::size_t>(kPacksPerChunk, hubs_ / 2))),
        stiffness_(slices_.packs()),
        leaf_factors_(slices_.size()),
        leaf_steps_(slices_.size()),
        couplings_(graph.edges.size()),
        schur_(make_schur_solver(structure_, couplings_)),
        hub_steps_(kTileSize * structure_.pattern.rows_below.size()),
        hub_loads_(chunks_.size() - 1, std::vector<double>(3 * hubs_)) {
    layout_.variables = graph.variables();
    layout_.ratio_packs = slices_.packs();
    layout_.slot_of_ratio.resize(graph.edges.size());
    for (std::size_t i = 0; i < graph.leaves; ++i) {
      std::size_t slot = slices_.first_pack[i / kPackSize] * kPackSize + i % kPackSize;
      for (const int k : structure_.by_leaf[slices_.leaf[i]]) {
        layout_.slot_of_ratio[k] = static_cast<int>(slot);
        slot += kPackSize;
      }
    }
  }

  [[nodiscard]] const BlockLayout& layout() const override { return layout_; }

  void evaluate(std::span<const double> x, Blocks<3>& y) const override {
    for_each_slice([&](std::size_t, std::size_t slice, std::size_t lane) HWY_ATTR {
      std::array<std::int32_t, kWidth> offsets;
      for (std::size_t i = 0; i < kWidth; ++i) {
        offsets[i] = 3 * std::max(slices_.leaf[slice * kPackSize + lane + i], 0);
      }
      const Vector3 leaf = gather(&x[3 * hubs_], offsets.data());
      for (std::size_t p = slices_.first_pack[slice]; p < slices_.first_pack[slice + 1]; ++p) {
        const Vector3 hub = gather(x.data(), &slices_.hub_offset[p * kPackSize + lane]);
        store(times(load(slices_.rows[p], lane), leaf - hub), y[p], lane);
      }
    });
  }

  bool factor(const Blocks<6>& hessians, double regularisation, Deadline& deadline) override {
    for_each_slice([&](std::size_t, std::size_t slice, std::size_t lane)
                       HWY_ATTR { factor_leaves(slice, lane, hessians, regularisation); });
    regularisation_ = regularisation;
    deadline_ = &deadline;
    return schur_->factor(regularisation, deadline);
  }

  void require_exact_solves() override {
    if (!schur_->is_exact()) schur_ = make_schur_cholesky(structure_, couplings_);
  }

  void solve(const Blocks<3>& g, std::span<double> dx, Blocks<3>& dy) override {
    for_each_slice([&](std::size_t chunk, std::size_t slice, std::size_t lane) HWY_ATTR {
      if (slice == chunks_[chunk] && lane == 0) std::ranges::fill(hub_loads_[chunk], 0.0);
      eliminate_leaves(slice, lane, g, dy, hub_loads_[chunk].data());
    });
    solve_hubs();
    for (std::size_t hub = 0; hub < hubs_; ++hub) {
      std::copy_n(&hub_steps_[3 * structure_.place_of_hub[hub]], 3, &dx[3 * hub]);
    }
    for_each_slice([&](std::size_t, std::size_t slice, std::size_t lane)
                       HWY_ATTR { substitute_leaves(slice, lane, dx, dy); });
  }

 private:
  static constexpr std::size_t kPacksPerChunk = 48;
  static constexpr std::size_t kSumsPerPiece = 2048;

  template <typename Body>
  void for_each_slice(const Body& body) const {
    parallel_for(chunks_.size() - 1, [&](std::size_t chunk) HWY_ATTR {
      for (std::size_t slice = chunks_[chunk]; slice < chunks_[chunk + 1]; ++slice) {
        for (std::size_t lane = 0; lane < kPackSize; lane += kWidth) body(chunk, slice, lane);
      }
    });
  }

  HWY_INLINE void factor_leaves(std::size_t slice, std::size_t lane, const Blocks<6>& hessians,
                                double regularisation) {
    const std::size_t first = slices_.first_pack[slice];
    const std::size_t end = slices_.first_pack[slice + 1];
    Symmetric3 sum = filled<6>(0);
    for (std::size_t p = first; p < end; ++p) {
      const Symmetric3 w = congruence(load(slices_.rows[p], lane), load(hessians[p], lane));
      store(w, stiffness_[p], lane);
      sum = sum + w;
    }
    const Cholesky3 leaf = Cholesky3::of(sum, regularisation);
    store(leaf.l, leaf_factors_[slice], lane);

    for (std::size_t p = first; p < end; ++p) {
      const Matrix3 w = full(load(stiffness_[p], lane));
      Pack<9> b;
      LINF_UNROLL
      for (std::size_t row = 0; row < 3; ++row) {
        const Vector3 entries = leaf.forward(column(w, row));
        LINF_UNROLL
        for (std::size_t c = 0; c < 3; ++c) store(entries[c], &b[3 * c + row][lane]);
      }
      const int rank = static_cast<int>(p - first);
      for (std::size_t i = lane; i < lane + kWidth; ++i) {
        if (rank >= slices_.degree[slice * kPackSize + i]) break;
        Coupling& to =
            couplings_[structure_.by_leaf.offset(slices_.leaf[slice * kPackSize + i]) + rank];
        LINF_UNROLL
        for (std::size_t c = 0; c < 9; ++c) to[c] = b[c][i];
        LINF_UNROLL
        for (std::size_t c = 0; c < 6; ++c) to[9 + c] = stiffness_[p][c][i];
      }
    }
  }

  void solve_hubs() {
    const std::size_t grain = 1 + kSumsPerPiece / hub_loads_.size();
    parallel_ranges(hubs_, grain, [&](std::size_t begin, std::size_t end) HWY_ATTR {
      for (std::size_t hub = begin; hub < end; ++hub) {
        std::array<double, 3> total{};
        for (const std::vector<double>& loads : hub_loads_) {
          LINF_UNROLL
          for (std::size_t c = 0; c < 3; ++c) total[c] += loads[3 * hub + c];
        }
        std::ranges::copy(total, &hub_steps_[3 * structure_.place_of_hub[hub]]);
      }
    });
    std::ranges::fill(std::span(hub_steps_).subspan(3 * hubs_), 0.0);
    if (schur_->solve(hub_steps_)) return;
    if (!deadline_->poll()) {
      require_exact_solves();
      if (schur_->factor(regularisation_, *deadline_) && schur_->solve(hub_steps_)) return;
    }
    std::ranges::fill(hub_steps_, std::numeric_limits<double>::quiet_NaN());
  }

  HWY_INLINE void eliminate_leaves(std::size_t slice, std::size_t lane, const Blocks<3>& g,
                                   Blocks<3>& scratch, double* hub_loads) {
    const std::size_t first = slices_.first_pack[slice];
    const std::size_t end = slices_.first_pack[slice + 1];
    Vector3 sum = filled<3>(0);
    for (std::size_t p = first; p < end; ++p) {
      const Vector3 force = transpose_times(load(slices_.rows[p], lane), load(g[p], lane));
      store(force, scratch[p], lane);
      sum = sum + force;
    }
    const Vector3 step = Cholesky3{load(leaf_factors_[slice], lane)}.solve(sum);
    store(step, leaf_steps_[slice], lane);
    for (std::size_t p = first; p < end; ++p) {
      store(times(full(load(stiffness_[p], lane)), step) - load(scratch[p], lane), scratch[p],
            lane);
    }
    // Lane by lane, since neighbouring lanes tend to share a hub and would wait for each other.
    for (std::size_t i = lane; i < lane + kWidth; ++i) {
      for (std::size_t p = first; p < end; ++p) {
        double* to = hub_loads + slices_.hub_offset[p * kPackSize + i];
        LINF_UNROLL
        for (std::size_t c = 0; c < 3; ++c) to[c] += scratch[p][c][i];
      }
    }
  }

  HWY_INLINE void substitute_leaves(std::size_t slice, std::size_t lane, std::span<double> dx,
                                    Blocks<3>& dy) {
    const std::size_t first = slices_.first_pack[slice];
    const std::size_t end = slices_.first_pack[slice + 1];
    Vector3 sum = filled<3>(0);
    for (std::size_t p = first; p < end; ++p) {
      const Vector3 hub = gather(dx.data(), &slices_.hub_offset[p * kPackSize + lane]);
      store(hub, dy[p], lane);
      sum = sum + times(full(load(stiffness_[p], lane)), hub);
    }
    const Vector3 step =
        load(leaf_steps_[slice], lane) + Cholesky3{load(leaf_factors_[slice], lane)}.solve(sum);
    store(step, leaf_steps_[slice], lane);
    for (std::size_t p = first; p < end; ++p) {
      store(times(load(slices_.rows[p], lane), step - load(dy[p], lane)), dy[p], lane);
    }
    for (std::size_t i = lane; i < lane + kWidth; ++i) {
      const int leaf = slices_.leaf[slice * kPackSize + i];
      if (leaf < 0) break;
      LINF_UNROLL
      for (std::size_t c = 0; c < 3; ++c) dx[3 * (hubs_ + leaf) + c] = leaf_steps_[slice][c][i];
    }
  }

  std::size_t hubs_;
  BlockLayout layout_;
  SchurStructure structure_;
  Slices slices_;
  std::vector<std::size_t> chunks_;
  Blocks<6> stiffness_;
  Blocks<6> leaf_factors_;
  Blocks<3> leaf_steps_;
  LargeVector<Coupling> couplings_;  // In the order of by_leaf.items().
  std::unique_ptr<SchurSolver> schur_;
  double regularisation_ = 0;
  Deadline* deadline_ = nullptr;
  std::vector<double> hub_steps_;
  std::vector<std::vector<double>> hub_loads_;  // Per chunk.
};

std::unique_ptr<NewtonSystem> make_system(const BipartiteGraph& graph) {
  return std::make_unique<BipartiteSystem>(graph);
}

}  // namespace linf::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linf {

HWY_EXPORT(make_system);

std::unique_ptr<NewtonSystem> make_bipartite_system(const BipartiteGraph& graph) {
  return HWY_DYNAMIC_DISPATCH(make_system)(graph);
}

}  // namespace linf
#endif
