#include "fractional/subproblem.h"

#include <algorithm>
#include <cmath>

#include "base/norms.h"

namespace linf {
namespace {

/// Twice what half a million ratios take next to the root. It has also stalled once so many steps
/// in a row leave the gap above that fraction of its least, both as it is and against the gap
/// wanted. Near its root w falls as fast as the gap, so the second alone would cut off a sound
/// iteration.
constexpr int kMaxSteps = 600;
constexpr int kMaxIdleSteps = 20;
constexpr double kIdleGap = 0.9;

/// The fraction of the starting infeasibility at which a side counts as feasible.
constexpr double kFeasible = 1e-6;

bool is_feasible(const Iterate& now, DepthRange range) {
  const bool in_range = now.min_depth >= range.min && now.max_depth <= range.max;
  // An imbalance in the duals counts for as much as the depths could still grow.
  const double room = std::max(1.0, 1e-2 * range.max / now.max_depth);
  return now.primal_infeasibility < (in_range ? kFeasible : 1e-14) &&
         now.dual_infeasibility * room < kFeasible;
}

/// The least w at which every ratio's cone is entered with room to spare.
double roomy_w(const Query& query, const Evaluation& at_x, const Start& start) {
  double w = -kInfinity;
  for (std::size_t k = 0; k < at_x.depths.size(); ++k) {
    const double depth = std::clamp(at_x.depths[k], start.min_depth, start.max_depth);
    const double error = std::isfinite(at_x.errors[k]) ? at_x.errors[k] : 0;
    w = std::max(w, (error + start.margin - query.gamma) * depth /
                        (query.weights.empty() ? 1 : query.weights[k]));
  }
  return w;
}

/// The span of the depths, with those behind the camera counted as merely near.
DepthRange depths_in_front(const Evaluation& at_x) {
  if (at_x.depths.empty()) return {0, 0};
  const auto [nearest, farthest] = std::ranges::minmax(at_x.depths);
  return {nearest > 0 ? nearest : 1e-3 * farthest, farthest};
}

}  // namespace

Start start_depths(const Program& program, const Evaluation& at_x) {
  const auto [min, max] = program.depth_range();
  const auto [nearest, farthest] = depths_in_front(at_x);
  // Depths stay as they are, unless they crowd a limit or lie beyond one.
  const double inset = std::min(1.1, std::pow(max / min, 0.25));
  Start start{std::sqrt(min * max), std::sqrt(min * max)};
  if (farthest > 0) start = {std::clamp(nearest, min * inset, max / inset), max / inset};
  if (program.is_homogeneous()) start.constraint_depth = start.min_depth;
  return start;
}

StartingPoint::StartingPoint(const Program& program, std::span<const double> near, double height)
    : x(near.begin(), near.end()) {
  x.resize(program.variables());
  at_x = program.evaluate(x);
  const auto [min, max] = program.depth_range();
  const auto [nearest, farthest] = depths_in_front(at_x);
  if (program.is_homogeneous() && !(farthest > 0)) {
    start.min_depth = start.max_depth = start.constraint_depth = min * std::pow(max / min, height);
    return;
  }
  if (program.is_homogeneous()) {
    const double scale = min / nearest * std::pow(max / min * nearest / farthest, height);
    for (double& value : x) value *= scale;
    for (double& depth : at_x.depths) depth *= scale;
  }
  start = start_depths(program, at_x);
}

void start_subproblem(InteriorPoint& iteration, const Program& program, const Query& query,
                      StartingPoint from, double margin) {
  from.start.margin = margin;
  from.start.w = roomy_w(query, from.at_x, from.start);
  const DepthRange range = program.depth_range();
  iteration.start({query.gamma, range.min, range.max, query.weights}, from.x, from.start);
}

Subproblem::Subproblem(Program& program, Deadline& deadline)
    : program_(program),
      iteration_(program.system(deadline), program.norm(), Objective::largest_excess, deadline) {}

Answer Subproblem::solve(const Query& query, const std::function<bool()>& after_step) {
  // Above its root w is least at the far end of the depth range, and below it at the near end. An
  // iteration shrinks a scene far faster than it grows one.
  start_subproblem(
      iteration_, program_, query, StartingPoint(program_, query.near, 0.9),
      query.near.empty() ? 2 * std::max(query.gamma, 10.0) : 0.3 * query.gamma + query.accuracy);
  const Iterate& now = iteration_.iterate();
  Answer answer;
  double least_gap = kInfinity;
  double least_relative_gap = kInfinity;
  for (int step = 0, idle = 0; step < kMaxSteps && idle < kMaxIdleSteps && !answer.solved; ++step) {
    if (!iteration_.step() || (after_step && !after_step())) break;
    const bool feasible = is_feasible(now, program_.depth_range());
    const double wanted =
        std::max(query.relative_accuracy * std::abs(now.objective), query.accuracy * now.slope);
    answer.solved = feasible && now.gap <= wanted;
    if (query.sign_only && !answer.solved) {
      const bool fits = now.min_depth > 0 && now.max_error <= query.gamma &&
                        program_.evaluate(iteration_.x()).max_error <= query.gamma;
      answer.solved = fits || (feasible && now.gap < 0.5 * now.objective);
    }
    // Centring at the wanted gap makes the duals feasible without overshooting it.
    iteration_.set_least_gap(0.3 * wanted);
    const double relative_gap = now.gap / wanted;
    const bool gains =
        now.gap < kIdleGap * least_gap || relative_gap < kIdleGap * least_relative_gap;
    idle = gains || !feasible ? 0 : idle + 1;
    if (gains) least_gap = std::min(least_gap, now.gap);
    least_relative_gap = std::min(least_relative_gap, relative_gap);
  }
  answer.w = now.objective;
  answer.slope = now.slope;
  answer.x = iteration_.x();
  answer.at_x = program_.evaluate(answer.x);
  answer.duals = iteration_.duals();
  if (query.sign_only && answer.at_x.max_error <= query.gamma) answer.w = std::min(answer.w, 0.0);
  return answer;
}

std::vector<ScaledDual> scaled_duals(const Duals& duals, std::span<const double> depths) {
  std::vector<ScaledDual> scaled(depths.size());
  for (std::size_t k = 0; k < scaled.size(); ++k) {
    const auto& [lambda, force] = duals.ratios[k];
    const double depth = std::max(depths[k], 0.0);
    scaled[k] = {lambda * depth, force[0] * depth, force[1] * depth};
  }
  return scaled;
}

Proof as_proof(const Duals& duals, std::span<const int> ratios) {
  Proof proof;
  for (std::size_t k = 0; k < duals.ratios.size(); ++k) {
    const auto& [u, v, q] = duals.ratios[k].force;
    proof.forces.push_back({ratios.empty() ? static_cast<int>(k) : ratios[k], {u, v}, q});
  }
  for (std::size_t i = 0; i < duals.constraints.size(); ++i) {
    proof.multipliers.push_back({static_cast<int>(i), duals.constraints[i]});
  }
  return proof;
}

}  // namespace linf
