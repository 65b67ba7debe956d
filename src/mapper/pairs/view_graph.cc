#include "mapper/pairs/view_graph.h"

#include <algorithm>
#include <map>

#include "base/disjoint_sets.h"
#include "problems/rotations/robust_rotations.h"
#include "scene/rotation.h"

namespace linf {
namespace {

/// Right pairs are rarely this far off, even under a lens that is only roughly known.
constexpr double kMostMisfit = 5 * kDegree;

}  // namespace

RotationGraph rotation_graph_of(const Database& database, const Pairs& pairs,
                                std::span<const PairPose> poses) {
  RotationGraph graph{.cameras = static_cast<int>(database.images.size())};
  for (const DatabaseImage& image : database.images) graph.ids.push_back(image.id);
  for (const PairPose& pose : poses) {
    graph.edges.push_back(
        {pairs[pose.pair]->first, pairs[pose.pair]->second, pose.rotation, pose.confidence});
  }
  return graph;
}

std::vector<RotatedPart> rotate_parts(Job& job, const Pairs& pairs,
                                      std::span<const PairPose> poses) {
  job.begin("rotations");
  if (poses.empty() || job.deadline.expired()) return {};
  const RotationGraph graph = rotation_graph_of(job.database, pairs, poses);
  const bool are_held = job.anchors.keep == Keep::rotations;
  std::vector<Eigen::Matrix3d> rotations;
  for (const Anchors::Known& known : job.anchors.of_image) {
    if (are_held)
      rotations.push_back(known.pose ? known.pose->rotation()
                                     : Eigen::Matrix3d::Constant(std::nan("")));
  }
  if (!are_held) rotations = robust_rotations(graph, kMostMisfit, job.deadline);
  DisjointSets joined(rotations.size());
  Pairs kept;
  for (std::size_t k = 0; k < poses.size(); ++k) {
    const ImagePair* pair = pairs[poses[k].pair];
    if (!(misfit_angle(graph.edges[k], rotations) <= kMostMisfit) ||
        (!kept.empty() && kept.back() == pair))
      continue;
    kept.push_back(pair);
    joined.join(pair->first, pair->second);
  }
  std::map<int, RotatedPart> by_root;
  for (const ImagePair* pair : kept) by_root[joined.find(pair->first)].pairs.push_back(pair);
  for (int image = 0; image < graph.cameras; ++image) {
    const auto part = by_root.find(joined.find(image));
    if (part == by_root.end()) continue;
    part->second.images.push_back(image);
    part->second.rotations.push_back(rotations[image]);
  }
  std::vector<RotatedPart> parts;
  parts.reserve(by_root.size());
  for (auto& [root, part] : by_root) parts.push_back(std::move(part));
  std::ranges::stable_sort(parts, std::ranges::greater(),
                           [](auto& part) { return part.images.size(); });
  return parts;
}

}  // namespace linf
