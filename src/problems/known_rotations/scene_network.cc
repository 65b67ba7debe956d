#include "problems/known_rotations/scene_network.h"

#include <algorithm>
#include <atomic>
#include <map>

#include "base/components.h"
#include "base/indices.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "problems/network/infeasibility.h"
#include "problems/network/landmarks.h"
#include "problems/network/leaf_fit.h"
#include "proof/observation_rows.h"
#include "proof/position_bound.h"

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
      items_ = sorted_unique(std::move(items_));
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
    return places_.empty() ? index_in(items_, item) : places_[item];
  }

 private:
  std::vector<int> items_;
  LargeVector<int> places_;
};

}  // namespace

SceneNetwork::SceneNetwork(const Scene& scene, std::span<const int> observations,
                           const Options& options, const Constraints* constraints)
    : scene_(scene),
      constraints_(constraints),
      observations_(observations.begin(), observations.end()),
      network_(build(options)) {}

Network SceneNetwork::build(const Options& options) {
  const Numbering cameras(scene_, observations_, &Observation::camera, scene_.cameras.size());
  const Numbering points(scene_, observations_, &Observation::point, scene_.points.size());
  cameras_ = cameras.items();
  points_ = points.items();
  if (constraints_ != nullptr) in_scene_ = gather_constraints();
  if (in_scene_.empty()) constraints_ = nullptr;
  hubs_ = (cameras_are_hubs() ? cameras_ : points_).size() + (in_scene_.ground >= 0 ? 1 : 0);

  BipartiteGraph graph{hubs_, (cameras_are_hubs() ? points_ : cameras_).size()};
  graph.edges.resize(observations_.size());
  parallel_ranges(observations_.size(), kEdgesPerPiece, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      const Observation& observation = scene_.observations[observations_[k]];
      Edge& edge = graph.edges[k] = {cameras.place_of(observation.camera),
                                     points.place_of(observation.point),
                                     observation_rows<double>(scene_, observations_[k])};
      if (cameras_are_hubs()) continue;
      std::swap(edge.hub, edge.leaf);
      for (double& entry : edge.rows) entry = -entry;
    }
  });
  NodeConstraints local = in_local_frame();
  choose_landmarks(graph, local);
  auto bound = [this](const Proof& duals) {
    return part_bound(scene_, constraints_, by_observation(duals), network_.norm(),
                      network_.depth_range().max);
  };
  return {std::move(graph), options.norm, options.max_depth_ratio, bound, std::move(local)};
}

/// A rig's first camera in the part is its root here, and takes the boxes of all its members.
NodeConstraints SceneNetwork::gather_constraints() const {
  const int ground = static_cast<int>(cameras_.size());
  NodeConstraints found;
  std::map<int, int> hub_of_rig;
  const auto apart = [&](int hub, int camera) -> Eigen::Vector3d {
    return constraints_->offset(camera) - constraints_->offset(cameras_[hub]);
  };
  for (int i = 0; i < ground; ++i) {
    const int camera = cameras_[i];
    if (constraints_->is_grounded(camera)) {
      found.ground = ground;
      found.ties.push_back(
          {i, ground, constraints_->root_centre(camera) + constraints_->offset(camera)});
    } else if (const int hub = hub_of_rig.try_emplace(constraints_->root(camera), i).first->second;
               hub != i) {
      found.ties.push_back({i, hub, apart(hub, camera)});
    }
  }
  const std::vector<CentreBox>& boxes = constraints_->known().centre_boxes;
  for (int id = 0; id < std::ssize(boxes); ++id) {
    const auto& [camera, min, max] = boxes[id];
    const auto rig = hub_of_rig.find(constraints_->root(camera));
    if (rig == hub_of_rig.end()) continue;
    found.ground = ground;
    const Eigen::Vector3d offset = apart(rig->second, camera);
    found.boxes.push_back({rig->second, min - offset, max - offset, id});
  }
  for (int i = 0; i < std::ssize(points_); ++i) {
    if (!constraints_->is_fixed_point(points_[i])) continue;
    found.ground = ground;
    found.ties.push_back({ground + 1 + i, ground, scene_.points[points_[i]]});
  }
  found.has_scale = !found.empty();
  return found;
}

/// The origin lies among the known positions however wide the boxes are, so that large coordinates
/// lose no digits. The unit is about the least size that the constraints allow.
NodeConstraints SceneNetwork::in_local_frame() {
  NodeConstraints local = in_scene_;
  Eigen::Vector3d highest_min = Eigen::Vector3d::Constant(-kInfinity);
  Eigen::Vector3d lowest_max = Eigen::Vector3d::Constant(kInfinity);
  const auto cover = [&](const Eigen::Vector3d& min, const Eigen::Vector3d& max) {
    highest_min = highest_min.cwiseMax(min);
    lowest_max = lowest_max.cwiseMin(max);
  };
  double size = 0;
  for (const HubBox& box : local.boxes) cover(box.min, box.max);
  for (const Tie& tie : local.ties) {
    if (tie.root == local.ground) cover(tie.offset, tie.offset);
    if (tie.root != local.ground) size = std::max(size, tie.offset.norm());
  }
  for (int j = 0; j < 3 && local.ground >= 0; ++j) {
    const double gap = highest_min[j] - lowest_max[j];
    origin_[j] = gap > 0 ? lowest_max[j] + gap / 2 : std::clamp(0.0, highest_min[j], lowest_max[j]);
    size = std::max(size, gap);
  }
  if (size > 0) unit_ = size;
  for (HubBox& box : local.boxes) {
    box.min = (box.min - origin_) / unit_;
    box.max = (box.max - origin_) / unit_;
  }
  for (Tie& tie : local.ties) {
    if (tie.root == local.ground) tie.offset -= origin_;
    tie.offset /= unit_;
  }
  return local;
}

Proof SceneNetwork::by_observation(Proof duals) const {
  renumber_forces(observations_, duals.forces);
  return duals;
}

void SceneNetwork::refute_if_unsolved(const Options& options, Deadline& deadline,
                                      Solution& solution) const {
  std::vector<Multiplier> limits;
  for (const HubBox& box : in_scene_.boxes) {
    for (int i = 0; i < kLimitsPerBox; ++i) limits.push_back({kLimitsPerBox * box.id + i});
  }
  refute_positions(
      scene_,
      [&](const Proof& all) { return load_scene(scene_, constraints_, by_observation(all)); },
      observations_.size(), std::move(limits), options, deadline, solution);
}

Eigen::Vector3d SceneNetwork::in_scene(std::span<const double> x, std::size_t node) const {
  const int anchor = std::max(in_scene_.ground, 0);
  return origin_ + unit_ / x.back() *
                       (Eigen::Vector3d::Map(&x[3 * node]) - Eigen::Vector3d::Map(&x[3 * anchor]));
}

Eigen::Vector3d SceneNetwork::camera_in(std::span<const double> x, std::size_t i) const {
  return Eigen::Vector3d::Map(&x[3 * node_of_camera(i)]);
}

Eigen::Vector3d SceneNetwork::point_in(std::span<const double> x, std::size_t i) const {
  return Eigen::Vector3d::Map(&x[3 * node_of_point(i)]);
}

std::vector<double> SceneNetwork::stored_point(const Scene& scene) const {
  std::vector<double> x(network_.variables());
  for (std::size_t i = 0; i < cameras_.size(); ++i) {
    Eigen::Vector3d::Map(&x[3 * node_of_camera(i)]) = scene.cameras[cameras_[i]].centre();
  }
  for (std::size_t i = 0; i < points_.size(); ++i) {
    Eigen::Vector3d::Map(&x[3 * node_of_point(i)]) = scene.points[points_[i]];
  }
  if (in_scene_.ground >= 0) Eigen::Vector3d::Map(&x[3 * in_scene_.ground]) = origin_;
  if (in_scene_.has_scale) x.back() = unit_;
  return x;
}

std::vector<double> SceneNetwork::point_from(const SceneNetwork& whole,
                                             std::span<const double> x) const {
  std::vector<double> own(network_.variables());
  const auto copy = [&](const std::vector<int>& items, std::size_t first,
                        const std::vector<int>& all_items, std::size_t first_of_all) {
    for (std::size_t i = 0; i < items.size(); ++i) {
      const int place = index_in(all_items, items[i]);
      std::copy_n(&x[3 * (first_of_all + place)], 3, &own[3 * (first + i)]);
    }
  };
  copy(cameras_, node_of_camera(0), whole.cameras_, whole.node_of_camera(0));
  copy(points_, node_of_point(0), whole.points_, whole.node_of_point(0));
  if (!in_scene_.has_scale) return own;
  const double per_length = x.back() / whole.unit_;
  own.back() = per_length * unit_;
  if (in_scene_.ground >= 0) {
    Eigen::Vector3d::Map(&own[3 * in_scene_.ground]) =
        Eigen::Vector3d::Map(&x[3 * whole.in_scene_.ground]) +
        per_length * (origin_ - whole.origin_);
  }
  return own;
}

Groups SceneNetwork::pieces(std::span<const int> edges) const {
  DisjointSets rigs(hubs_);
  for (const Tie& tie : in_scene_.ties) {
    if (tie.root != in_scene_.ground) rigs.join(tie.node, tie.root);
  }
  Groups groups =
      edges_by_component(std::move(rigs), graph().leaves, edges.size(), [&](std::size_t i) {
        return std::pair(graph().edges[edges[i]].hub, graph().edges[edges[i]].leaf);
      });
  for (std::size_t piece = 0; piece < groups.size(); ++piece) {
    for (int& item : groups[piece]) item = observations_[edges[item]];
  }
  return groups;
}

/// Puts the points at the origin, and each camera one unit back along its axis. If known positions
/// hold the cameras elsewhere, the points are triangulated instead.
std::vector<double> SceneNetwork::trivial_point() const {
  constexpr double kRigSize = 1e-3;  // Of that step, so that every member stays behind the origin.
  std::vector<double> x(network_.variables());
  for (std::size_t i = 0; i < cameras_.size(); ++i) {
    Eigen::Vector3d::Map(&x[3 * node_of_camera(i)]) =
        -scene_.cameras[cameras_[i]].image_from_world.block<1, 3>(2, 0).normalized();
  }
  if (in_scene_.has_scale) x.back() = in_scene_.ground < 0 ? kRigSize : 1;
  if (in_scene_.ground < 0) return x;
  network_.project(x);
  const double reach = std::sqrt(network_.depth_range().max);
  std::vector<double> errors(points_.size());
  fit_leaves({graph(), edges_by_leaf(graph()), first_indices(points_.size())}, x,
             {network_.norm(), std::numeric_limits<double>::max(), 1 / reach, reach},
             std::span(x).subspan(3 * hubs_), errors);
  return x;
}

}  // namespace linf
