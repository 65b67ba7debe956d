// An end is solved on a working set: every camera, and a few edges of a few points. Its optimum is
// an outer limit. The other points are then triangulated against its cameras, and those that do not
// fit join the set. The reference is a reconstruction that fits, and the feasible set is convex. So
// even with violators, everything fits over some fraction of the way from the reference to the
// iterate. That gives an inner limit. The gain of a solution is how far it has moved the node
// beyond the reference.
//
// When the two are close, the program is solved once more on the few edges that carry its duals.
// That makes the proof small, and its duals accurate.
#include "problems/bounds/end_search.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "problems/network/leaf_fit.h"

namespace linf {
namespace {

/// An end takes about five rounds, of five to ten steps each.
constexpr int kMaxRounds = 200;
constexpr int kMaxSteps = 120;
constexpr int kMaxStalls = 2;

/// The duality gaps to aim for, as fractions of the tolerance: on the working set, and in the
/// proof.
constexpr double kSetGap = 0.3;
constexpr double kProofGap = 0.4;
/// A gain counts as zero below this fraction of the length that the noise spans at the scene's
/// depth.
constexpr double kMinGain = 1e-4;

/// Fractions of the starting infeasibility. Below each in turn, an iterate is worth extending to
/// the whole part, its gain is meaningful, its gap is meaningful, and its duals can make a proof.
constexpr double kWorthALook = 0.1;
constexpr double kFeasiblePoint = 1e-2;
constexpr double kFeasibleGap = 1e-4;
constexpr double kFeasibleDuals = 1e-7;
/// At a shallow angle, a slight dual infeasibility can hide a large gain. So once a proof has
/// failed, the gap is trusted only below this infeasibility.
constexpr double kSureGap = 1e-13;
/// An extension costs as much as a few steps, so the next waits until the gap has shrunk by this
/// factor.
constexpr double kNextLookGap = 0.1;

/// Guesses at the gain, which set the starting gap. The first is in units of the length that the
/// noise spans, and a later one is a multiple of a known gain. Too large a guess costs a step or
/// two, and too small a one costs a round.
constexpr double kFirstGuess = 30;
constexpr double kLaterGuess = 3;
/// If an iterate gains kOutrun times the guess, the iteration restarts with kLeap times that gain
/// as its guess.
constexpr double kOutrun = 5;
constexpr double kLeap = 10;

/// How far inside each cone an iteration starts, as a fraction of the noise: from cold, from the
/// last round's duals, and for the proof.
constexpr double kColdRoom = 0.1;
constexpr double kWarmRoom = 0.03;
constexpr double kProofRoom = 0.003;
/// A start lies this fraction of the way from the reference: towards the best fit if it is cold,
/// and towards the last iterate if it is warm.
constexpr double kColdShare = 0.5;
constexpr double kWarmShare = 0.98;

/// The track of a point that joins is cut into this many runs, and the worst edge of each is added.
/// The last few violators are long tracks that would come back round after round, so they give
/// more.
constexpr std::size_t kRunsPerTrack = 4;
constexpr std::size_t kRunsPerLateTrack = 16;
constexpr std::size_t kLateViolators = 30;
/// An error above this fraction of the noise is likely to exceed it next.
constexpr double kNearNoise = 0.75;
/// A point leaves the working set after this many ends in which it was inactive.
constexpr int kIdleEnds = 4;
constexpr int kForEver = std::numeric_limits<int>::max();

/// Thresholds on an edge's work, in units of the gap per edge. A proof is tried on the edges above
/// each in turn. Edges above the second keep their points in the working set.
constexpr std::array kMinWorks{100.0, 10.0, 2.5};

}  // namespace

EndSearch::EndSearch(const FreePart& part, Deadline& deadline)
    : part_(part),
      deadline_(deadline),
      edges_(part.first_edges),
      has_edge_(part.graph().edges.size()),
      last_use_(part.graph().leaves),
      x_(part.reference),
      fitted_(3 * part.graph().leaves),
      errors_(part.graph().leaves) {
  for (const int k : edges_) {
    has_edge_[k] = true;
    last_use_[part.graph().edges[k].leaf] = kForEver;
  }
}

void EndSearch::find(BoxEnd end, EndBound& reach) {
  const double first_guess = kFirstGuess * part_.assumptions.noise() * part_.pixel;
  std::vector<double> near = part_.reference;
  std::vector<ScaledDual> duals;
  EndStart start{near, last_gain_ > 0 ? kLaterGuess * last_gain_ : first_guess, kColdRoom};
  turn_to(end);
  for (int round = 0, stalls = 0; round < kMaxRounds && !is_tight(reach); ++round) {
    if (deadline_.poll()) return;
    EndProgram program(part_, edges_, pull_, start, deadline_);
    const Round outcome = solve(program, start.gap, stalls == 0 ? kFeasibleGap : kSureGap);
    if (outcome == Round::open && std::isinf(reach.limit)) {
      reach.is_final = true;
      return;
    }
    const double gain = program.gain();
    const double gap = program.iteration().iterate().gap;
    if (outcome != Round::violated && outcome != Round::outran) {
      prove(program, reach);
      if (is_tight(reach) || ++stalls > kMaxStalls) break;
    }
    grow();

    duals.clear();
    if (outcome == Round::outran) {
      blend(x_, kColdShare, near);
      start = {near, kLeap * gain, kColdRoom};
    } else if (outcome == Round::violated && share_ > kColdShare && gap < kColdShare * gain) {
      // Mild violators hardly move the optimum, so the next round starts beside it.
      blend(x_, kWarmShare, near);
      for (const EndProgram::Load& load : program.loads()) duals.push_back(load.dual);
      start = {near, gap + (2 - share_ - kWarmShare) * gain, kWarmRoom, duals};
    } else {
      blend(best_, kColdShare, near);
      const double guess = std::max(first_guess, kLaterGuess * sure_gain_);
      start = {near, std::pow(kLeap, stalls) * guess, kColdRoom};
    }
  }
  if (is_tight(reach)) last_gain_ = tolerance() / kTightEnd;
  // Near the horizon the duals may be too rough to show that it is active. A fitting solution that
  // far out shows it too.
  const double reached = pull_.direction.dot(Eigen::Vector3d::Map(&best_[3 * pull_.node]));
  reach.is_final = std::isinf(reach.limit) ? reached > part_.horizon / kLeap : is_tight(reach);
}

void EndSearch::turn_to(BoxEnd end) {
  ++ends_;
  end_ = end;
  pull_ = {part_.node_of(end), end.sign() * Eigen::Vector3d::Unit(end.axis())};
  sure_gain_ = last_gain_ = distance_ = 0;
  best_ = part_.reference;
  std::erase_if(edges_, [&](int k) {
    int& last_use = last_use_[part_.graph().edges[k].leaf];
    if (last_use > 0 && last_use >= ends_ - kIdleEnds) return false;
    last_use = 0;
    has_edge_[k] = false;
    return true;
  });
  if (!end.is_of_point) return;
  const int leaf = pull_.node - static_cast<int>(part_.graph().hubs);
  take_in(leaf, part_.by_leaf[leaf]);
}

/// Sets `between` this share of the way from the reference to x.
void EndSearch::blend(std::span<const double> x, double share, std::span<double> between) const {
  for (std::size_t i = 0; i < x.size(); ++i) {
    between[i] = part_.reference[i] + share * (x[i] - part_.reference[i]);
  }
}

/// The gain is capped by the node's distance. A point that is stored at infinity has a huge gain,
/// which would otherwise make its near end very loose.
double EndSearch::tolerance(double gain) const {
  const double way = std::min(std::max(gain, sure_gain_), std::max(distance_, part_.depth));
  return kTightEnd * std::max(way, kMinGain * part_.assumptions.noise() * part_.pixel);
}

bool EndSearch::is_tight(const EndBound& reach) const {
  const BoxAssumptions& assumptions = part_.assumptions;
  const int axis = end_.axis();
  const double offset = end_.is_of_point ? 0 : assumptions.camera_offset(end_.index)[axis].middle();
  const double gain = (reach.limit - end_.sign() * assumptions.origin()[axis]) -
                      end_.sign() * (part_.reference[3 * pull_.node + axis] + offset);
  return gain - reach.rounding <= sure_gain_ + tolerance();
}

bool EndSearch::step(EndProgram& program) {
  if (deadline_.poll() || !program.iteration().step()) return false;
  ++newton_steps;
  deadline_.count(0, 1);
  return true;
}

EndSearch::Round EndSearch::solve(EndProgram& program, double guess, double max_imbalance) {
  ++subproblems;
  const Iterate& now = program.iteration().iterate();
  const double first_gain = program.gain();
  double next_gap = kInfinity;
  for (int steps = 0; steps < kMaxSteps && step(program); ++steps) {
    const double gain = program.gain();
    distance_ = program.distance();
    const double wanted = kSetGap * tolerance(gain);
    program.iteration().set_min_gap(wanted / 2);
    // An iteration shrinks its gap far faster than it grows it.
    if (gain - first_gain > kOutrun * guess && now.dual_infeasibility > max_imbalance) {
      extend(program);
      return sure_gain_ < gain / kLeap && !violators_.empty() ? Round::violated : Round::outran;
    }
    if (std::max(now.primal_infeasibility, now.dual_infeasibility) > kWorthALook) continue;
    const bool is_converged = now.gap <= wanted && now.dual_infeasibility < max_imbalance;
    // Where the horizon does not bind, its work is a share of the gap.
    const bool may_be_open = now.max_depth > part_.horizon / 2 && now.gap < gain / kLeap &&
                             now.dual_infeasibility < kFeasiblePoint &&
                             program.work_of_horizon() > gain / 2;
    if (!is_converged && !may_be_open && now.gap > std::min(next_gap, gain)) continue;
    next_gap = kNextLookGap * now.gap > wanted / kSetGap ? kNextLookGap * now.gap : 0;

    extend(program);
    const double unsure = gain - sure_gain_;
    if (may_be_open && unsure < gain / 2) return Round::open;
    if (unsure > std::max(now.gap, wanted) && !violators_.empty()) return Round::violated;
    if (is_converged && std::abs(unsure) <= wanted) return Round::converged;
  }
  extend(program);
  return violators_.empty() ? Round::stalled : Round::violated;
}

void EndSearch::extend(const EndProgram& program) {
  const double noise = part_.assumptions.noise();
  program.place(x_);
  part_.project(x_);
  const LeafGoal goal{part_.assumptions.norm(), noise, part_.depth / (kHorizon * kHorizon),
                      kHorizon * part_.horizon};
  fit_leaves(part_.slices, x_, goal, fitted_, errors_);
  share_ = 1;
  violators_.clear();
  for (int leaf = 0; leaf < std::ssize(errors_); ++leaf) {
    const int node = static_cast<int>(part_.graph().hubs) + leaf;
    const bool may_move = node != pull_.node && !part_.network.is_tied(node);
    const bool is_member = last_use_[leaf] > 0;
    auto position = Eigen::Vector3d::Map(&x_[3 * node]);
    if (may_move && !is_member) position = Eigen::Vector3d::Map(&fitted_[3 * leaf]);
    if (may_move && errors_[leaf] <= noise) continue;
    if (!position.allFinite()) position = Eigen::Vector3d::Map(&part_.reference[3 * node]);
    double share = fitting_share(leaf, position.data());
    // A member may be better off where the fit has put it.
    if (may_move && is_member && share < 1) {
      share = std::max(share, fitting_share(leaf, &fitted_[3 * leaf]));
    }
    share_ = std::min(share_, share);
    const auto is_missed = [&](int k) { return !has_edge_[k] && error_of(k) > noise; };
    if (share < 1 && std::ranges::any_of(part_.by_leaf[leaf], is_missed)) {
      violators_.push_back({share, leaf});
    }
  }
  const double gain = share_ * pull_.gain(part_, x_);
  if (!(gain > sure_gain_)) return;
  sure_gain_ = gain;
  blend(x_, share_, best_);
}

/// The error of an edge in the last extension.
double EndSearch::error_of(int k) const {
  const Edge& edge = part_.graph().edges[k];
  const Eigen::Vector3d y =
      block_of(edge, &x_[3 * edge.hub], &x_[3 * (part_.graph().hubs + edge.leaf)]);
  return ratio_error(part_.assumptions.norm(), y.x(), y.y(), y.z());
}

/// The fraction of the way from the reference over which the leaf surely fits. An edge's slack is
/// concave along the way, so linear interpolation underestimates it.
double EndSearch::fitting_share(int leaf, const double* position) const {
  const auto slack = [&](const Edge& edge, const std::vector<double>& x, const double* at) {
    const Eigen::Vector3d y = block_of(edge, &x[3 * edge.hub], at);
    return part_.assumptions.noise() * y.z() - length(part_.assumptions.norm(), y.x(), y.y());
  };
  double share = 1;
  for (const int k : part_.by_leaf[leaf]) {
    const Edge& edge = part_.graph().edges[k];
    const double there = slack(edge, x_, position);
    if (there >= 0) continue;
    const double here =
        slack(edge, part_.reference, &part_.reference[3 * (part_.graph().hubs + leaf)]);
    share = here > 0 && there < 0 ? std::min(share, here / (here - there)) : 0;
  }
  return share;
}

/// Takes in the worst violators, until each camera has gained its quota of edges.
void EndSearch::grow() {
  // A round costs passes over the set and over the whole part, so a few more edges are cheap.
  constexpr std::size_t kMinQuota = 4;
  constexpr std::size_t kMembersPerNewEdge = 8;
  constexpr std::size_t kEdgesPerNewEdge = 400;
  const BipartiteGraph& graph = part_.graph();
  const std::size_t quota =
      kMinQuota +
      (edges_.size() / kMembersPerNewEdge + graph.edges.size() / kEdgesPerNewEdge) / graph.hubs;
  const std::size_t most = edges_.size() + graph.hubs * quota;
  std::vector<std::size_t> gained(graph.hubs);
  const auto is_wanted = [&](int k) { return gained[graph.edges[k].hub] < quota; };
  std::ranges::stable_sort(violators_, {}, &Violator::share);
  for (auto next = violators_.begin(); next != violators_.end() && edges_.size() < most; ++next) {
    const std::vector<int> picks = worst_edges(next->leaf);
    if (std::ranges::none_of(picks, is_wanted)) continue;
    take_in(next->leaf, picks);
    for (const int k : picks) ++gained[graph.edges[k].hub];
  }
}

std::vector<int> EndSearch::worst_edges(int leaf) const {
  const std::span<const int> track = part_.by_leaf[leaf];
  const bool is_member = last_use_[leaf] > 0;
  std::size_t runs = kRunsPerTrack;
  if (violators_.size() < kLateViolators) runs = is_member ? track.size() : kRunsPerLateTrack;
  runs = std::min(runs, track.size());
  std::vector<int> picks;
  for (std::size_t run = 0; run < runs; ++run) {
    std::pair<double, int> worst{is_member ? kNearNoise * part_.assumptions.noise() : -1, -1};
    for (std::size_t i = run * track.size() / runs; i < (run + 1) * track.size() / runs; ++i) {
      if (!has_edge_[track[i]]) worst = std::max(worst, {error_of(track[i]), track[i]});
    }
    if (worst.second >= 0) picks.push_back(worst.second);
  }
  return picks;
}

void EndSearch::take_in(int leaf, std::span<const int> edges) {
  last_use_[leaf] = std::max(last_use_[leaf], ends_);
  for (const int k : edges) {
    if (!has_edge_[k]) edges_.push_back(k);
    has_edge_[k] = true;
  }
}

void EndSearch::prove(EndProgram& program, EndBound& reach) {
  const std::vector<EndProgram::Load> loads = program.loads();
  const double gap = program.iteration().iterate().gap;
  const auto edges_above = [&](double least_work) {
    std::vector<int> strong;
    for (std::size_t i = 0; i < loads.size(); ++i) {
      const double work = loads[i].work * static_cast<double>(loads.size());
      if (work > least_work * gap) strong.push_back(edges_[i]);
    }
    return strong;
  };
  for (const int k : edges_above(kMinWorks[1])) take_in(part_.graph().edges[k].leaf, {});

  std::size_t tried = 0;
  for (const double least_work : kMinWorks) {
    if (is_tight(reach) || deadline_.poll()) return;
    std::vector<int> strong = part_.carrying(edges_above(least_work), pull_.node);
    if (std::exchange(tried, strong.size()) == strong.size()) continue;
    // The second try is without what drifted in the first.
    for (int tries = 0; tries < 2 && !strong.empty(); ++tries) {
      std::vector<ScaledDual> duals;
      for (std::size_t i = 0; duals.size() < strong.size(); ++i) {
        if (edges_[i] == strong[duals.size()]) duals.push_back(loads[i].dual);
      }
      const double guess = kLaterGuess * std::max(gap, tolerance());
      strong = prove_on(std::move(strong), {x_, guess, kProofRoom, duals}, reach);
    }
  }
  if (is_tight(reach) || !seek_proof(program, reach) || is_tight(reach)) return;
  std::vector<int> steady = program.steady_edges();
  if (steady.empty() || steady.size() == edges_.size()) return;
  prove_on(std::move(steady), {x_, tolerance() / kTightEnd, kColdRoom}, reach);
}

/// If the edges hold the end but some of them drift, and so spoil the duals, returns the others.
std::vector<int> EndSearch::prove_on(std::vector<int> edges, const EndStart& start,
                                     EndBound& reach) {
  EndProgram program(part_, std::move(edges), pull_, start, deadline_);
  ++subproblems;
  if (!seek_proof(program, reach) || is_tight(reach)) return {};
  std::vector<int> steady = program.steady_edges();
  if (steady.size() == program.edges().size()) return {};
  return steady;
}

/// Returns false if the program has too few edges to limit the end.
bool EndSearch::seek_proof(EndProgram& program, EndBound& reach) {
  constexpr int kMaxRefusals = 5;
  // A step that deepens an edge by this factor is still freeing it of its force.
  constexpr double kDrifting = 1.2;
  InteriorPoint& iteration = program.iteration();
  const Iterate& now = iteration.iterate();
  const double widest = kProofGap * tolerance();
  double aim = widest;
  bool holds = true;
  for (int steps = 0, refusals = 0; steps < kMaxSteps && refusals < kMaxRefusals; ++steps) {
    // Feasible duals are easier to get exactly while the gap is still wide.
    iteration.set_min_gap(aim);
    iteration.set_refinement(now.dual_infeasibility < kFeasibleGap);
    const double last_depth = now.max_depth;
    if (!step(program)) break;
    const double spare = sure_gain_ + tolerance() - program.gain();
    // A point that is not yet feasible may overshoot, though hardly by as much again.
    holds = spare >= (now.primal_infeasibility > kFeasiblePoint ? -tolerance() / kTightEnd : 0);
    // The whole set goes on, since a loose limit is better than none.
    if (!holds && program.edges().size() < edges_.size()) break;
    if (spare > 0 && aim <= widest) aim = std::clamp(spare / 2, widest / kLeap, widest);
    if (now.dual_infeasibility > kFeasibleDuals || now.gap > 2 * aim) continue;
    reach.offer(part_.assumptions, end_, program.proof());
    if (is_tight(reach)) break;
    if (now.max_depth > kDrifting * last_depth) continue;
    // A wider gap leaves the duals more room for rounding.
    if (++refusals > 1 && std::isinf(reach.limit)) aim = kLeap * std::max(aim, widest);
  }
  return holds;
}

}  // namespace linf
