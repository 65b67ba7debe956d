// A minimax optimum is not unique: a few ratios fix its value and leave the rest free. So
//
//   minimise  sum_k |e_k|^2 / 2   subject to  ||e_k|| <= g,  the depth range and the constraints,
//
// by a primal-dual interior-point method whose Hessian is Gauss-Newton's. Few limits come near to
// being active, and only those, the watched ones, enter the iteration. Each is c(y) = s >= 0 with a
// multiplier lambda; with a = grad c, a step that aims at  s lambda = target  has
//
//   ds = a . dy + c - s,    dlambda = (target - s lambda - lambda ds) / s.
//
// The limits on errors are curved, and one that is not yet watched can be overstepped. So iterates
// may pass outside, and only those that are inside are kept.
#include "refine/polish.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "refine/gauss_newton.h"

namespace linf {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr int kMaxSteps = 80;
/// An error is watched from this fraction of the limit on, and enters with at least this much
/// slack.
constexpr double kWatchedError = 0.7;
constexpr double kEntrySlack = 1e-5;
/// A depth is watched within this factor of a limit, and no step changes one by as much.
constexpr double kWatchedDepth = 4;
constexpr double kMaxDepthFactor = 3.5;

struct Limit {
  enum Kind : std::uint8_t {
    disc,         ///< c = (g^2 - |e|^2) / 2g
    first_strip,  ///< c = (g^2 - (n . e)^2) / 2g, for the two normals n of a square
    second_strip,
    floor,    ///< c = y[row] - offset
    ceiling,  ///< c = offset - y[row]
  };
  std::size_t slot = 0;
  Kind kind = disc;
  int row = 2;
  double offset = 0;

  double value = 0;
  Vector3d gradient = Vector3d::Zero();
  double slack = 0;
  double multiplier = 0;
  double target = 0;
  double slack_step = 0;
  double multiplier_step = 0;
};

struct Steps {
  double primal = 1;
  double dual = 1;
};

/// Where only the ratio of depths is limited, leaves as much room below them as above.
std::vector<double> centred(Program& program, std::vector<double> x) {
  if (!program.is_homogeneous()) return x;
  const auto [nearest, farthest] = std::ranges::minmax(program.evaluate(x).depths);
  const auto [min, max] = program.depth_range();
  const double scale = std::sqrt(min * max / (nearest * farthest));
  for (double& value : x) value *= scale;
  return x;
}

class Polish {
 public:
  Polish(Search& search, double limit)
      : search_(search),
        program_(search.program()),
        layout_(program_.system(search.deadline()).layout()),
        limit_(limit),
        bound_(limit - 0.1 * (limit - search.upper())),
        newton_(program_.system(search.deadline()), centred(program_, search.x()),
                search.deadline()),
        watched_(layout_.ratio_packs * kPackSize) {}

  void run() {
    // The last digits of a large problem's sum cost whole steps, and are far below its noise.
    const double accuracy = program_.ratios() > 1000 ? 1e-2 : 1e-7;
    double squares = newton_.linearise();
    double least = squares;
    // A strong barrier first pushes inwards the errors that are near the limit only by chance.
    mu_ = std::min(0.2 * bound_ * bound_, 0.01 * squares);
    watch_constraints();
    watch_ratios();
    for (int count = 0; count < kMaxSteps && squares > 0 && !search_.interrupted(); ++count) {
      const double unfinished = step();
      if (!std::isfinite(unfinished)) return;
      squares = newton_.linearise();
      watch_ratios();
      if (worst_ > limit_) continue;
      if (squares < least && keep()) least = squares;
      if (unfinished <= accuracy * squares) return;
    }
  }

 private:
  bool keep() {
    const double max_error = program_.evaluate(newton_.x()).max_error;
    if (!(max_error <= limit_)) return false;
    search_.replace(newton_.x(), max_error);
    return true;
  }

  [[nodiscard]] Vector2d normal(Limit::Kind strip) const {
    const bool first = strip == Limit::first_strip;
    if (program_.norm() == Norm::l1) return {1, first ? 1 : -1};
    return first ? Vector2d::UnitX() : Vector2d::UnitY();
  }

  /// The gradient of direction . e.
  static Vector3d along(const Vector2d& direction, const Vector3d& y) {
    return Vector3d(direction.x(), direction.y(), -direction.dot(y.head<2>()) / y.z()) / y.z();
  }

  void measure(Limit& limit) const {
    const Vector3d y = newton_.block(limit.slot);
    if (limit.kind >= Limit::floor) {
      const double sign = limit.kind == Limit::floor ? 1 : -1;
      limit.value = sign * (y[limit.row] - limit.offset);
      limit.gradient = sign * Vector3d::Unit(limit.row);
      return;
    }
    const Vector2d e = y.head<2>() / y.z();
    const Vector2d n = normal(limit.kind);
    const Vector2d outwards = limit.kind == Limit::disc ? e : Vector2d(n.dot(e) * n);
    limit.value = (bound_ * bound_ - outwards.dot(e)) / (2 * bound_);
    limit.gradient = along(-outwards / bound_, y);
  }

  void watch(Limit limit, double least_slack) {
    measure(limit);
    limit.slack = std::max(limit.value, least_slack);
    limit.multiplier = mu_ / limit.slack;
    limits_.push_back(limit);
  }

  void watch_constraints() {
    constexpr double kMinSlack = 1e-12;
    for (std::size_t i = 0; i < layout_.constraints; ++i) {
      const std::size_t slot = watched_.size() + i / 3;
      const int row = static_cast<int>(i % 3);
      // One that is met only to rounding error, as half of an equation is, stays where it is.
      const double offset = std::min(0.0, newton_.block(slot)[row] - kMinSlack);
      watch({slot, Limit::floor, row, offset}, kMinSlack);
    }
  }

  /// Takes in the limits that have come near, and finds the largest error.
  void watch_ratios() {
    const auto [min, max] = program_.depth_range();
    const Norm norm = program_.norm();
    const double near = kWatchedError * bound_;
    worst_ = 0;
    for (std::size_t slot = 0; slot < watched_.size(); ++slot) {
      const Vector3d y = newton_.block(slot);
      if (y.z() == 0) continue;
      const auto watch_once = [&](Limit::Kind kind, double offset, double least_slack) {
        if ((watched_[slot] >> kind & 1) != 0) return;
        watched_[slot] |= static_cast<std::uint8_t>(1 << kind);
        watch({slot, kind, 2, offset}, least_slack);
      };
      if (y.z() < kWatchedDepth * min) watch_once(Limit::floor, min, 1e-9 * min);
      if (y.z() * kWatchedDepth > max) watch_once(Limit::ceiling, max, 1e-9 * max);
      if (std::abs(y.x()) + std::abs(y.y()) < near * y.z()) continue;
      const double error = length(norm, y.x(), y.y()) / y.z();
      worst_ = std::max(worst_, error);
      if (error < near) continue;
      if (norm == Norm::l2) {
        watch_once(Limit::disc, 0, kEntrySlack * bound_);
        continue;
      }
      for (const Limit::Kind strip : {Limit::first_strip, Limit::second_strip}) {
        if (std::abs(normal(strip).dot(y.head<2>())) < near * y.z()) continue;
        watch_once(strip, 0, kEntrySlack * bound_);
      }
    }
  }

  /// Adds a limit to the Newton system, with a target of zero.
  void linearise(Limit& limit) {
    measure(limit);
    limit.slack = std::max(limit.slack, limit.value);
    limit.target = 0;
    const double weight = limit.multiplier / limit.slack;
    newton_.add_to_hessian(limit.slot, limit.gradient, weight);
    newton_.add_to_right_side(limit.slot, weight * (limit.slack - limit.value) * limit.gradient);
    const auto bend = [&](const Vector2d& direction) {
      newton_.add_to_hessian(limit.slot, along(direction, newton_.block(limit.slot)),
                             limit.multiplier / bound_);
    };
    if (limit.kind == Limit::disc) {
      bend(Vector2d::UnitX());
      bend(Vector2d::UnitY());
    } else if (limit.kind < Limit::floor) {
      bend(normal(limit.kind));
    }
  }

  /// Solves for the step, and returns how much of it uses up `fraction` of some slack or
  /// multiplier.
  Steps solve(double fraction) {
    newton_.solve();
    Steps steps;
    for (Limit& limit : limits_) {
      limit.slack_step =
          limit.gradient.dot(newton_.block_step(limit.slot)) + limit.value - limit.slack;
      limit.multiplier_step =
          (limit.target - limit.multiplier * limit.slack_step) / limit.slack - limit.multiplier;
      if (limit.slack_step < 0) {
        steps.primal = std::min(steps.primal, -fraction * limit.slack / limit.slack_step);
      }
      if (limit.multiplier_step < 0) {
        steps.dual = std::min(steps.dual, -fraction * limit.multiplier / limit.multiplier_step);
      }
    }
    return steps;
  }

  [[nodiscard]] double gap_after(Steps steps) const {
    double gap = 0;
    for (const Limit& limit : limits_) {
      gap += (limit.slack + steps.primal * limit.slack_step) *
             (limit.multiplier + steps.dual * limit.multiplier_step);
    }
    return gap;
  }

  /// One predictor-corrector step. Returns an estimate of what the sum of squares has yet to lose.
  double step() {
    for (Limit& limit : limits_) linearise(limit);
    if (!newton_.factor()) return kInfinity;
    Steps steps = solve(1);
    if (!limits_.empty()) {
      const double gap = gap_after({0, 0});
      const double centring = std::clamp(std::pow(gap_after(steps) / gap, 2), 0.03, 1.0);
      const double second_order = std::min(1.0, 3 * std::min(steps.primal, steps.dual));
      mu_ = centring * gap / static_cast<double>(limits_.size());
      for (Limit& limit : limits_) {
        limit.target = mu_ - second_order * limit.slack_step * limit.multiplier_step;
        newton_.add_to_right_side(limit.slot, limit.target / limit.slack * limit.gradient);
      }
      steps = solve(0.95);
    }
    const GaussNewton::StepExtent extent = newton_.extent();
    steps.primal /= std::max({1.0, steps.primal * extent.most_growth / (kMaxDepthFactor - 1),
                              steps.primal * extent.least_growth / (1 / kMaxDepthFactor - 1)});
    const double gap = gap_after(steps);
    for (Limit& limit : limits_) {
      limit.slack += steps.primal * limit.slack_step;
      limit.multiplier += steps.dual * limit.multiplier_step;
    }
    newton_.move(steps.primal);
    return gap + extent.squared_change * std::max(0.1, 1 - steps.primal);
  }

  Search& search_;
  Program& program_;
  const BlockLayout& layout_;
  double limit_;
  double bound_;  // The g aimed at: a little inside the limit.
  GaussNewton newton_;
  std::vector<std::uint8_t> watched_;  // Per slot, a bit for each kind of limit.
  std::vector<Limit> limits_;
  double mu_ = 0;
  double worst_ = 0;
};

}  // namespace

void polish(Search& search, double limit) {
  if (search.program().ratios() == 0 || search.interrupted()) return;
  Polish(search, limit).run();
}

}  // namespace linf
