#include "geometry/scene_network.h"

#include <algorithm>

#include "base/disjoint_sets.h"
#include "base/memory.h"
#include "base/parallel.h"
#include "scene/observation_rows.h"

namespace linf {
namespace {

/// As renumber, in a time that does not depend on how far apart the items are.
std::vector<int> renumber_scattered(std::vector<int>& items) {
  std::vector<int> distinct = items;
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  for (int& item : items) {
    item = static_cast<int>(std::ranges::lower_bound(distinct, item) - distinct.begin());
  }
  return distinct;
}

/// Renumbers `items` from 0, keeping their order, and returns the old number of each new one.
std::vector<int> renumber(std::vector<int>& items) {
  const auto [least, greatest] = std::ranges::minmax(items);
  if (static_cast<std::size_t>(greatest - least) > 16 * items.size())
    return renumber_scattered(items);
  std::vector<int> place(greatest - least + 1, -1);
  for (const int item : items) place[item - least] = 0;
  std::vector<int> distinct;
  for (int item = least; item <= greatest; ++item) {
    if (place[item - least] < 0) continue;
    place[item - least] = static_cast<int>(distinct.size());
    distinct.push_back(item);
  }
  for (int& item : items) item = place[item - least];
  return distinct;
}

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

conic::BipartiteGraph SceneNetwork::build_graph() {
  std::vector<int> hub(observations_.size());
  std::vector<int> leaf(observations_.size());
  for (std::size_t k = 0; k < observations_.size(); ++k) {
    hub[k] = scene_.observations[observations_[k]].camera;
    leaf[k] = scene_.observations[observations_[k]].point;
  }
  cameras_ = renumber(hub);
  points_ = renumber(leaf);
  if (!cameras_are_hubs()) hub.swap(leaf);

  conic::BipartiteGraph graph{std::min(cameras_.size(), points_.size()),
                              std::max(cameras_.size(), points_.size())};
  allocate_large(graph.edges, observations_.size());
  parallel_ranges(observations_.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      graph.edges[k] = {hub[k], leaf[k],
                        edge_rows<double>(scene_, observations_[k], cameras_are_hubs())};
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

conic::Groups SceneNetwork::pieces(std::span<const int> edges) const {
  const conic::BipartiteGraph& whole = graph();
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
  conic::Groups groups(count, edges.size(), piece_of);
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
