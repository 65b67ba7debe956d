// Chooses the witnesses for ConflictSearch in a network. A hub is usually a camera, and a leaf a
// point.
//
// Rays d and e from two hubs meet only if t . (d x e) = 0, where t is the baseline. Divided by what
// one pixel in each ray can change it, that reads |t . m| <= gamma. Two such leaves fix the
// direction of t, and a third can contradict it: the least gamma that suits all three is about
//
//   |det(m1, m2, m3)| / (|t . (m2 x m3)| + |t . (m3 x m1)| + |t . (m1 x m2)|).
//
// So the usual conflict has six edges, and this formula chooses them. An error along the epipolar
// line needs a third hub, and a near miss needs many: each further level takes more hubs, and more
// of the leaves that they share.
#include "problems/network/network_conflicts.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "base/indices.h"

namespace linf {
namespace {

struct Neighbourhood {
  std::size_t hubs;
  std::size_t leaves_per_hub;
};

/// The first two levels try the suspect's own track, and then a pair of hubs. The neighbourhoods
/// come after those.
constexpr int kLevelsBeforeNeighbourhoods = 2;
constexpr std::array<Neighbourhood, 3> kNeighbourhoods{{{3, 1}, {4, 4}, {8, 10}}};
/// The other views of a suspect's leaf to pair it with, and the shared leaves to choose two from.
constexpr std::size_t kPartners = 4;
constexpr std::size_t kSharedLeaves = 24;
/// Limits on the formula's rough estimate, in thresholds. A pair of hubs is tried above the first,
/// and the search for a better pair ends above the second.
constexpr double kPromisingPair = 0.8;
constexpr double kConvincingPair = 2;
/// How many of a hub's leaves are scanned for each that is chosen, and how many at most.
constexpr std::size_t kLeavesPerChoice = 16;
constexpr std::size_t kMaxScannedLeaves = 2000;

class TrackConflicts final : public ConflictSearch {
 public:
  TrackConflicts(const Network& network, Inliers found, double threshold, Search& search)
      : ConflictSearch(std::move(found), threshold, search),
        network_(network),
        ends_(network.graph()),
        by_hub_(ends_.hubs, ends_.hub),
        by_leaf_(ends_.leaves, ends_.leaf),
        is_lost_hub_(ends_.hubs) {
    for (std::size_t hub = 0; hub < ends_.hubs; ++hub) {
      is_lost_hub_[hub] = std::ranges::none_of(by_hub_[hub], [&](int k) { return is_kept(k); });
    }
  }

 private:
  [[nodiscard]] int levels() const override {
    return kLevelsBeforeNeighbourhoods + kNeighbourhoods.size();
  }
  [[nodiscard]] std::size_t small_enough() const override {
    return network_.constraints().ground >= 0 ? 2 : 6;
  }

  [[nodiscard]] bool are_inseparable(std::span<const int> edges) const override {
    const std::span<const int> track = by_leaf_[ends_.leaf[edges.front()]];
    return edges.size() == 1 || (track.size() == 2 && std::ranges::is_permutation(track, edges));
  }

  [[nodiscard]] std::vector<int> with_witnesses(int suspect, int level) const override {
    const std::vector<int> partners = partners_of(suspect);
    if (level == 0) return track_alone(suspect, partners);
    if (level == 1) return pair_of_hubs(suspect, partners);
    return neighbourhood(suspect, partners, kNeighbourhoods[level - kLevelsBeforeNeighbourhoods]);
  }

  [[nodiscard]] Eigen::Vector3d hub_position(int k) const {
    return Eigen::Vector3d::Map(&x()[3 * ends_.hub[k]]);
  }
  [[nodiscard]] bool has_tied_leaf(int k) const {
    return network_.is_tied(ends_.hubs + ends_.leaf[k]);
  }
  /// A hub that has lost all its edges can only be contradicted by those.
  [[nodiscard]] bool can_be_witness(int k) const {
    return is_kept(k) || (is_removed(k) && is_lost_hub_[ends_.hub[k]]);
  }

  /// The m of two edges of one leaf, and their t.
  [[nodiscard]] std::pair<Eigen::Vector3d, Eigen::Vector3d> epipolar(int k, int other) const {
    const auto ray_and_focal_length = [&](int edge) {
      const Eigen::Matrix3d rows = Eigen::Matrix3d::Map(network_.graph().edges[edge].rows.data());
      return std::pair(rows.col(0).cross(rows.col(1)).normalized().eval(), rows.col(0).norm());
    };
    const auto [d, focal_length] = ray_and_focal_length(k);
    const auto [e, other_focal_length] = ray_and_focal_length(other);
    const Eigen::Vector3d t = (hub_position(other) - hub_position(k)).normalized();
    return {
        d.cross(e) / (t.cross(e).norm() / focal_length + t.cross(d).norm() / other_focal_length),
        t};
  }

  /// The other edges of a suspect's leaf: the kept ones if any are left, and those that it misses
  /// by most first.
  [[nodiscard]] std::vector<int> partners_of(int suspect) const {
    const std::span<const int> track = by_leaf_[ends_.leaf[suspect]];
    const bool has_kept = std::ranges::any_of(track, [&](int k) { return is_kept(k); });
    std::vector<std::pair<double, int>> misses;
    for (const int k : track) {
      if (k == suspect || !(has_kept ? is_kept(k) : is_removed(k))) continue;
      const auto [m, t] = epipolar(suspect, k);
      const double miss = ends_.hub[k] == ends_.hub[suspect] ? error(suspect) : std::abs(t.dot(m));
      misses.emplace_back(std::isnan(miss) ? 0 : -miss, k);
    }
    std::ranges::sort(misses);
    std::vector<int> partners;
    partners.reserve(misses.size());
    for (const auto& [miss, k] : misses) partners.push_back(k);
    return partners;
  }

  /// Two edges can contradict each other if they share their hub, or if both hubs are known.
  [[nodiscard]] std::vector<int> track_alone(int suspect, std::span<const int> partners) const {
    const int hub = ends_.hub[suspect];
    const auto partner = std::ranges::find_if(partners, [&](int k) {
      return ends_.hub[k] == hub ||
             (network_.is_constrained(hub) && network_.is_constrained(ends_.hub[k]));
    });
    if (has_tied_leaf(suspect) && network_.is_constrained(hub)) return {suspect};
    if (partner == partners.end()) return {};
    return {suspect, *partner};
  }

  /// Visits a spread of the hub's edges that can be witnesses, until `visit` returns false.
  template <typename Visit>
  void scan(int hub, int suspect, const Visit& visit) const {
    // A prime, so that the steps reach every edge. Neighbours in a file tend to be so in the image.
    constexpr std::size_t kStride = 1000003;
    const std::span<const int> edges = by_hub_[hub];
    const std::size_t first = scattered(suspect, edges.size());
    for (std::size_t i = 0; i < std::min(edges.size(), kMaxScannedLeaves); ++i) {
      const int k = edges[(first + i * kStride) % edges.size()];
      if (ends_.leaf[k] != ends_.leaf[suspect] && can_be_witness(k) && !visit(k)) return;
    }
  }

  [[nodiscard]] std::vector<int> pair_of_hubs(int suspect, std::span<const int> partners) const {
    struct SharedLeaf {
      std::array<int, 2> edges;
      Eigen::Vector3d m;
    };
    std::vector<int> best;
    double best_bound = kPromisingPair * threshold();
    for (const int partner : partners.first(std::min(partners.size(), kPartners))) {
      if (best_bound > kConvincingPair * threshold()) break;
      std::vector<SharedLeaf> shared;
      scan(ends_.hub[suspect], suspect, [&](int k) {
        const std::span<const int> track = by_leaf_[ends_.leaf[k]];
        const auto other = std::ranges::find_if(track, [&](int edge) {
          return ends_.hub[edge] == ends_.hub[partner] && edge != k && can_be_witness(edge);
        });
        if (other != track.end()) shared.push_back({{k, *other}, epipolar(k, *other).first});
        return shared.size() < kSharedLeaves;
      });
      const auto [m, t] = epipolar(suspect, partner);
      for (std::size_t i = 0; i < shared.size(); ++i) {
        for (std::size_t j = 0; j < i; ++j) {
          const SharedLeaf& one = shared[i];
          const SharedLeaf& two = shared[j];
          const Eigen::Vector3d across = one.m.cross(two.m);
          const double bound =
              std::abs(m.dot(across)) / (std::abs(t.dot(across)) + std::abs(t.dot(two.m.cross(m))) +
                                         std::abs(t.dot(m.cross(one.m))));
          if (!(bound > best_bound)) continue;
          best_bound = bound;
          best = {suspect, partner, one.edges[0], one.edges[1], two.edges[0], two.edges[1]};
        }
      }
    }
    return best;
  }

  /// The suspect, and up to `count` edges of its leaf in all. Each is the farthest from those
  /// before, so that they fix the leaf well.
  [[nodiscard]] std::vector<int> spread_views(int suspect, std::vector<int> partners,
                                              std::size_t count) const {
    std::vector<int> views{suspect};
    const auto distance = [&](int k) {
      double nearest = std::numeric_limits<double>::max();
      for (const int view : views) {
        nearest = std::min(nearest, (hub_position(k) - hub_position(view)).norm());
      }
      return nearest;
    };
    while (views.size() < count && !partners.empty()) {
      views.push_back(std::ranges::max(partners, {}, distance));
      std::erase(partners, views.back());
    }
    return views;
  }

  /// Adds the hubs that share the most leaves with the suspect's, until there are `count`.
  void add_neighbours(int suspect, std::size_t count, std::vector<int>& hubs) const {
    std::map<int, int> shared;
    std::size_t scanned = 0;
    scan(ends_.hub[suspect], suspect, [&](int k) {
      for (const int edge : by_leaf_[ends_.leaf[k]]) {
        if (can_be_witness(edge)) ++shared[ends_.hub[edge]];
      }
      return ++scanned < kLeavesPerChoice * count;
    });
    for (const int hub : hubs) shared.erase(hub);
    while (hubs.size() < count && !shared.empty()) {
      const auto most = std::ranges::max_element(shared, {}, [](auto& hub) { return hub.second; });
      hubs.push_back(most->first);
      shared.erase(most);
    }
  }

  [[nodiscard]] std::vector<int> neighbourhood(int suspect, const std::vector<int>& partners,
                                               const Neighbourhood& size) const {
    std::vector<int> edges = spread_views(suspect, partners, size.hubs);
    if (edges.size() == 1 && !has_tied_leaf(suspect)) return {};
    std::vector<int> hubs;
    for (const int k : edges) {
      if (std::ranges::count(hubs, ends_.hub[k]) == 0) hubs.push_back(ends_.hub[k]);
    }
    if (hubs.size() < size.hubs) add_neighbours(suspect, size.hubs, hubs);
    const auto is_inside = [&](int k) {
      return can_be_witness(k) && std::ranges::count(hubs, ends_.hub[k]) > 0;
    };
    std::vector<int> leaves;
    for (const int hub : hubs) {
      // Fixed points make the best witnesses, and then those that the most hubs see.
      std::vector<std::pair<std::size_t, int>> ranked;
      scan(hub, suspect, [&](int k) {
        const int leaf = ends_.leaf[k];
        const std::size_t merit = (has_tied_leaf(k) && has_tied_leaf(suspect) ? size.hubs : 0) +
                                  std::ranges::count_if(by_leaf_[leaf], is_inside);
        if (merit > 1 && std::ranges::count(leaves, leaf) == 0) ranked.emplace_back(merit, leaf);
        return ranked.size() < kLeavesPerChoice * size.leaves_per_hub || has_tied_leaf(suspect);
      });
      std::ranges::stable_sort(ranked, std::ranges::greater(),
                               [](auto& leaf) { return leaf.first; });
      ranked.resize(std::min(ranked.size(), size.leaves_per_hub));
      for (const auto& [merit, leaf] : ranked) {
        // A hub may see a leaf twice.
        if (std::ranges::count(leaves, leaf) > 0) continue;
        leaves.push_back(leaf);
        std::ranges::copy_if(by_leaf_[leaf], std::back_inserter(edges), is_inside);
      }
    }
    return edges;
  }

  const Network& network_;
  EdgeEnds ends_;
  Groups by_hub_;
  Groups by_leaf_;
  std::vector<bool> is_lost_hub_;
};

/// The hubs around a suspect, at each level. Three hold a cycle, but miss an error in their plane.
constexpr std::array<std::size_t, 3> kCycleHubs{4, 8, 32};

/// Where every leaf is a copy of a hub, as in motion, edges contradict each other around cycles.
class CycleConflicts final : public ConflictSearch {
 public:
  CycleConflicts(const Network& network, Inliers found, double threshold, Search& search)
      : ConflictSearch(std::move(found), threshold, search),
        network_(network),
        by_hub_(network.graph().hubs, 2 * network.ratios(),
                [&](std::size_t end) { return hub_at(static_cast<int>(end)); }) {}

 private:
  [[nodiscard]] int levels() const override { return kCycleHubs.size(); }
  [[nodiscard]] std::size_t small_enough() const override { return 3; }

  /// Edge k has the ends 2 k and 2 k + 1.
  [[nodiscard]] int hub_at(int end) const {
    const BipartiteGraph& graph = network_.graph();
    const Edge& edge = graph.edges[end / 2];
    return end % 2 == 0 ? edge.hub : network_.root(static_cast<int>(graph.hubs) + edge.leaf);
  }

  /// Grows a set of hubs from the suspect's two, each time by the one with the most edges into it.
  [[nodiscard]] std::vector<int> with_witnesses(int suspect, int level) const override {
    std::vector<int> edges{suspect};
    std::vector<int> hubs;
    std::map<int, int> edges_into_set;
    const auto add = [&](int hub) {
      edges_into_set.erase(hub);
      for (const int end : by_hub_[hub]) {
        if (!is_kept(end / 2)) continue;
        if (const int other = hub_at(end ^ 1); std::ranges::count(hubs, other) > 0) {
          edges.push_back(end / 2);
        } else {
          ++edges_into_set[other];
        }
      }
      hubs.push_back(hub);
    };
    add(hub_at(2 * suspect));
    add(hub_at(2 * suspect + 1));
    while (hubs.size() < kCycleHubs[level] && !edges_into_set.empty()) {
      add(std::ranges::max_element(edges_into_set, {}, [](auto& hub) {
            return hub.second;
          })->first);
    }
    return edges;
  }

  const Network& network_;
  Groups by_hub_;
};

}  // namespace

std::unique_ptr<ConflictSearch> network_conflict_search(const Network& network, Inliers found,
                                                        double threshold, Search& search) {
  if (!network.constraints().ties.empty()) network.project(found.x);
  const bool has_free_leaves = network.has_free_leaves();
  if (!has_free_leaves && network.constraints().ground < 0) {
    return std::make_unique<CycleConflicts>(network, std::move(found), threshold, search);
  }
  if (has_free_leaves || network.graph().hubs > 2) {
    return std::make_unique<TrackConflicts>(network, std::move(found), threshold, search);
  }
  // One camera and the ground, as in resection: any edges will do as witnesses.
  return std::make_unique<ConflictSearch>(std::move(found), threshold, search);
}

}  // namespace linf
