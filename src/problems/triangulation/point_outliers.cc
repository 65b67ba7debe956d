// If a point's optimum is above the threshold, its support holds an outlier. Each round solves the
// point once without each member of the support, and keeps the best of those trials. The trials of
// all points go through the solver together.
#include "problems/triangulation/point_outliers.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace linf {
namespace {

/// Point `point` with fewer observations.
struct Trial {
  std::size_t point = 0;
  std::vector<int> kept;
};

void replace(PlacedPoint& point, PlacedPoint better) {
  better.effort = point.effort;
  point = std::move(better);
}

class Removal {
 public:
  Removal(const PointSolver& solver, std::span<const Views> points, std::span<PlacedPoint> placed)
      : solver_(solver), placed_(placed) {
    for (const Views views : points) kept_.emplace_back(views.begin(), views.end());
  }

  [[nodiscard]] const std::vector<int>& kept(std::size_t point) const { return kept_[point]; }

  /// Takes one observation from each point that does not fit. Returns false if there is none.
  bool remove_worst(double threshold) {
    std::vector<Trial> trials;
    for (std::size_t i = 0; i < kept_.size(); ++i) {
      const PlacedPoint& point = placed_[i];
      if (kept_[i].empty() || point.max_error <= threshold) continue;
      if (point.interrupted()) continue;
      if (kept_[i].size() <= 2) {
        kept_[i].clear();
        replace(placed_[i], {});
        continue;
      }
      for (const int suspect : solver_.support(kept_[i], point)) {
        trials.push_back({i, kept_[i]});
        std::erase(trials.back().kept, suspect);
      }
    }
    std::vector<PlacedPoint> outcomes = solve(trials);
    for (std::size_t t = 0; t < trials.size(); ++t) {
      const std::size_t i = trials[t].point;
      const bool first = trials[t].kept.size() < kept_[i].size();
      if (outcomes[t].interrupted()) {
        placed_[i].status = outcomes[t].status;
      } else if (first || outcomes[t].max_error < placed_[i].max_error) {
        accept(std::move(trials[t]), std::move(outcomes[t]));
      }
    }
    return !trials.empty();
  }

  /// Gives back the observations that fit after all, having been taken while others hid them.
  void readmit(std::span<const Views> points, double threshold) {
    std::vector<Trial> trials;
    for (std::size_t i = 0; i < kept_.size(); ++i) {
      if (kept_[i].empty() || kept_[i].size() == points[i].size()) continue;
      const std::vector<double> errors = solver_.errors(points[i], placed_[i].position);
      Trial trial{i, {}};
      for (std::size_t k = 0; k < errors.size(); ++k) {
        if (errors[k] <= threshold) trial.kept.push_back(points[i][k]);
      }
      if (trial.kept.size() > kept_[i].size()) trials.push_back(std::move(trial));
    }
    std::vector<PlacedPoint> outcomes = solve(trials);
    for (std::size_t t = 0; t < trials.size(); ++t) {
      if (outcomes[t].interrupted()) continue;
      if (outcomes[t].max_error <= threshold) accept(std::move(trials[t]), std::move(outcomes[t]));
    }
  }

 private:
  std::vector<PlacedPoint> solve(const std::vector<Trial>& trials) {
    std::vector<Views> lists;
    lists.reserve(trials.size());
    for (const Trial& trial : trials) lists.emplace_back(trial.kept);
    std::vector<PlacedPoint> outcomes = solver_.solve(lists);
    for (std::size_t t = 0; t < trials.size(); ++t)
      placed_[trials[t].point].effort.add(outcomes[t].effort);
    return outcomes;
  }

  void accept(Trial trial, PlacedPoint outcome) {
    kept_[trial.point] = std::move(trial.kept);
    replace(placed_[trial.point], std::move(outcome));
  }

  const PointSolver& solver_;
  std::span<PlacedPoint> placed_;
  std::vector<std::vector<int>> kept_;
};

}  // namespace

std::vector<int> remove_point_outliers(const PointSolver& solver, double threshold,
                                       std::span<const Views> points,
                                       std::span<PlacedPoint> placed) {
  Removal removal(solver, points, placed);
  while (removal.remove_worst(threshold)) {
  }
  removal.readmit(points, threshold);
  std::vector<int> removed;
  for (std::size_t i = 0; i < points.size(); ++i) {
    std::ranges::set_difference(points[i], removal.kept(i), std::back_inserter(removed));
  }
  return removed;
}

}  // namespace linf
