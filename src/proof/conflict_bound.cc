// A conflict is a lower bound on the problem that has its observations and no others. It must hold
// for every set of observations that contains it, so it may use nothing that the rest supply.
//
// The only thing that the other observations could supply is connectivity. Depths are within a
// factor D of each other only in one connected part, and removing other observations can split a
// part. So a conflict is cut into the pieces that its own observations hold together, and one of
// those must prove the bound alone. Rigs still join cameras, since no removal undoes them. Known
// positions join nothing.
#include "proof/conflict_bound.h"

#include <algorithm>
#include <map>

#include "base/disjoint_sets.h"
#include "base/indices.h"
#include "proof/position_bound.h"
#include "proof/projective_rows.h"

namespace linf {
namespace {

/// The problem's own known positions: triangulation and resection hold one end of each observation.
KnownPositions known_to_conflicts(const Scene& scene, const Certificate& certificate) {
  if (certificate.problem == Problem::known_rotations) return certificate.known;
  KnownPositions stored;
  for (const DualSolution& conflict : certificate.conflicts) {
    for (const Force& force : conflict.forces) {
      const Observation& seen = scene.observations[force.observation];
      if (certificate.problem == Problem::triangulation) {
        stored.fixed_cameras.push_back(seen.camera);
      } else {
        stored.fixed_points.push_back(seen.point);
      }
    }
  }
  return stored;
}

/// Triangulation solves each point on its own, and resection each camera.
std::vector<std::vector<Force>> connected_pieces(const Scene& scene, const Constraints& constraints,
                                                 Problem problem,
                                                 const std::vector<Force>& forces) {
  const bool cameras_join = problem != Problem::triangulation;
  const bool points_join = problem == Problem::triangulation || problem == Problem::known_rotations;
  DisjointSets joined(forces.size());
  std::map<int, int> first_of_rig;
  std::map<int, int> first_of_point;
  for (int i = 0; i < std::ssize(forces); ++i) {
    const auto& [camera, point, pixel, keypoint] = scene.observations[forces[i].observation];
    const int rig = constraints.is_grounded(camera) ? camera : constraints.root(camera);
    if (cameras_join) joined.join(i, first_of_rig.try_emplace(rig, i).first->second);
    if (points_join) joined.join(i, first_of_point.try_emplace(point, i).first->second);
  }
  std::vector<std::vector<Force>> pieces(forces.size());
  for (int i = 0; i < std::ssize(forces); ++i) pieces[joined.find(i)].push_back(forces[i]);
  std::erase_if(pieces, [](const std::vector<Force>& piece) { return piece.empty(); });
  return pieces;
}

}  // namespace

std::vector<int> observations_of(const DualSolution& conflict) {
  std::vector<int> observations;
  observations.reserve(conflict.forces.size());
  for (const Force& force : conflict.forces) observations.push_back(force.observation);
  return sorted_unique(std::move(observations));
}

double matrix_bound(const Scene& scene, const std::vector<int>& observations,
                    const std::vector<Force>& forces, Norm norm, double max_depth_ratio) {
  Eigen::MatrixXd points(observations.size(), 3);
  Eigen::MatrixXd pixels(observations.size(), 2);
  for (int row = 0; const int k : observations) {
    points.row(row) = scene.points[scene.observations[k].point];
    pixels.row(row++) = scene.observations[k].pixel;
  }
  return projective_bound(points, pixels,
                          {.norm = norm,
                           .max_depth_ratio = max_depth_ratio,
                           .forces = forces_among(forces, observations)});
}

std::vector<double> conflict_bounds(const Scene& scene, const Certificate& certificate) {
  if (certificate.conflicts.empty()) return {};
  const Constraints constraints(scene, known_to_conflicts(scene, certificate));
  const Constraints* const known = constraints.known().empty() ? nullptr : &constraints;
  const auto bound_of = [&](const std::vector<Force>& piece, const DualSolution& conflict) {
    // A wide lens keeps its rotation, even where other cameras are free matrices.
    const Camera& camera = scene.cameras[scene.observations[piece.front().observation].camera];
    if (certificate.problem == Problem::resection_matrix && !camera.is_wide()) {
      return matrix_bound(scene, observations_of({piece}), piece, certificate.norm,
                          certificate.max_depth_ratio);
    }
    return part_bound(scene, known, {0, piece, conflict.multipliers}, certificate.norm,
                      certificate.max_depth_ratio);
  };
  std::vector<double> bounds;
  for (const DualSolution& conflict : certificate.conflicts) {
    double& bound = bounds.emplace_back(0);
    for (const std::vector<Force>& piece :
         connected_pieces(scene, constraints, certificate.problem, conflict.forces)) {
      bound = std::max(bound, bound_of(piece, conflict));
    }
  }
  return bounds;
}

std::vector<double> conflict_bounds(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels,
                                    const Certificate& certificate) {
  std::vector<double> bounds;
  for (const DualSolution& conflict : certificate.conflicts) {
    const std::vector<int> matches = observations_of(conflict);
    const Certificate alone{.norm = certificate.norm,
                            .max_depth_ratio = certificate.max_depth_ratio,
                            .forces = forces_among(conflict.forces, matches)};
    bounds.push_back(matches.empty()
                         ? 0
                         : projective_bound(points(matches, Eigen::indexing::all),
                                            pixels(matches, Eigen::indexing::all), alone));
  }
  return bounds;
}

std::vector<double> conflict_bounds(const Directions& directions, const Certificate& certificate) {
  // Nothing is known, so each piece has a scale of its own, and all fit one range of depths.
  const Scene rays = as_rays(directions);
  std::vector<double> bounds;
  bounds.reserve(certificate.conflicts.size());
  for (const DualSolution& conflict : certificate.conflicts) {
    bounds.push_back(angle_below(force_bound(load_motion(directions, rays, {0, conflict.forces}),
                                             certificate.norm, certificate.max_depth_ratio)));
  }
  return bounds;
}

}  // namespace linf
