#include "fractional/subproblem.h"

#include <algorithm>
#include <cmath>

#include "base/norms.h"
#include "conic/precise_system.h"

namespace linf {
namespace {

/// The limit on steps is twice what half a million ratios take near the root. The iteration has
/// also stalled if kMaxIdleSteps in a row fail to shrink the gap by the factor kIdleGap, either
/// absolutely or relative to the wanted gap. Near its root w falls as fast as the gap, so the
/// relative test alone would stop a healthy iteration.
constexpr int kMaxSteps = 600;
constexpr int kMaxIdleSteps = 20;
constexpr double kIdleGap = 0.9;

/// A restart enters the cones with this many times the distance from gamma to the point's error.
constexpr double kRestartMargin = 10;
/// It starts this near an end of the depth range, in logarithms.
constexpr double kRestartInset = 0.01;

/// The fraction of the starting infeasibility at which a side counts as feasible.
constexpr double kFeasible = 1e-6;
/// The fraction at which only rounding error is left.
constexpr double kRoundedAway = 1e-14;

bool is_feasible(const Iterate& now, DepthRange range) {
  const bool in_range = now.min_depth >= range.min && now.max_depth <= range.max;
  // Dual infeasibility matters more, the further the depths can still grow.
  const double room = std::max(1.0, 1e-2 * range.max / now.max_depth);
  return now.primal_infeasibility < (in_range ? kFeasible : kRoundedAway) &&
         now.dual_infeasibility * room < kFeasible;
}

/// The work that the duals' imbalance does along x. The iteration counts on there being none, which
/// is true only as far as its Newton systems were solved.
double unbalanced_work(const NewtonSystem& system, const Answer& answer) {
  const BlockLayout& layout = system.layout();
  Blocks<3> y(layout.packs());
  double work = 0;
  const auto add_work_at = [&](std::span<const double> x, double sign) {
    system.evaluate(x, y);
    for (std::size_t k = 0; k < answer.duals.ratios.size(); ++k) {
      for (std::size_t i = 0; i < 3; ++i) {
        work += sign * answer.duals.ratios[k].force[i] * y(layout.slot_of_ratio[k], i);
      }
    }
    for (std::size_t i = 0; i < layout.constraints; ++i) {
      work += sign * answer.duals.constraints[i] * y(layout.ratio_packs * kPackSize + i / 3, i % 3);
    }
  };
  add_work_at(answer.x, 1);
  add_work_at(std::vector<double>(answer.x.size()), -1);
  return work;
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

bool Answer::is_finished(double tolerance) const {
  return gap + pull <= std::max(Query().relative_accuracy * std::abs(w), tolerance);
}

Subproblem::Subproblem(Program& program, Deadline& deadline)
    : program_(program),
      deadline_(deadline),
      iteration_(program.system(deadline), program.norm(), Objective::largest_excess, deadline) {}

Answer Subproblem::solve(const Query& query, const std::function<bool()>& after_step) {
  bool is_interrupted = false;
  const auto goes_on = [&] { return !(is_interrupted = after_step && !after_step()); };
  // Above its root w is least at the far end of the depth range, and below it at the near end. An
  // iteration shrinks a scene far faster than it grows one.
  start_subproblem(
      iteration_, program_, query, StartingPoint(program_, query.near, 0.9),
      query.near.empty() ? 2 * std::max(query.gamma, 10.0) : 0.3 * query.gamma + query.accuracy);
  Answer answer = iterate(iteration_, query, goes_on);
  if (std::isinf(query.w_accuracy)) return answer;

  // Next to the root, rounding hides the scale from the Newton matrix, and the scene stays at a
  // size where w is not least. So it starts again, from the end where it belongs if the program is
  // homogeneous, and last in long double.
  const auto is_open = [&] {
    const double wanted = std::max(query.relative_accuracy * std::abs(answer.w), query.w_accuracy);
    return !is_interrupted && answer.gap > wanted && std::isfinite(answer.at_x.max_error);
  };
  const auto restart = [&](InteriorPoint& iteration) {
    const double excess = answer.at_x.max_error - query.gamma;
    start_subproblem(iteration, program_, query,
                     StartingPoint(program_, answer.x,
                                   excess > 0 && answer.w > 0 ? kRestartInset : 1 - kRestartInset),
                     kRestartMargin * std::abs(excess) + query.accuracy);
    iteration.set_refinement(true);
    Answer again = iterate(iteration, query, goes_on);
    if (again.solved && (again.gap < answer.gap || !answer.solved)) answer = std::move(again);
  };
  if (is_open()) restart(iteration_);
  if (is_open() && program_.ratios() <= kMaxPreciseRatios && program_.gains_from_long_double()) {
    const std::unique_ptr<NewtonSystem> precise = make_precise_system(program_.system(deadline_));
    InteriorPoint iteration(*precise, program_.norm(), Objective::largest_excess, deadline_);
    restart(iteration);
  }
  return answer;
}

Answer Subproblem::iterate(InteriorPoint& iteration, const Query& query,
                           const std::function<bool()>& after_step) {
  const Iterate& now = iteration.iterate();
  Answer answer;
  double min_gap = kInfinity;
  double least_relative_gap = kInfinity;
  // An equation has no interior, so it is met only once next to no infeasibility is left.
  const auto meets_constraints = [&] {
    return program_.system(deadline_).layout().constraints == 0 ||
           now.primal_infeasibility < kRoundedAway ||
           std::isfinite(program_.evaluate(iteration.x()).max_error);
  };
  bool is_done = false;
  for (int step = 0, idle = 0; step < kMaxSteps && idle < kMaxIdleSteps && !is_done; ++step) {
    if (!iteration.step()) break;
    const bool feasible = is_feasible(now, program_.depth_range());
    answer.gap = feasible ? now.gap : kInfinity;
    if (!after_step()) break;
    const double relative = query.relative_accuracy * std::abs(now.objective);
    const double for_root = query.accuracy * now.slope;
    const double wanted = std::max(relative, std::min(for_root, query.w_accuracy));
    answer.solved = answer.gap <= std::max(relative, for_root);
    is_done = answer.gap <= wanted && meets_constraints();
    if (query.sign_only && !answer.solved) {
      const bool fits = now.min_depth > 0 && now.max_error <= query.gamma &&
                        program_.evaluate(iteration.x()).max_error <= query.gamma;
      is_done = answer.solved = fits || (feasible && now.gap < 0.5 * now.objective);
    }
    // Centring at the wanted gap makes the duals feasible without overshooting it.
    iteration.set_min_gap(0.3 * wanted);
    const double relative_gap = now.gap / wanted;
    const bool gains = now.gap < kIdleGap * min_gap || relative_gap < kIdleGap * least_relative_gap;
    idle = gains || !feasible ? 0 : idle + 1;
    if (gains) min_gap = std::min(min_gap, now.gap);
    least_relative_gap = std::min(least_relative_gap, relative_gap);
  }
  answer.w = now.objective;
  answer.slope = now.slope;
  answer.x = iteration.x();
  answer.at_x = program_.evaluate(answer.x);
  answer.duals = iteration.duals();
  const double unbalanced = std::abs(unbalanced_work(program_.system(deadline_), answer));
  // Unless w is surely positive, the scene may belong at the far end, where that work is larger.
  const bool may_grow = program_.is_homogeneous() && !(answer.w > answer.gap + unbalanced);
  answer.gap +=
      unbalanced * (may_grow ? std::max(1.0, program_.depth_range().max / now.max_depth) : 1);
  answer.pull = program_.pull_of_limits(answer.duals, query.gamma);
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
