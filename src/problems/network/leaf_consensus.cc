// A leaf is tried where it is, then fitted to all its edges, then to pairs of them, and then to the
// edges that agree and the nearest one that does not. Each batch of trials is a graph of its own,
// with a leaf per trial, so that the vectorised leaf fit does the work.
#include "problems/network/leaf_consensus.h"

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"
#include "base/parallel.h"

namespace linf {
namespace {

constexpr std::size_t kLeavesPerPiece = 512;
constexpr std::size_t kMaxPairs = 16;
constexpr int kMaxGrowthRounds = 12;
/// No refit brings in an edge whose error is this many times the goal, unless depth was loose.
constexpr double kReach = 4;

struct Score {
  std::size_t fitting = 0;
  double squares = kInfinity;

  [[nodiscard]] bool beats(const Score& other) const {
    return std::pair(other.fitting, squares) < std::pair(fitting, other.squares);
  }
};

/// The search over one range of leaves.
class Consensus {
 public:
  Consensus(const BipartiteGraph& graph, const Groups& by_leaf, const LeafGoal& goal,
            std::span<double> x, std::span<Score> scores)
      : graph_(graph), by_leaf_(by_leaf), goal_(goal), x_(x), scores_(scores) {}

  void place(std::size_t begin, std::size_t end, std::span<char> fits) {
    std::vector<int> open;
    for (auto leaf = static_cast<int>(begin); leaf < static_cast<int>(end); ++leaf) {
      consider(leaf, position(leaf));
      if (!settled(leaf)) open.push_back(leaf);
    }
    for (const int leaf : open) propose(leaf, by_leaf_[leaf]);
    try_proposals();
    for (const int leaf : open) propose_pairs(leaf);
    try_proposals();
    for (int round = 0; round < kMaxGrowthRounds && !open.empty(); ++round) {
      for (const int leaf : open) propose_growth(leaf);
      open = try_proposals();
    }
    for (auto leaf = static_cast<int>(begin); leaf < static_cast<int>(end); ++leaf) {
      for (const int k : by_leaf_[leaf]) fits[k] = error(k, position(leaf)) <= goal_.error ? 1 : 0;
    }
  }

 private:
  [[nodiscard]] double* position(int leaf) const { return &x_[3 * (graph_.hubs + leaf)]; }
  [[nodiscard]] bool settled(int leaf) const {
    return scores_[leaf].fitting == by_leaf_[leaf].size();
  }

  [[nodiscard]] double error(int k, const double* at) const {
    const Edge& edge = graph_.edges[k];
    const Eigen::Vector3d y = Eigen::Matrix3d::Map(edge.rows.data()).transpose() *
                              (Eigen::Vector3d::Map(at) - Eigen::Vector3d::Map(&x_[3 * edge.hub]));
    const bool in_range = y.z() >= goal_.min_depth && y.z() <= goal_.max_depth;
    return in_range ? ratio_error(goal_.norm, y.x(), y.y(), y.z()) : kInfinity;
  }

  /// Moves the leaf there if that is better. Returns whether more edges fit.
  bool consider(int leaf, const double* at) {
    Score score{0, 0};
    for (const int k : by_leaf_[leaf]) {
      const double size = error(k, at);
      if (size > goal_.error) continue;
      ++score.fitting;
      score.squares += size * size;
    }
    if (!score.beats(scores_[leaf]) || !Eigen::Vector3d::Map(at).allFinite()) return false;
    Eigen::Vector3d::Map(position(leaf)) = Eigen::Vector3d::Map(at);
    return std::exchange(scores_[leaf], score).fitting < score.fitting;
  }

  void propose(int leaf, std::span<const int> edges) {
    for (const int k : edges) {
      trials_.edges.push_back(
          {graph_.edges[k].hub, static_cast<int>(owners_.size()), graph_.edges[k].rows});
    }
    owners_.push_back(leaf);
  }

  /// Pairs that lie far apart in the track come first: they fix the depth best.
  void propose_pairs(int leaf) {
    const std::span<const int> edges = by_leaf_[leaf];
    const std::size_t count = edges.size();
    if (count < 3 || 3 * scores_[leaf].fitting > 2 * count) return;
    const std::size_t stride = (count + kMaxPairs - 1) / kMaxPairs;
    std::size_t proposed = 0;
    for (std::size_t apart = count / 2; apart > 0; --apart) {
      for (std::size_t i = 0; i < (2 * apart == count ? apart : count); i += stride) {
        if (proposed++ == kMaxPairs) return;
        propose(leaf, std::array{edges[i], edges[(i + apart) % count]});
      }
    }
  }

  void propose_growth(int leaf) {
    if (settled(leaf)) return;
    agreeing_.clear();
    std::pair nearest{kInfinity, -1};
    std::pair next = nearest;
    for (const int k : by_leaf_[leaf]) {
      std::pair candidate{error(k, position(leaf)), k};
      if (candidate.first <= goal_.error) {
        agreeing_.push_back(k);
        continue;
      }
      if (candidate < nearest) std::swap(candidate, nearest);
      next = std::min(next, candidate);
    }
    for (const auto& [size, k] : {nearest, next}) {
      if (k < 0 || (size > kReach * goal_.error && agreeing_.size() > 3)) break;
      agreeing_.push_back(k);
      propose(leaf, agreeing_);
      agreeing_.pop_back();
    }
  }

  /// Returns the leaves that gained an edge.
  std::vector<int> try_proposals() {
    std::vector<int> gained;
    if (owners_.empty()) return gained;
    trials_.hubs = graph_.hubs;
    trials_.leaves = owners_.size();
    std::vector<double> places(3 * owners_.size());
    std::vector<double> errors(owners_.size());
    const Slices slices(trials_, edges_by_leaf(trials_), first_indices(owners_.size()));
    fit_leaves(slices, x_, goal_, places, errors);
    for (std::size_t i = 0; i < owners_.size(); ++i) {
      const int leaf = owners_[i];
      if (consider(leaf, &places[3 * i]) && (gained.empty() || gained.back() != leaf)) {
        gained.push_back(leaf);
      }
    }
    owners_.clear();
    trials_.edges.clear();
    return gained;
  }

  const BipartiteGraph& graph_;
  const Groups& by_leaf_;
  const LeafGoal& goal_;
  std::span<double> x_;
  std::span<Score> scores_;
  BipartiteGraph trials_;
  std::vector<int> owners_;  // The leaf behind each trial.
  std::vector<int> agreeing_;
};

}  // namespace

std::vector<int> place_by_consensus(const BipartiteGraph& graph, const Groups& by_leaf,
                                    const LeafGoal& goal, std::span<double> x) {
  std::vector<Score> scores(graph.leaves);
  std::vector<char> fits(graph.edges.size());
  parallel_ranges(graph.leaves, kLeavesPerPiece, [&](std::size_t begin, std::size_t end) {
    Consensus(graph, by_leaf, goal, x, scores).place(begin, end, fits);
  });
  std::vector<int> fitting = first_indices(fits.size());
  std::erase_if(fitting, [&](int k) { return fits[k] == 0; });
  return fitting;
}

}  // namespace linf
