// Ratios cannot fit within gamma if and only if Q_gamma on them has w > 0, and then any dual
// solution of positive value proves it. So the iteration stops at the first point that fits, or
// the first duals that pass the proof in interval arithmetic.
//
// Near the optimum, only the few active ratios have large duals. A conflict is shrunk to those, and
// then further by dropping the weakest for as long as the rest still cannot fit.
#include "robust/conflict_prover.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/indices.h"
#include "fractional/subproblem.h"

namespace linf {
namespace {

/// Gamma lies this fraction above the threshold, which leaves each dual room for rounding. A proof
/// must keep a little of that, for a verifier that rounds differently.
constexpr double kGammaMargin = 1e-4;
constexpr double kProofMargin = 1e-7;
/// A positive w is least at the near end of the depth range, so the iteration starts there.
constexpr double kStartHeight = 0.05;
/// Most sets are decided in under ten steps.
constexpr int kMaxConflictSteps = 50;
/// A proof is tried below this fraction of the starting dual infeasibility.
constexpr double kNearlyBalanced = 1e-3;
/// The duals rank the ratios once the gap is this fraction of w.
constexpr double kRankingGap = 0.1;
/// A ratio that does less than this fraction of the work of the strongest is likely not needed.
constexpr double kIdleShare = 0.05;
/// If there are no such ratios, a cut drops one ratio in kRatiosPerCut. Shrinking ends once
/// kMaxFailedCuts single ratios have turned out to be needed.
constexpr std::size_t kRatiosPerCut = 5;
constexpr std::size_t kMaxFailedCuts = 2;

}  // namespace

std::optional<ConflictProver::Conflict> ConflictProver::prove(std::span<const int> candidates,
                                                              std::size_t small_enough) {
  const std::vector<int> ratios = program_.without_dangling(candidates);
  if (ratios.empty()) return {};
  const std::unique_ptr<Program> subset = program_.restricted(ratios);
  StartingPoint from(*subset,
                     near_.empty() ? std::vector<double>() : program_.restrict_point(ratios, near_),
                     kStartHeight);
  const double gamma = threshold_ * (1 + kGammaMargin);
  std::vector<double> weights;
  double worst = gamma;
  for (std::size_t k = 0; k < ratios.size(); ++k) {
    weights.push_back(std::clamp(from.at_x.depths[k], from.start.min_depth, from.start.max_depth));
    if (std::isfinite(from.at_x.errors[k])) worst = std::max(worst, from.at_x.errors[k]);
  }
  InteriorPoint iteration(subset->system(deadline_), subset->norm(), Objective::largest_excess,
                          deadline_);
  start_subproblem(iteration, *subset, {.gamma = gamma, .weights = weights}, std::move(from),
                   worst / 2);
  ++subproblems_;

  const auto prove_now = [&]() -> std::optional<Conflict> {
    const Duals duals = iteration.duals();
    Proof proof = as_proof(duals);
    subset->restate_multipliers(proof.multipliers);
    proof = subset->prove(std::move(proof));
    if (!(proof.lower_bound > threshold_ * (1 + kProofMargin))) return {};
    renumber_forces(ratios, proof.forces);
    Conflict conflict{{std::move(proof.forces), std::move(proof.multipliers)}};
    const auto work = [&](int k) { return duals.ratios[k].lambda * weights[k]; };
    std::vector<int> strongest_first = first_indices(ratios.size());
    std::ranges::stable_sort(strongest_first, std::ranges::greater(), work);
    for (const int k : strongest_first) {
      conflict.ratios.push_back(ratios[k]);
      conflict.shares.push_back(work(k) / work(strongest_first.front()));
    }
    return conflict;
  };

  const Iterate& now = iteration.iterate();
  const double wanted_gap = ratios.size() > small_enough ? kRankingGap : 1;
  for (int step = 0, tries = 0; step < kMaxConflictSteps && !deadline_.poll(); ++step) {
    if (!iteration.step()) break;
    ++newton_steps_;
    if (now.min_depth > 0 && now.max_error <= gamma &&
        subset->evaluate(iteration.x()).max_error <= gamma) {
      return {};
    }
    if (now.dual_infeasibility > kNearlyBalanced || !(now.gap < wanted_gap * now.objective)) {
      continue;
    }
    if (std::optional<Conflict> conflict = prove_now()) return conflict;
    // Centring balances the duals, where a narrower gap would only spoil the conditioning.
    iteration.set_min_gap(wanted_gap * now.objective / 2);
    iteration.set_refinement(++tries > 1);
  }
  // If no point is in front of all its cameras, the gap never closes, and yet the duals prove it.
  return prove_now();
}

std::optional<DualSolution> ConflictProver::find_among(std::span<const int> ratios,
                                                       std::size_t small_enough) {
  std::optional<Conflict> found = prove(ratios, small_enough);
  if (!found) return {};
  Conflict best = std::move(*found);
  std::vector<int> needed;
  // A cut that fails is tried again at half the size.
  std::size_t longest_cut = best.ratios.size();
  while (best.ratios.size() > small_enough && needed.size() < kMaxFailedCuts) {
    std::vector<int> fewer = best.ratios;
    const std::size_t idle =
        std::ranges::count_if(best.shares, [](double share) { return share < kIdleShare; });
    const std::size_t cut = std::min(longest_cut, std::max(idle, fewer.size() / kRatiosPerCut));
    const auto weakest = std::find_if(fewer.rbegin(), fewer.rend(),
                                      [&](int k) { return std::ranges::count(needed, k) == 0; });
    if (weakest == fewer.rend()) break;
    const int left_out = *weakest;
    if (cut > 1) {
      fewer.resize(fewer.size() - cut);
    } else {
      std::erase(fewer, left_out);
    }
    if (std::optional<Conflict> smaller = prove(fewer, small_enough)) {
      best = std::move(*smaller);
    } else if (cut > 1) {
      longest_cut = cut / 2;
    } else {
      needed.push_back(left_out);
    }
  }
  return std::move(best.proof);
}

}  // namespace linf
