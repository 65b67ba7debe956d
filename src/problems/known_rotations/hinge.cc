// A hinge is a cut vertex of the camera-point graph, found by Hopcroft and Tarjan's search.
#include "problems/known_rotations/hinge.h"

#include <algorithm>
#include <vector>

namespace linf {
namespace {

struct Walk {
  /// Cameras come first, then points; -1 for none.
  int cut_vertex = -1;
  std::size_t cameras_reached = 0;
};

/// Searches from camera 0, through the points whose number has no bit of `skip_mask` set.
Walk walk(const SceneNetwork& part, int skip_mask) {
  const auto cameras = static_cast<int>(part.cameras().size());
  const std::size_t nodes = cameras + part.points().size();
  std::vector<int> ends;  // Each edge's two, side by side.
  for (const Edge& edge : part.graph().edges) {
    if ((part.point_of(edge) & skip_mask) != 0) continue;
    ends.push_back(part.camera_of(edge));
    ends.push_back(cameras + part.point_of(edge));
  }
  const Groups at_node(nodes, ends.size(), [&](std::size_t end) { return ends[end]; });

  struct Visit {
    int order = 0;  // From 1.
    int lowest = 0;
    std::size_t next = 0;
  };
  std::vector<Visit> visits(nodes);
  visits[0] = {1, 1};
  std::vector<int> path{0};
  Walk found{.cameras_reached = 1};
  int visited = 1;
  int branches_at_root = 0;
  while (true) {
    const int node = path.back();
    Visit& visit = visits[node];
    if (visit.next < at_node[node].size()) {
      const int other = ends[at_node[node][visit.next++] ^ 1];
      if (visits[other].order == 0) {
        ++visited;
        visits[other] = {visited, visited};
        path.push_back(other);
        found.cameras_reached += other < cameras ? 1 : 0;
      }
      visit.lowest = std::min(visit.lowest, visits[other].order);
      continue;
    }
    path.pop_back();
    if (path.empty()) return found;
    Visit& parent = visits[path.back()];
    parent.lowest = std::min(parent.lowest, visit.lowest);
    const bool is_lone_point = node >= cameras && visited == visit.order;
    if (visit.lowest < parent.order || is_lone_point) continue;
    if (path.size() > 1 || ++branches_at_root > 1) found.cut_vertex = path.back();
  }
}

}  // namespace

std::optional<Hinge> find_hinge(const SceneNetwork& part) {
  // If a sample of the points holds all the cameras together firmly, the others cannot undo that.
  constexpr int kOneInSixteen = 15;
  const std::size_t cameras = part.cameras().size();
  Walk found = walk(part, kOneInSixteen);
  if (found.cut_vertex >= 0 || found.cameras_reached < cameras) found = walk(part, 0);
  if (found.cut_vertex < 0) return std::nullopt;
  const auto node = static_cast<std::size_t>(found.cut_vertex);
  return node < cameras ? Hinge{true, part.cameras()[node]}
                        : Hinge{false, part.points()[node - cameras]};
}

}  // namespace linf
