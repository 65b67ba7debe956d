#include "problems/known_rotations/tied_part.h"

#include <algorithm>
#include <map>

#include "base/disjoint_sets.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// Shorter rig offsets are the rounding error of cameras that share a centre.
constexpr double kShortestOffset = 1e-12;

Normalisation known_frame(const Ties& ties, const TiedPart& part, std::span<const int> boxes) {
  std::vector<double> rows;
  const auto add = [&](const Eigen::Vector3d& row) {
    rows.insert(rows.end(), row.begin(), row.end());
  };
  for (const int item : part.items) {
    if (ties.is_grounded(item)) add(ties.grounded_position(item));
  }
  for (const int box : boxes) {
    add((ties.known().centre_boxes[box].min + ties.known().centre_boxes[box].max) / 2);
  }
  return Normalisation(
      Eigen::Matrix3Xd::Map(rows.data(), 3, static_cast<Eigen::Index>(rows.size() / 3))
          .transpose());
}

/// The longest distance between two of the part's cameras that a free rig sets.
double rig_size(const Ties& ties, const TiedPart& part) {
  std::map<int, int> first_of_root;
  double size = 0;
  for (const int item : part.items) {
    if (item >= ties.item_of_point(0) || ties.is_grounded(item)) continue;
    const int first = first_of_root.try_emplace(ties.root(item), item).first->second;
    size = std::max(size, (ties.offset(item) - ties.offset(first)).norm());
  }
  return size;
}

}  // namespace

int place_in(const std::vector<int>& ascending, int value) {
  const auto found = std::ranges::lower_bound(ascending, value);
  return found != ascending.end() && *found == value ? static_cast<int>(found - ascending.begin())
                                                     : -1;
}

std::vector<TiedPart> tied_parts(const Ties& ties) {
  const std::vector<Observation>& observations = ties.scene().observations;
  DisjointSets sets(ties.items());
  std::vector<bool> observed(ties.items());
  for (const Observation& observation : observations) {
    sets.join(observation.camera, ties.item_of_point(observation.point));
    observed[observation.camera] = observed[ties.item_of_point(observation.point)] = true;
  }
  for (int item = 0; item < ties.items(); ++item) {
    if (!ties.is_grounded(item)) sets.join(item, ties.root(item));
  }
  std::vector<int> part_of_set(ties.items(), -1);
  std::vector<TiedPart> parts;
  for (std::size_t k = 0; k < observations.size(); ++k) {
    int& part = part_of_set[sets.find(observations[k].camera)];
    if (part < 0) part = static_cast<int>(parts.size());
    parts.resize(std::max<std::size_t>(parts.size(), part + 1));
    parts[part].observations.push_back(static_cast<int>(k));
  }
  for (int item = 0; item < ties.items(); ++item) {
    const int part = part_of_set[sets.find(item)];
    if (part < 0) continue;
    if (observed[item]) parts[part].items.push_back(item);
    if (ties.root(item) == item && !ties.is_fixed(item)) parts[part].free_roots.push_back(item);
  }
  for (std::size_t box = 0; box < ties.known().centre_boxes.size(); ++box) {
    const int camera = ties.known().centre_boxes[box].camera;
    const int part = part_of_set[sets.find(camera)];
    if (part >= 0 && !ties.is_grounded(camera)) parts[part].boxes.push_back(static_cast<int>(box));
  }
  return parts;
}

PartGraph::PartGraph(const Ties& ties, const TiedPart& part)
    : frame(known_frame(ties, part, part.boxes)) {
  const double rig = rig_size(ties, part);
  if (rig > kShortestOffset && !frame.has_extent) frame.unit = rig;
  has_known_distance = rig > kShortestOffset || known_frame(ties, part, {}).has_extent;

  // From each item's node to the item, in local units.
  std::vector<IntervalVector> reach(part.items.size());
  for (std::size_t i = 0; i < reach.size(); ++i) {
    const int item = part.items[i];
    const Eigen::Vector3d anchor = ties.stored_position(ties.root(item));
    for (int j = 0; j < 3; ++j) {
      reach[i][j] = ties.exact_offset(item)[j] / frame.unit;
      if (ties.is_grounded(item)) reach[i][j] += frame.local(anchor[j], j);
    }
  }
  static_assert(PositionGraph::kGround == -1, "a grounded root is not among the free roots");
  const auto node = [&](int item) { return place_in(part.free_roots, ties.root(item)); };

  graph.nodes = static_cast<int>(part.free_roots.size());
  for (const int k : part.observations) {
    const int camera = ties.scene().observations[k].camera;
    const int point = ties.item_of_point(ties.scene().observations[k].point);
    const IntervalVector& from = reach[place_in(part.items, camera)];
    const IntervalVector& to = reach[place_in(part.items, point)];
    graph.edges.push_back({node(camera),
                           node(point),
                           observation_rows<Interval>(ties.scene(), k),
                           {to[0] - from[0], to[1] - from[1], to[2] - from[2]}});
  }
  for (const int index : part.boxes) {
    const CentreBox& box = ties.known().centre_boxes[index];
    for (int j = 0; j < 3; ++j) {
      const Interval shift = ties.exact_offset(box.camera)[j] / frame.unit;
      graph.limits.push_back({node(box.camera), j, 1, frame.local(box.min[j], j) - shift});
      graph.limits.push_back({node(box.camera), j, -1, frame.local(box.max[j], j) - shift});
    }
  }
}

}  // namespace linf
