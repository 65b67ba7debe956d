// Two cameras that share two points are rigid, up to shift and scale, and so is a rigid set with
// any node that has two neighbours in it. Nearly every scene is shown to be rigid by growing such a
// set. Otherwise a hinge is sought: a cut vertex of the camera-point graph, by Hopcroft and
// Tarjan's search.
#include "problems/known_rotations/hinge.h"

#include <algorithm>
#include <vector>

#include "base/indices.h"

namespace linf {
namespace {

/// Cameras come first, then points. It has the points whose number has no bit of `skip_mask` set.
class TrackGraph {
 public:
  TrackGraph(const SceneNetwork& part, int skip_mask)
      : cameras_(static_cast<int>(part.cameras().size())) {
    for (const Edge& edge : part.graph().edges) {
      if ((part.point_of(edge) & skip_mask) != 0) continue;
      ends_.push_back(part.camera_of(edge));
      ends_.push_back(cameras_ + part.point_of(edge));
    }
    at_node_ = Groups(cameras_ + part.points().size(), ends_.size(),
                      [&](std::size_t end) { return ends_[end]; });
  }

  [[nodiscard]] int cameras() const { return cameras_; }
  [[nodiscard]] std::size_t nodes() const { return at_node_.size(); }
  [[nodiscard]] std::size_t degree(int node) const { return at_node_[node].size(); }
  [[nodiscard]] int neighbour(int node, std::size_t i) const {
    return ends_[at_node_[node][i] ^ 1];
  }

 private:
  int cameras_;
  std::vector<int> ends_;  // Each edge's two, side by side.
  Groups at_node_;
};

/// A camera that shares two points with this one; -1 for none.
int rigid_partner(const TrackGraph& graph, int camera) {
  std::vector<int> shared_point(graph.cameras(), -1);
  for (std::size_t i = 0; i < graph.degree(camera); ++i) {
    const int point = graph.neighbour(camera, i);
    for (std::size_t j = 0; j < graph.degree(point); ++j) {
      const int other = graph.neighbour(point, j);
      if (other != camera && shared_point[other] >= 0 && shared_point[other] != point) return other;
      shared_point[other] = point;
    }
  }
  return -1;
}

bool grows_rigid(const TrackGraph& graph) {
  const int first = std::ranges::max(first_indices(graph.cameras()), {},
                                     [&](int camera) { return graph.degree(camera); });
  const int second = rigid_partner(graph, first);
  if (second < 0) return graph.cameras() == 1;
  // For each node, its first neighbour in the set, or itself once it has joined.
  std::vector<int> held_by(graph.nodes(), -1);
  std::vector<int> rigid{held_by[first] = first, held_by[second] = second};
  int cameras = 2;
  for (std::size_t next = 0; next < rigid.size() && cameras < graph.cameras(); ++next) {
    const int node = rigid[next];
    for (std::size_t i = 0; i < graph.degree(node); ++i) {
      const int other = graph.neighbour(node, i);
      if (held_by[other] < 0) held_by[other] = node;
      if (held_by[other] == node || held_by[other] == other) continue;
      rigid.push_back(held_by[other] = other);
      cameras += other < graph.cameras() ? 1 : 0;
    }
  }
  return cameras == graph.cameras();
}

/// Searches from camera 0. It is -1 if there is none.
int cut_vertex(const TrackGraph& graph) {
  struct Visit {
    int order = 0;  // From 1.
    int lowest = 0;
    std::size_t next = 0;
  };
  std::vector<Visit> visits(graph.nodes());
  visits[0] = {1, 1};
  std::vector<int> path{0};
  int found = -1;
  int visited = 1;
  int branches_at_root = 0;
  while (true) {
    const int node = path.back();
    Visit& visit = visits[node];
    if (visit.next < graph.degree(node)) {
      const int other = graph.neighbour(node, visit.next++);
      if (visits[other].order == 0) {
        ++visited;
        visits[other] = {visited, visited};
        path.push_back(other);
      }
      visit.lowest = std::min(visit.lowest, visits[other].order);
      continue;
    }
    path.pop_back();
    if (path.empty()) return found;
    Visit& parent = visits[path.back()];
    parent.lowest = std::min(parent.lowest, visit.lowest);
    const bool is_lone_point = node >= graph.cameras() && visited == visit.order;
    if (visit.lowest < parent.order || is_lone_point) continue;
    if (path.size() > 1 || ++branches_at_root > 1) found = path.back();
  }
}

}  // namespace

Freedom find_freedom(const SceneNetwork& part) {
  // If a sample of the points holds all the cameras together firmly, the others cannot undo that.
  constexpr int kOneInSixteen = 15;
  if (grows_rigid(TrackGraph(part, kOneInSixteen))) return {};
  const TrackGraph graph(part, 0);
  if (grows_rigid(graph)) return {};
  if (const int node = cut_vertex(graph); node >= 0) {
    return {node < graph.cameras() ? Hinge{true, part.cameras()[node]}
                                   : Hinge{false, part.points()[node - graph.cameras()]}};
  }
  return {.may_flex = true};
}

}  // namespace linf
