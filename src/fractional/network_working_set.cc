// The working set of a network: every hub, and some leaves with all their edges. Once the hubs are
// placed, each leaf left out is a small problem of its own, and need only be shown to fit.
#include <algorithm>
#include <cmath>

#include "base/disjoint_sets.h"
#include "base/norms.h"
#include "conic/leaf_fit.h"
#include "fractional/network.h"
#include "fractional/working_set.h"

namespace linf::fractional {
namespace {

class LeafWorkingSet final : public WorkingSet {
 public:
  explicit LeafWorkingSet(Network& whole)
      : whole_(whole),
        graph_(whole.graph()),
        by_leaf_(conic::edges_by_leaf(graph_)),
        slices_(graph_, by_leaf_, conic::first_indices(graph_.leaves)),
        is_member_(graph_.leaves),
        errors_(graph_.leaves) {
    // Long tracks tie many hubs together for the price of one leaf.
    const std::span<const int> longest_first = std::span(slices_.leaf).first(graph_.leaves);
    add_for_each_hub(longest_first, static_cast<int>(6));
    connect(longest_first);
    restrict_to_members();
  }

  Program& program() override { return part_ ? *part_ : whole_; }
  [[nodiscard]] std::span<const int> ratios() const override { return ratios_; }

  Extension extend(std::span<const double> x, double goal) override {
    offenders_.clear();
    const Evaluation at = program().evaluate(x);
    if (!part_) return {{x.begin(), x.end()}, at.max_error};

    // The other leaves share out what the members leave of the depth range.
    const double max_ratio = whole_.depth_range().max;
    const auto [nearest, farthest] = std::isfinite(at.max_error)
                                         ? std::ranges::minmax(at.depths)
                                         : std::ranges::minmax_result<double>{1, max_ratio};
    const double min_depth = std::sqrt(nearest * farthest / max_ratio);

    Extension whole{std::vector<double>(graph_.variables()), at.max_error};
    const auto copy_members = [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) std::copy_n(&x[3 * i], 3, &whole.x[3 * nodes_[i]]);
    };
    copy_members(0, graph_.hubs);
    conic::fit_leaves(slices_, whole.x, {whole_.norm(), goal, min_depth, min_depth * max_ratio},
                      std::span(whole.x).subspan(3 * graph_.hubs), errors_);
    copy_members(graph_.hubs, nodes_.size());

    for (std::size_t leaf = 0; leaf < graph_.leaves; ++leaf) {
      if (is_member_[leaf] != 0) continue;
      whole.max_error = std::max(whole.max_error, errors_[leaf]);
      if (errors_[leaf] > goal) offenders_.push_back(static_cast<int>(leaf));
    }
    whole.offenders = offenders_.size();
    return whole;
  }

  void grow() override {
    if (offenders_.empty()) return;
    std::ranges::stable_sort(offenders_, std::ranges::greater(),
                             [&](int leaf) { return errors_[leaf]; });
    const double edges_per_hub =
        static_cast<double>(ratios_.size()) / static_cast<double>(graph_.hubs);
    add_for_each_hub(offenders_, static_cast<int>(4 + 0.25 * edges_per_hub));
    offenders_.clear();
    restrict_to_members();
  }

 private:
  void add(int leaf) {
    is_member_[leaf] = 1;
    ratios_.insert(ratios_.end(), by_leaf_[leaf].begin(), by_leaf_[leaf].end());
  }

  /// Adds, for each hub, the first `quota` of these leaves that it sees.
  void add_for_each_hub(std::span<const int> leaves, int quota) {
    std::vector<int> added(graph_.hubs, 0);
    std::size_t wanting = graph_.hubs;
    for (const int leaf : leaves) {
      if (wanting == 0) break;
      if (std::ranges::none_of(by_leaf_[leaf],
                               [&](int k) { return added[graph_.edges[k].hub] < quota; }))
        continue;
      add(leaf);
      for (const int k : by_leaf_[leaf]) wanting -= ++added[graph_.edges[k].hub] == quota ? 1 : 0;
    }
  }

  /// Adds leaves until the members join all the hubs that the whole graph joins.
  void connect(std::span<const int> leaves) {
    DisjointSets parts(graph_.hubs);
    std::size_t count = graph_.hubs;
    const auto joins_parts = [&](int leaf) {
      const std::size_t before = count;
      const int first = graph_.edges[by_leaf_[leaf].front()].hub;
      for (const int k : by_leaf_[leaf]) count -= parts.join(first, graph_.edges[k].hub) ? 1 : 0;
      return count < before;
    };
    for (const int leaf : leaves) {
      if (is_member_[leaf] != 0) joins_parts(leaf);
    }
    for (const int leaf : leaves) {
      if (count > 1 && joins_parts(leaf)) add(leaf);
    }
  }

  void restrict_to_members() {
    if (static_cast<double>(ratios_.size()) > 0.6 * static_cast<double>(graph_.edges.size())) {
      part_.reset();
      ratios_.clear();
      return;
    }
    part_ = whole_.restricted(ratios_);
    nodes_ = whole_.nodes_of(ratios_);
  }

  Network& whole_;
  const conic::BipartiteGraph& graph_;
  conic::Groups by_leaf_;
  conic::Slices slices_;
  std::vector<char> is_member_;
  std::vector<double> errors_;
  std::vector<int> offenders_;
  std::vector<int> ratios_;
  std::vector<int> nodes_;
  std::unique_ptr<Program> part_;
};

}  // namespace

std::unique_ptr<WorkingSet> Network::working_set() {
  return std::make_unique<LeafWorkingSet>(*this);
}

}  // namespace linf::fractional
