#include "mapper/placement/tracks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <unordered_map>
#include <utility>

#include "linf/error.h"

namespace linf {
namespace {

/// Union-find on keypoints, where each knows its root and each track is a ring of its keypoints.
class TrackForest {
 public:
  TrackForest(const Database& database, const Pairs& pairs, std::span<const TrackElement> seeds)
      : first_node_(database.images.size(), -1), stamps_(database.images.size()) {
    std::size_t count = 0;
    for (const ImagePair* pair : pairs) first_node_[pair->first] = first_node_[pair->second] = 0;
    for (const TrackElement& seed : seeds) first_node_[seed.image] = 0;
    for (std::size_t image = 0; image < first_node_.size(); ++image) {
      count += first_node_[image] == 0 ? database.images[image].keypoints.size() : 0;
    }
    roots_.reserve(count);
    nodes_.reserve(count);
    for (int image = 0; image < std::ssize(first_node_); ++image) {
      if (first_node_[image] < 0) continue;
      first_node_[image] = static_cast<int>(nodes_.size());
      for (std::size_t i = 0; i < database.images[image].keypoints.size(); ++i) {
        roots_.push_back(static_cast<int>(nodes_.size()));
        nodes_.push_back({std::uint64_t{1} << (image % 64), roots_.back(), image});
      }
    }
    const auto root_of = [&](const TrackElement& seed) {
      return roots_[first_node_[seed.image] + seed.keypoint];
    };
    for (std::size_t k = 1; k < seeds.size(); ++k) {
      if (seeds[k].point == seeds[k - 1].point) join(root_of(seeds[k - 1]), root_of(seeds[k]));
    }
  }

  void join(const ImagePair& pair) {
    const int* const first = &roots_[first_node_[pair.first]];
    const int* const second = &roots_[first_node_[pair.second]];
    for (const auto& match : pair.matches) join(first[match[0]], second[match[1]]);
  }

  /// Tracks go by their first keypoint, and each by image.
  [[nodiscard]] std::vector<TrackElement> elements() const {
    struct Slot {
      int point = -1;
      int next = 0;
    };
    std::vector<Slot> slots(nodes_.size());
    std::vector<TrackElement> list(
        std::ranges::count_if(roots_, [&](int root) { return nodes_[root].size > 1; }));
    Slot unused{0, 0};
    for (int node = 0; node < std::ssize(nodes_); ++node) {
      const int size = nodes_[roots_[node]].size;
      if (size == 1) continue;
      Slot& slot = slots[roots_[node]];
      if (slot.point < 0) slot = std::exchange(unused, {unused.point + 1, unused.next + size});
      const int image = nodes_[node].image;
      list[slot.next++] = {slot.point, image, node - first_node_[image]};
    }
    return list;
  }

 private:
  /// From this length on a track keeps a flag for each image, since walking it at every join would
  /// cost the square of its length.
  static constexpr int kLongTrack = 48;

  struct Node {
    /// At a root: a bit for each image of its track, modulo 64.
    std::uint64_t images;
    int next;
    int image;
    /// At a root.
    int size = 1;
    /// At a root: the last root that it could not join. That stays so, however the two grow.
    int refused = -1;
  };

  /// Of two roots.
  void join(int a, int b) {
    if (a == b) return;
    if (nodes_[a].size < nodes_[b].size) std::swap(a, b);
    if (share_an_image(a, b)) return;
    if (nodes_[a].size >= kLongTrack) {
      std::vector<bool>& has_image = images_of_long_track(a);
      for_track(b, [&](int node) { has_image[nodes_[node].image] = true; });
      long_tracks_.erase(b);
    }
    for_track(b, [&](int node) { roots_[node] = a; });
    nodes_[a].size += nodes_[b].size;
    nodes_[a].images |= nodes_[b].images;
    std::swap(nodes_[a].next, nodes_[b].next);
  }

  template <typename Visit>
  void for_track(int root, const Visit& visit) const {
    int node = root;
    do {
      visit(node);
      node = nodes_[node].next;
    } while (node != root);
  }

  std::vector<bool>& images_of_long_track(int root) {
    const auto [entry, is_new] = long_tracks_.try_emplace(root, stamps_.size());
    std::vector<bool>& has_image = entry->second;
    if (is_new) for_track(root, [&](int node) { has_image[nodes_[node].image] = true; });
    return has_image;
  }

  /// The track of `a` is the longer.
  [[nodiscard]] bool share_an_image(int a, int b) {
    if ((nodes_[a].images & nodes_[b].images) == 0) return false;
    if (stamps_.size() <= 64 || nodes_[a].refused == b || nodes_[b].refused == a) return true;
    bool shared = false;
    if (nodes_[a].size >= kLongTrack) {
      const std::vector<bool>& has_image = images_of_long_track(a);
      for_track(b, [&](int node) { shared = shared || has_image[nodes_[node].image]; });
    } else {
      ++stamp_;
      for_track(a, [&](int node) { stamps_[nodes_[node].image] = stamp_; });
      for_track(b, [&](int node) { shared = shared || stamps_[nodes_[node].image] == stamp_; });
    }
    if (shared) {
      nodes_[a].refused = b;
      nodes_[b].refused = a;
    }
    return shared;
  }

  std::vector<int> first_node_;  // Of each image; -1 if no pair has it.
  std::vector<int> roots_;
  std::vector<Node> nodes_;
  std::vector<std::uint64_t> stamps_;  // Of each image.
  std::uint64_t stamp_ = 0;
  std::unordered_map<int, std::vector<bool>> long_tracks_;  // By root.
};

}  // namespace

std::vector<TrackElement> join_tracks(const Database& database, Pairs pairs,
                                      std::span<const TrackElement> seeds) {
  std::erase_if(pairs, [](auto* pair) { return pair->matches.empty(); });
  std::ranges::stable_sort(pairs, std::ranges::greater(),
                           [](auto* pair) { return pair->matches.size(); });
  TrackForest forest(database, pairs, seeds);
  for (const ImagePair* pair : pairs) forest.join(*pair);
  return forest.elements();
}

std::vector<TrackElement> join_tracks(const Database& database, const std::vector<ImagePair>& pairs,
                                      std::span<const TrackElement> seeds) {
  Pairs borrowed;
  for (const ImagePair& pair : pairs) borrowed.push_back(&pair);
  return join_tracks(database, std::move(borrowed), seeds);
}

std::vector<TrackElement> build_tracks(const Database& database, const std::vector<int>& pairs,
                                       const RunControl& run) {
  const Stage stage(database, {}, run);
  stage.begin("tracks");
  Pairs chosen;
  for (const int pair : pairs) {
    if (static_cast<std::size_t>(pair) >= database.pairs.size()) {
      throw Error(fmt::format("there is no pair {}: the database has {}, counted from 0", pair,
                              database.pairs.size()));
    }
    chosen.push_back(&database.pairs[pair]);
  }
  return join_tracks(database, std::move(chosen));
}

}  // namespace linf
