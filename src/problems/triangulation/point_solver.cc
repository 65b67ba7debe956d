// Two ways to a point's optimum. Under Algorithm::automatic the batch kernel takes every point that
// has a baseline. The general path takes the named algorithms, and any point that is still open: it
// is known rotations with every camera fixed.
#include "problems/triangulation/point_solver.h"

#include <algorithm>
#include <utility>

#include "base/indices.h"
#include "base/naming.h"
#include "base/norms.h"
#include "linf/error.h"
#include "problems/known_rotations/scene_network.h"
#include "problems/outcome.h"
#include "problems/solve.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// Throws an Error if the centre of one is unknown.
std::vector<int> observed_cameras(const Scene& scene, const Naming& naming) {
  std::vector<int> cameras = first_indices(scene.cameras.size());
  const auto is_unplaced = [&](int camera) {
    return !scene.cameras[camera].image_from_world.allFinite();
  };
  if (std::erase_if(cameras, is_unplaced) == 0) return cameras;
  for (const Observation& observation : scene.observations) {
    if (!is_unplaced(observation.camera)) continue;
    throw Error("triangulation needs the cameras, but the position of " +
                camera_name(naming, observation.camera) + " is not finite");
  }
  return cameras;
}

/// The status of a point whose bracket the general path has left open.
PointStatus why_open(Status status) {
  switch (status) {
    case Status::infeasible:
      return PointStatus::behind_cameras;
    case Status::time_limit:
      return PointStatus::time_limit;
    case Status::cancelled:
      return PointStatus::cancelled;
    case Status::stopping_rule:
      return PointStatus::stopping_rule;
    default:
      return PointStatus::stalled;
  }
}

}  // namespace

/// The observation rows of some points, with point i as leaf i.
class PointSolver::Batch {
 public:
  Batch(const PointSolver& solver, std::span<const Views> points) : cameras_(solver.cameras_) {
    const Scene& scene = solver.scene_;
    std::size_t total = 0;
    for (const Views views : points) {
      total += views.size();
      // A point's observations are usually far apart in memory.
      for (const int k : views) __builtin_prefetch(&scene.observations[k]);
    }
    graph_ = {scene.cameras.size(), points.size(), {}};
    graph_.edges.reserve(total);
    tracks_.reserve(points.size());
    for (const Views views : points) {
      for (const int k : views) {
        graph_.edges.push_back({scene.observations[k].camera, static_cast<int>(tracks_.size()),
                                observation_rows<double>(scene, k)});
      }
      tracks_.emplace_back(cameras_, std::span(graph_.edges).last(views.size()));
    }
  }

  [[nodiscard]] const Track& operator[](std::size_t i) const { return tracks_[i]; }

  /// Runs the kernel. The entries of points without a baseline mean nothing.
  [[nodiscard]] std::vector<LeafOptimum> optimise(const Options& options) const {
    std::vector<int> leaves = first_indices(tracks_.size());
    std::erase_if(leaves, [&](int i) { return tracks_[i].baseline() == 0; });
    std::vector<LeafOptimum> optima(tracks_.size());
    optimise_leaves({graph_, edges_by_leaf(graph_), leaves}, cameras_, options, optima);
    return optima;
  }

 private:
  const FixedCameras& cameras_;
  BipartiteGraph graph_;
  std::vector<Track> tracks_;
};

PointSolver::PointSolver(const Scene& scene, const Options& options, Deadline& deadline)
    : scene_(scene),
      options_(options),
      deadline_(deadline),
      cameras_(scene.cameras),
      fixed_(scene, {.fixed_cameras = observed_cameras(scene, options.naming)}) {}

const Eigen::Vector3d& PointSolver::stored_position(Views views) const {
  return scene_.points[scene_.observations[views[0]].point];
}

/// Keeps a position if it is feasible and the best so far.
void PointSolver::offer(const Track& track, const Eigen::Vector3d& position,
                        PlacedPoint& point) const {
  constexpr double kRounding = 1 + 1e-6;
  const Track::Fit fit = track.fit(position, options_.norm);
  const double nearest = kRounding * fit.nearest_depth;
  if (fit.max_error < point.max_error && fit.farthest_depth <= options_.max_depth_ratio * nearest) {
    point.position = position;
    point.max_error = fit.max_error;
    point.status = track.classify(position, fit, options_);
  }
}

bool PointSolver::closed(const PlacedPoint& point) const {
  return point.max_error - point.lower_bound <= options_.tolerance;
}

/// Where the distance is free, the point keeps the one it has, unless rounding would swamp it.
Eigen::Vector3d PointSolver::along(const Track& track, Views views,
                                   const Eigen::Vector3d& ray) const {
  const double stored = (stored_position(views) - track.centre(0)).norm();
  const double distance = std::isnormal(stored) ? stored : 1;
  return track.centre(0) + std::max(distance, 1e-8 * track.centre(0).norm()) * ray;
}

Solution PointSolver::solve_generally(Views views, const Options& options,
                                      Eigen::Vector3d& position, Deadline& deadline) const {
  SceneNetwork network(scene_, views, options, &fixed_);
  Solution solution = solve_from({}, network.program(), options, deadline);
  network.refute_if_unsolved(options, deadline, solution);
  solution.proof = network.by_observation(std::move(solution.proof));
  if (solution.x.empty()) return solution;
  network.program().project(solution.x);
  position = network.point_in(solution.x, 0) - network.camera_in(solution.x, 0);
  if (!network.program().constraints().scale_is_free)
    position *= network.unit() / solution.x.back();
  return solution;
}

void PointSolver::solve_alone(const Track& track, Views views, PlacedPoint& point) const {
  const auto camera_of = [&](int k) { return scene_.observations[k].camera; };
  const int first_camera = camera_of(std::ranges::min(views, {}, camera_of));
  Eigen::Vector3d offset;
  const Solution solution = solve_generally(views, with_headroom(options_), offset, deadline_);
  point.lower_bound = std::max(point.lower_bound, solution.lower_bound);
  for (const int k : solution.support) point.support.push_back(views[k]);
  point.effort.add(solution);
  if (!solution.x.empty()) {
    offer(track,
          track.baseline() > 0 ? fixed_.root_centre(first_camera) + offset
                               : along(track, views, offset.normalized()),
          point);
  }
  if (!closed(point)) offer(track, stored_position(views), point);
  if (closed(point) || (track.baseline() == 0 && turn_to_best_direction(track, views, point)))
    return;
  point.status = why_open(solution.status);
}

/// Centres that differ by rounding alone are a baseline to the proof, along which a point right
/// next to them could fit better. So the direction comes from one centre, and its bound is not
/// used.
bool PointSolver::turn_to_best_direction(const Track& track, Views views,
                                         PlacedPoint& point) const {
  Scene centred{.points = {Eigen::Vector3d::Zero()}};
  for (const int k : views) {
    const Observation& seen = scene_.observations[k];
    centred.observations.push_back({static_cast<int>(centred.cameras.size()), 0, seen.pixel});
    centred.cameras.emplace_back(scene_.cameras[seen.camera]).image_from_world.col(3).setZero();
    if (!scene_.rays.empty()) centred.rays.push_back(scene_.rays[k]);
  }
  Eigen::Vector3d direction;
  const Solution solution = PointSolver(centred, options_, deadline_)
                                .solve_generally(first_indices(views.size()),
                                                 with_headroom(options_), direction, deadline_);
  point.effort.add(solution);
  if (!solution.x.empty()) offer(track, along(track, views, direction.normalized()), point);
  return solution.status == Status::optimal;
}

Proof PointSolver::prove(Views views, double bound) const {
  // The kernel's bound may be far nearer the optimum than the tolerance asks.
  constexpr double kFiner = 1e-2;
  Eigen::Vector3d position;
  const Options options{.norm = options_.norm,
                        .tolerance = kFiner * options_.tolerance,
                        .max_depth_ratio = options_.max_depth_ratio,
                        .polish = false};
  Proof proof = solve_generally(views, options, position, Deadline::never()).proof;
  proof.lower_bound = std::min(proof.lower_bound, bound);
  return proof;
}

std::vector<PlacedPoint> PointSolver::solve(std::span<const Views> points) const {
  if (deadline_.poll()) return skip(points, why_open(deadline_.reason()));
  const Batch batch(*this, points);
  const bool automatic = options_.algorithm == Algorithm::automatic;
  std::vector<LeafOptimum> optima;
  if (automatic) optima = batch.optimise(with_headroom(options_));
  std::vector<PlacedPoint> placed(points.size());
  Effort kernel_effort;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Track& track = batch[i];
    PlacedPoint& point = placed[i];
    point.position = stored_position(points[i]);
    if (track.size() == 1) {
      offer(track, along(track, points[i], track.ray(0)), point);
    } else if (automatic && track.baseline() > 0) {
      offer(track, Eigen::Vector3d::Map(optima[i].position.data()), point);
      point.lower_bound = optima[i].lower_bound;
      point.effort = {1, optima[i].newton_steps, closed(point) ? 0 : 1};
      kernel_effort.add(point.effort);
    }
    if (!closed(point)) solve_alone(track, points[i], point);
  }
  deadline_.count(kernel_effort.subproblems, kernel_effort.newton_steps);
  return placed;
}

std::vector<PlacedPoint> PointSolver::skip(std::span<const Views> points, PointStatus why) const {
  const Batch batch(*this, points);
  std::vector<PlacedPoint> placed(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    placed[i].position = stored_position(points[i]);
    offer(batch[i], placed[i].position, placed[i]);
    placed[i].status = why;
  }
  return placed;
}

std::vector<double> PointSolver::errors(Views views, const Eigen::Vector3d& position) const {
  const Batch batch(*this, {&views, 1});
  std::vector<double> errors(views.size());
  for (std::size_t k = 0; k < views.size(); ++k) {
    errors[k] = batch[0].error(k, position, options_.norm);
  }
  return errors;
}

std::vector<int> PointSolver::support(Views views, const PlacedPoint& point) const {
  // Four observations fix an optimum. Two more allow for ties.
  constexpr std::size_t kMost = 6;
  if (!point.support.empty()) return point.support;
  const std::vector<double> sizes = errors(views, point.position);
  std::vector<int> worst = first_indices(views.size());
  std::erase_if(worst, [&](int k) { return sizes[k] < kAtTheBound * point.lower_bound; });
  std::ranges::stable_sort(worst, {}, [&](int k) { return -sizes[k]; });
  worst.resize(std::min(worst.size(), kMost));
  for (int& k : worst) k = views[k];
  return worst;
}

}  // namespace linf
