// The working set of a network: every hub, and a few edges of a few leaves. Once the hubs are
// placed, each leaf is a small problem of its own, and need only be shown to fit.
//
// A leaf's own optimum rests on at most four edges, so a long track never enters whole. It is cut
// into a few runs, and gives the one edge of each run that matters most.
#include <algorithm>
#include <cmath>
#include <iterator>

#include "base/disjoint_sets.h"
#include "base/indices.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "fractional/working_set.h"
#include "problems/network/leaf_fit.h"
#include "problems/network/network.h"

namespace linf {
namespace {

/// Edges per hub at the start, and the least by which each hub may grow in a round.
constexpr int kEdgesPerHub = 6;
constexpr std::size_t kRunsPerLeaf = 8;
/// An error above this fraction of the goal is likely to exceed it next.
constexpr double kNearlyViolated = 0.85;
/// A round on a large set costs the same however few its violators. So it also adds one nearly
/// violated leaf for this many edges, which saves a collection a quarter of its rounds.
constexpr std::size_t kEdgesPerSpareLeaf = 100;
constexpr std::size_t kEdgesOfLargeSet = 30000;
/// Past this fraction of the edges, the whole program costs no more than a working set.
constexpr double kLargestFraction = 0.6;

constexpr std::size_t kLeavesPerScan = 8192;

std::vector<int> leaves_of(const Network& network, bool tied) {
  std::vector<int> leaves = first_indices(network.graph().leaves);
  std::erase_if(leaves,
                [&](int leaf) { return network.is_tied(network.graph().hubs + leaf) != tied; });
  return leaves;
}

class LeafWorkingSet final : public WorkingSet {
 public:
  explicit LeafWorkingSet(Network& whole)
      : whole_(whole),
        graph_(whole.graph()),
        ends_(graph_),
        by_leaf_(graph_.leaves, ends_.leaf),
        slices_(graph_, by_leaf_, leaves_of(whole, false)),
        tied_leaves_(leaves_of(whole, true)),
        has_edge_(graph_.edges.size()),
        has_leaf_(graph_.leaves),
        errors_(graph_.leaves),
        judged_at_(graph_.leaves) {
    // With fewer leaves than hubs, a few edges of each could not hold the hubs in place.
    if (tied_leaves_.empty() && graph_.leaves + 1 < graph_.hubs) return;
    // A landmark is not eliminated, so all its edges enter. They do not count towards the quota,
    // since they say nothing of where a hub lies among its neighbours.
    for (const int leaf : whole.constraints().landmarks) {
      for (const int k : by_leaf_[leaf]) add(k);
    }
    // Long tracks have the widest baselines.
    std::vector<int> longest_first = tied_leaves_;
    longest_first.insert(longest_first.end(), slices_.leaf.begin(),
                         slices_.leaf.begin() + (graph_.leaves - tied_leaves_.size()));
    add_for_each_hub(longest_first, graph_.leaves, kEdgesPerHub,
                     [&](int k, std::span<const int> added) { return -added[ends_.hub[k]]; });
    connect(longest_first);
    reach_every_hub();
    restrict_to_members();
  }

  Program& program() override { return part_ ? *part_ : whole_; }
  [[nodiscard]] std::span<const int> ratios() const override { return ratios_; }

  [[nodiscard]] std::vector<double> last_point() const override {
    return part_ && !x_.empty() ? whole_.restrict_to_nodes(nodes_, x_)
                                : std::vector(x_.begin(), x_.end());
  }

  Extension extend(std::span<const double> x, double goal) override {
    violators_.clear();
    const Evaluation at = program().evaluate(x);
    if (!part_) {
      x_.assign(x.begin(), x.end());
      return {x_, at.max_error};
    }

    // The depth range for the other edges is centred on the depths of the working set.
    const double max_ratio = whole_.depth_range().max;
    double min_depth = 1;
    if (std::isfinite(at.max_error)) {
      const auto [nearest, farthest] = std::ranges::minmax(at.depths);
      min_depth = std::sqrt(nearest * farthest / max_ratio);
    }
    goal_ = {whole_.norm(), goal, min_depth, min_depth * max_ratio};
    x_.resize(whole_.variables());
    const std::size_t first_leaf = 3 * graph_.hubs;
    std::copy_n(x.begin(), first_leaf, x_.begin());
    if (whole_.constraints().has_scale) x_.back() = x.back();
    whole_.project(x_);
    fit_leaves(slices_, x_, goal_, std::span(x_).subspan(first_leaf), errors_);
    for (const int leaf : tied_leaves_) {
      errors_[leaf] = 0;
      for (const int k : by_leaf_[leaf]) errors_[leaf] = std::max(errors_[leaf], error(k));
    }
    judge_members(x);

    const auto worst_of = [&](std::size_t begin, std::size_t end) {
      return *std::max_element(errors_.data() + begin, errors_.data() + end);
    };
    list_leaves([&](std::size_t leaf) { return errors_[leaf] > goal && !has_leaf_[leaf]; });
    const double worst =
        std::ranges::max(parallel_results(graph_.leaves, kLeavesPerScan, worst_of));
    const bool has_bad_scale = !whole_.constraints().scale_is_free && !(x_.back() > 0);
    return {x_, has_bad_scale ? kInfinity : worst, violators_.size()};
  }

  void grow() override {
    if (violators_.empty()) return;

    const std::size_t spare =
        ratios_.size() >= kEdgesOfLargeSet ? ratios_.size() / kEdgesPerSpareLeaf : 0;
    const std::size_t most = 3 * violators_.size() + 50 + spare;
    list_leaves([&](std::size_t leaf) {
      return errors_[leaf] > kNearlyViolated * goal_.error && errors_[leaf] <= goal_.error;
    });
    // Ranking by a thousandth of the goal is fine enough, and takes linear time.
    constexpr std::size_t kRanks = 1200;
    const Groups worst_first(kRanks + 1, violators_.size(), [&](std::size_t i) {
      const double rank = 1000 * goal_.error / errors_[violators_[i]];
      return rank < kRanks ? static_cast<std::size_t>(rank) : kRanks;
    });
    std::vector<int> chosen;
    for (const int i : worst_first.items()) {
      chosen.push_back(violators_[i]);
    }

    add_for_each_hub(
        chosen, most, kEdgesPerHub + static_cast<int>(ratios_.size() / graph_.hubs / 4),
        [&](int k, std::span<const int> /*added*/) {
          const double value = error(k);
          return has_leaf_[ends_.leaf[k]] && value <= kNearlyViolated * goal_.error ? -kInfinity
                                                                                    : value;
        });
    violators_.clear();
    restrict_to_members();
  }

 private:
  /// Appends to the violators the leaves that pass a test.
  template <typename Test>
  void list_leaves(const Test& test) {
    const auto find = [&](std::size_t begin, std::size_t end) {
      std::vector<int> found;
      for (std::size_t leaf = begin; leaf < end; ++leaf) {
        if (test(leaf)) found.push_back(static_cast<int>(leaf));
      }
      return found;
    };
    for (const std::vector<int>& found : parallel_results(graph_.leaves, kLeavesPerScan, find)) {
      violators_.insert(violators_.end(), found.begin(), found.end());
    }
  }

  /// If triangulation leaves a leaf of the working set above the goal, its position in `x`, from
  /// the iteration, may be better. It is then measured there.
  void judge_members(std::span<const double> x) {
    set_x_.assign(x.begin(), x.end());
    for (std::size_t i = graph_.hubs; i < nodes_.size(); ++i) {
      const int leaf = nodes_[i] - static_cast<int>(graph_.hubs);
      judged_at_[leaf] =
          errors_[leaf] <= goal_.error || whole_.is_tied(nodes_[i]) ? 0 : static_cast<int>(i);
      if (errors_[leaf] <= goal_.error) continue;
      double inside = 0;
      double outside = 0;
      for (const int k : by_leaf_[leaf]) {
        double& worst = has_edge_[k] ? inside : outside;
        worst = std::max(worst, error(k));
      }
      if (std::max(inside, outside) < errors_[leaf]) {
        errors_[leaf] = std::max(inside, outside);
        std::copy_n(&x[3 * i], 3, &x_[3 * nodes_[i]]);
      }
      if (outside > goal_.error) violators_.push_back(leaf);
    }
  }

  /// The error of an edge in the last extension. It is infinite outside the depth range.
  [[nodiscard]] double error(int k) const {
    const Edge& edge = graph_.edges[k];
    const int node = judged_at_[edge.leaf];
    const double* leaf = node > 0 ? &set_x_[3 * node] : &x_[3 * (graph_.hubs + edge.leaf)];
    const Eigen::Vector3d y = block_of(edge, &x_[3 * edge.hub], leaf);
    const bool in_range = y.z() >= goal_.min_depth && y.z() <= goal_.max_depth;
    return in_range ? ratio_error(goal_.norm, y.x(), y.y(), y.z()) : kInfinity;
  }

  void add(int k) {
    if (has_edge_[k]) return;
    has_edge_[k] = true;
    has_leaf_[ends_.leaf[k]] = true;
    ratios_.push_back(k);
  }

  /// Takes in up to `max_leaves`, in order, until each hub has gained `quota` edges. Each run of a
  /// leaf gives its edge of the highest score, unless that is minus infinity.
  template <typename Score>
  void add_for_each_hub(std::span<const int> leaves, std::size_t max_leaves, int quota,
                        const Score& score) {
    std::vector<int> added(graph_.hubs, 0);
    const auto is_wanted = [&](int k) { return added[ends_.hub[k]] < quota; };
    std::size_t wanting = graph_.hubs - (whole_.constraints().ground >= 0 ? 1 : 0);
    const std::size_t most = ratios_.size() + 3 * graph_.hubs * quota / 2 + 200;
    std::vector<int> picks;
    for (const int leaf : leaves) {
      if (wanting == 0 || max_leaves == 0 || ratios_.size() >= most) break;
      const std::span<const int> edges = by_leaf_[leaf];
      if (std::ranges::none_of(edges, is_wanted)) continue;
      const std::size_t runs = std::min(edges.size(), kRunsPerLeaf);
      picks.clear();
      for (std::size_t run = 0; run < runs; ++run) {
        std::pair<double, int> best{-kInfinity, -1};
        for (std::size_t i = run * edges.size() / runs; i < (run + 1) * edges.size() / runs; ++i) {
          if (!has_edge_[edges[i]]) best = std::max(best, {score(edges[i], added), edges[i]});
        }
        if (best.first > -kInfinity) picks.push_back(best.second);
      }
      if (std::ranges::none_of(picks, is_wanted)) continue;
      --max_leaves;
      for (const int k : picks) {
        add(k);
        wanting -= ++added[ends_.hub[k]] == quota ? 1 : 0;
      }
    }
  }

  /// Adds edges until the members join all the hubs that the whole graph joins.
  void connect(std::span<const int> leaves) {
    DisjointSets parts(graph_.hubs);
    const auto joins = [&](int a, int b) { return parts.join(ends_.hub[a], ends_.hub[b]); };
    const auto anchor_of = [&](int leaf) {
      return has_leaf_[leaf]
                 ? *std::ranges::find_if(by_leaf_[leaf], [&](int k) { return bool{has_edge_[k]}; })
                 : by_leaf_[leaf].front();
    };
    for (const int k : ratios_) joins(anchor_of(ends_.leaf[k]), k);
    for (const int leaf : leaves) {
      if (parts.sets() == (whole_.constraints().ground >= 0 ? 2U : 1U)) break;
      const int anchor = anchor_of(leaf);
      for (const int k : by_leaf_[leaf]) {
        if (!joins(anchor, k)) continue;
        add(anchor);
        add(k);
      }
    }
  }

  /// A hub may have been left out if it is the only one with edges, or has none but its ties'.
  void reach_every_hub() {
    if (whole_.constraints().ties.empty()) return;
    std::vector<bool> is_reached(graph_.hubs + graph_.leaves);
    for (const int node : whole_.nodes_of(ratios_)) is_reached[node] = true;
    for (int k = 0; k < std::ssize(ends_.hub); ++k) {
      for (const int node :
           {ends_.hub[k], whole_.root(static_cast<int>(graph_.hubs) + ends_.leaf[k])}) {
        if (node >= static_cast<int>(graph_.hubs) || is_reached[node]) continue;
        is_reached[node] = true;
        add(k);
      }
    }
  }

  void restrict_to_members() {
    if (static_cast<double>(ratios_.size()) >
        kLargestFraction * static_cast<double>(graph_.edges.size())) {
      part_.reset();
      ratios_.clear();
      return;
    }

    const std::size_t known = part_ ? part_->ratios() : 0;
    part_.reset();  // Its memory serves the next.
    std::vector<int> nodes;
    std::ranges::set_union(nodes_, whole_.nodes_of(std::span(ratios_).subspan(known)),
                           std::back_inserter(nodes));
    nodes_ = std::move(nodes);
    part_ = whole_.restricted(ratios_, nodes_);
  }

  Network& whole_;
  const BipartiteGraph& graph_;
  EdgeEnds ends_;
  Groups by_leaf_;
  Slices slices_;  // Of the leaves that are not tied.
  std::vector<int> tied_leaves_;

  std::vector<bool> has_edge_;
  std::vector<bool> has_leaf_;
  std::vector<int> ratios_;
  std::vector<int> nodes_;
  std::unique_ptr<Program> part_;

  // The last extension.
  LeafGoal goal_;
  LargeVector<double> x_;
  LargeVector<double> errors_;
  std::vector<double> set_x_;
  LargeVector<int> judged_at_;  // The node of set_x_ at which a leaf is judged; 0 for none.
  std::vector<int> violators_;
};

}  // namespace

std::unique_ptr<WorkingSet> Network::working_set() {
  return std::make_unique<LeafWorkingSet>(*this);
}

}  // namespace linf
