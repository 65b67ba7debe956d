#include "problems/known_rotations/scene_network.h"

#include <algorithm>
#include <atomic>

#include "base/disjoint_sets.h"
#include "base/parallel.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

constexpr std::size_t kEdgesPerPiece = 4096;

/// Numbers from 0, in their own order, the cameras or the points that some observations name.
class Numbering {
 public:
  Numbering(const Scene& scene, std::span<const int> observations, int Observation::*end,
            std::size_t count) {
    // A table of all the scene's items would make a scene of many small parts quadratic.
    if (count > 16 * observations.size()) {
      for (const int k : observations) items_.push_back(scene.observations[k].*end);
      std::ranges::sort(items_);
      items_.erase(std::unique(items_.begin(), items_.end()), items_.end());
      return;
    }
    std::vector<std::atomic<bool>> is_named(count);
    parallel_ranges(observations.size(), kEdgesPerPiece, [&](std::size_t first, std::size_t last) {
      for (const int k : observations.subspan(first, last - first)) {
        std::atomic<bool>& flag = is_named[scene.observations[k].*end];
        if (!flag.load(std::memory_order_relaxed)) flag.store(true, std::memory_order_relaxed);
      }
    });
    places_.resize(count);
    items_.reserve(std::min(count, observations.size()));
    for (std::size_t item = 0; item < count; ++item) {
      places_[item] = static_cast<int>(items_.size());
      if (is_named[item]) items_.push_back(static_cast<int>(item));
    }
  }

  [[nodiscard]] const std::vector<int>& items() const { return items_; }

  [[nodiscard]] int place_of(int item) const {
    if (!places_.empty()) return places_[item];
    return static_cast<int>(std::ranges::lower_bound(items_, item) - items_.begin());
  }

 private:
  std::vector<int> items_;
  LargeVector<int> places_;
};

/// An edge acts on leaf minus hub, which is C - X when the points are the hubs.
template <typename Number>
std::array<Number, 9> edge_rows(const Scene& scene, int observation, bool cameras_are_hubs) {
  std::array<Number, 9> rows = observation_rows<Number>(scene, observation);
  if (!cameras_are_hubs) {
    for (Number& entry : rows) entry = -entry;
  }
  return rows;
}

}  // namespace

SceneNetwork::SceneNetwork(const Scene& scene, std::span<const int> observations,
                           const Options& options)
    : scene_(scene),
      observations_(observations.begin(), observations.end()),
      network_(build_graph(), options.norm, options.max_depth_ratio, [this](int edge) {
        return edge_rows<Interval>(scene_, observations_[edge], cameras_are_hubs());
      }) {}

BipartiteGraph SceneNetwork::build_graph() {
  const Numbering cameras(scene_, observations_, &Observation::camera, scene_.cameras.size());
  const Numbering points(scene_, observations_, &Observation::point, scene_.points.size());
  cameras_ = cameras.items();
  points_ = points.items();

  BipartiteGraph graph{std::min(cameras_.size(), points_.size()),
                       std::max(cameras_.size(), points_.size())};
  graph.edges.resize(observations_.size());
  parallel_ranges(observations_.size(), kEdgesPerPiece, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      const Observation& observation = scene_.observations[observations_[k]];
      int hub = cameras.place_of(observation.camera);
      int leaf = points.place_of(observation.point);
      if (!cameras_are_hubs()) std::swap(hub, leaf);
      graph.edges[k] = {hub, leaf, edge_rows<double>(scene_, observations_[k], cameras_are_hubs())};
    }
  });
  return graph;
}

Eigen::Vector3d SceneNetwork::camera_in(std::span<const double> x, std::size_t i) const {
  return Eigen::Vector3d::Map(&x[3 * (first_camera() + i)]);
}

Eigen::Vector3d SceneNetwork::point_in(std::span<const double> x, std::size_t i) const {
  return Eigen::Vector3d::Map(&x[3 * (first_point() + i)]);
}

std::vector<double> SceneNetwork::stored_point(const Scene& scene) const {
  std::vector<double> x(network_.variables());
  for (std::size_t i = 0; i < cameras_.size(); ++i) {
    Eigen::Vector3d::Map(&x[3 * (first_camera() + i)]) = scene.cameras[cameras_[i]].centre();
  }
  for (std::size_t i = 0; i < points_.size(); ++i) {
    Eigen::Vector3d::Map(&x[3 * (first_point() + i)]) = scene.points[points_[i]];
  }
  return x;
}

std::vector<double> SceneNetwork::point_from(const SceneNetwork& whole,
                                             std::span<const double> x) const {
  std::vector<double> own(network_.variables());
  const auto copy = [&](const std::vector<int>& items, std::size_t first,
                        const std::vector<int>& all_items, std::size_t first_of_all) {
    for (std::size_t i = 0; i < items.size(); ++i) {
      const auto place = std::ranges::lower_bound(all_items, items[i]) - all_items.begin();
      std::copy_n(&x[3 * (first_of_all + place)], 3, &own[3 * (first + i)]);
    }
  };
  copy(cameras_, first_camera(), whole.cameras_, whole.first_camera());
  copy(points_, first_point(), whole.points_, whole.first_point());
  return own;
}

Groups SceneNetwork::pieces(std::span<const int> edges) const {
  const BipartiteGraph& whole = graph();
  DisjointSets sets(whole.hubs + whole.leaves);
  for (const int k : edges) {
    sets.join(whole.edges[k].hub, static_cast<int>(whole.hubs) + whole.edges[k].leaf);
  }
  std::vector<int> piece_of_root(whole.hubs + whole.leaves, -1);
  const auto piece_of = [&](std::size_t i) -> int& {
    return piece_of_root[sets.find(whole.edges[edges[i]].hub)];
  };
  int count = 0;
  for (std::size_t i = 0; i < edges.size(); ++i) {
    if (piece_of(i) < 0) piece_of(i) = count++;
  }
  Groups groups(count, edges.size(), piece_of);
  for (int piece = 0; piece < count; ++piece) {
    for (int& item : groups[piece]) item = edges[item];
  }
  return groups;
}

std::vector<double> SceneNetwork::trivial_point() const {
  std::vector<double> x(network_.variables());
  for (std::size_t i = 0; i < cameras_.size(); ++i) {
    Eigen::Vector3d::Map(&x[3 * (first_camera() + i)]) =
        -scene_.cameras[cameras_[i]].image_from_world.block<1, 3>(2, 0).normalized();
  }
  return x;
}

}  // namespace linf
