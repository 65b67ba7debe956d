#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "base/deadline.h"
#include "fractional/solution.h"
#include "problems/triangulation/track.h"
#include "proof/constraints.h"

namespace linf {

/// Some observations of one point, by their indices in the scene.
using Views = std::span<const int>;

/// The counts of Summary, for one point.
struct Effort {
  int subproblems = 0;
  int newton_steps = 0;
  int safeguard_steps = 0;

  template <typename Counts>
  void add(const Counts& more) {
    subproblems += more.subproblems;
    newton_steps += more.newton_steps;
    safeguard_steps += more.safeguard_steps;
  }
};

struct PlacedPoint : PointResult {
  /// The stored one if max_error is infinite.
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  /// The observations that carry the proof, where the general path has named them.
  std::vector<int> support;
  Effort effort;

  [[nodiscard]] bool interrupted() const {
    return status == PointStatus::time_limit || status == PointStatus::cancelled;
  }
};

/// Triangulates on the calling thread. Several threads may share one.
class PointSolver {
 public:
  /// The scene must be valid.
  PointSolver(const Scene& scene, const Options& options, Deadline& deadline);

  /// One point for each list, which must not be empty.
  [[nodiscard]] std::vector<PlacedPoint> solve(std::span<const Views> points) const;
  /// The stored positions, for points that the run stopped before reaching.
  [[nodiscard]] std::vector<PlacedPoint> skip(std::span<const Views> points, PointStatus why) const;

  /// Solves the point again on the general path, for a certificate, since the batch kernel keeps no
  /// duals. The bound may come out slightly lower.
  [[nodiscard]] Proof prove(Views views, double bound) const;
  /// The observations that limit a point's optimum, the most decisive first.
  [[nodiscard]] std::vector<int> support(Views views, const PlacedPoint& point) const;
  /// The error of each observation at a position.
  [[nodiscard]] std::vector<double> errors(Views views, const Eigen::Vector3d& position) const;

 private:
  class Batch;

  [[nodiscard]] const Eigen::Vector3d& stored_position(Views views) const;
  void offer(const Track& track, const Eigen::Vector3d& position, PlacedPoint& point) const;
  [[nodiscard]] bool closed(const PlacedPoint& point) const;
  [[nodiscard]] Eigen::Vector3d along(const Track& track, Views views,
                                      const Eigen::Vector3d& ray) const;
  /// Sets `position` from the first of the cameras, if it finds one. The proof counts the scene's
  /// observations.
  Solution solve_generally(Views views, const Options& options, Eigen::Vector3d& position,
                           Deadline& deadline) const;
  void solve_alone(const Track& track, Views views, PlacedPoint& point) const;
  /// For a track with no baseline. Returns whether it found that direction.
  bool turn_to_best_direction(const Track& track, Views views, PlacedPoint& point) const;

  const Scene& scene_;
  const Options& options_;
  Deadline& deadline_;
  FixedCameras cameras_;
  Constraints fixed_;
};

}  // namespace linf
