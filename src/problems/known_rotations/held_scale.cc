#include "problems/known_rotations/held_scale.h"

#include <algorithm>
#include <cmath>

#include "problems/known_rotations/placement.h"

namespace linf {

std::optional<ScaleDrift> find_scale_drift(const Scene& stored, const SceneNetwork& part,
                                           std::span<const double> x) {
  // Data that do fix the scale leave it within a few percent of a sound input's.
  constexpr double kLargestDrift = 1.1;
  // How far the two cameras may move, in units of their distance: very little along it, and freely
  // across it.
  constexpr double kAlong = 0.01;
  constexpr double kAcross = 10;
  if (part.program().constraints().scale_is_free || !part.scene_constraints().boxes.empty())
    return std::nullopt;
  Eigen::Matrix3Xd centres(3, part.cameras().size());
  for (Eigen::Index i = 0; i < centres.cols(); ++i)
    centres.col(i) = stored.cameras[part.cameras()[i]].centre();
  if (!centres.allFinite()) return std::nullopt;
  Eigen::Index axis = 0;
  Eigen::Index first = 0;
  Eigen::Index last = 0;
  (centres.rowwise().maxCoeff() - centres.rowwise().minCoeff()).maxCoeff(&axis);
  centres.row(axis).minCoeff(&first);
  centres.row(axis).maxCoeff(&last);
  const double distance = (centres.col(last) - centres.col(first)).norm();
  if (!(distance > kDistinctPositions * centres.col(first).norm())) return std::nullopt;

  ScaleDrift drift{(part.in_scene(x, last) - part.in_scene(x, first)).norm() / distance};
  if (std::max(drift.factor, 1 / drift.factor) <= kLargestDrift) return std::nullopt;
  drift.holding = part.constraints()->known();
  Eigen::Vector3d room = Eigen::Vector3d::Constant(kAcross * distance);
  room[axis] = kAlong * distance;
  for (const Eigen::Index i : {first, last}) {
    drift.holding.centre_boxes.push_back(
        {part.cameras()[i], centres.col(i) - room, centres.col(i) + room});
  }
  return drift;
}

}  // namespace linf
