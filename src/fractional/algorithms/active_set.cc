// Section 2.3, Seo and Hartley's method: solve a subset of the ratios to optimality, add those that
// its solution leaves above that optimum, and repeat until there are none. A subset's lower bound
// holds for the whole. Each subset is solved by Gugat's algorithm.
#include <algorithm>
#include <utility>

#include "fractional/algorithms/algorithms.h"
#include "fractional/algorithms/probe.h"
#include "fractional/working_set.h"

namespace linf {
namespace {

/// The forces on the subset's ratios, by their numbers there.
Proof into_subset(Proof proof, std::span<const int> ratios) {
  for (Force& force : proof.forces) {
    force.observation =
        static_cast<int>(std::ranges::find(ratios, force.observation) - ratios.begin());
  }
  std::erase_if(proof.forces,
                [&](const Force& force) { return force.observation == std::ssize(ratios); });
  return proof;
}

Proof out_of_subset(Proof proof, std::span<const int> ratios) {
  renumber_forces(ratios, proof.forces);
  return proof;
}

/// Solves the subset in a search of its own, whose steps and proofs pass to the outer one.
Solution solve_subset(Search& outer, WorkingSet& set) {
  const std::span<const int> ratios = set.ratios();
  Options options = outer.options();
  options.tolerance *= 0.95;
  // The last subset's optimum may well be this one's too.
  if (outer.lower() > 0) options.search.start = outer.lower() + 0.9 * options.tolerance;

  Search inner(set.program(), options, outer);
  if (outer.lower() > 0) inner.offer(into_subset(outer.proof(), ratios));
  Probe probe(inner, [&](const Step& step) {
    if (inner.lower() > outer.lower()) outer.offer(out_of_subset(inner.proof(), ratios));
    if (step.is_safeguard) outer.count_safeguard_step();
    outer.record(step.gamma, step.w, step.is_finished(outer.tolerance()));
  });
  gugat(probe);
  return std::move(inner).finish();
}

}  // namespace

void active_set(Search& search) {
  const std::unique_ptr<WorkingSet> set = search.program().working_set();
  while (!set->ratios().empty() && search.running()) {
    const Solution part = solve_subset(search, *set);
    if (part.x.empty()) break;
    const WorkingSet::Extension whole =
        set->extend(part.x, std::max(search.goal(), part.max_error));
    search.offer(whole.x, whole.max_error);
    if (whole.violators == 0) {
      if (part.status == Status::stopping_rule && !search.x().empty()) search.stop(part.status);
      break;
    }
    set->grow();
  }
  if (!search.running()) return;
  // The subset has grown to the whole program, or has stalled.
  if (!set->ratios().empty()) search.count_safeguard_step();
  gugat(search);
}

}  // namespace linf
