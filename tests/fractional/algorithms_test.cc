// The algorithms on a program that can be solved by hand:
//
//   minimise  max( 10 x / (2 - x),  30 (1 - x) / (3 + 4 x) )   over  0 <= x <= 1.
//
// For gamma up to 30, Q_gamma is least where its two lines cross.
#include "fractional/algorithms/algorithms.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "fractional/general/sparse_program.h"
#include "problems/outcome.h"
#include "problems/solve.h"
#include "support/brackets.h"

namespace linf {
namespace {

Solution solve_in_full(Program& program, const Options& options) {
  RunningSolve run(options);
  return solve(program, options, run.deadline(), run.observer());
}

using Pair = std::array<double, 2>;

const double kOptimum = (std::sqrt(16800.0) - 60) / 22;

Pair f(double x) { return {10 * x, 30 * (1 - x)}; }
Pair g(double x) { return {2 - x, 3 + 4 * x}; }
double dot(Pair a, Pair b) { return a[0] * b[0] + a[1] * b[1]; }
double error(double x) { return std::max(f(x)[0] / g(x)[0], f(x)[1] / g(x)[1]); }

double minimiser(double gamma, Pair weight = {1, 1}) {
  return (2 * gamma / weight[0] + (30 - 3 * gamma) / weight[1]) /
         ((10 + gamma) / weight[0] + (30 + 4 * gamma) / weight[1]);
}
double w(double gamma) { return (10 + gamma) * minimiser(gamma) - 2 * gamma; }
Pair lambda(double gamma) {
  return {(30 + 4 * gamma) / (40 + 5 * gamma), (10 + gamma) / (40 + 5 * gamma)};
}

/// The two ratios, once for each factor on their numerators. A numerator's second coordinate is
/// `bend`, which makes it strictly convex.
ProgramRows rows(const std::vector<double>& factors = {1}, Norm norm = Norm::l2, double bend = 0) {
  ProgramRows result{
      .variables = 1, .norm = norm, .depths = {0.5, 10}, .homogeneous = false, .variable_bound = 1};
  const auto add = [](AffineForms& forms, double at_0, double at_1) {
    forms.add(0, at_1 - at_0);
    forms.end_row(at_0);
  };
  for (const double factor : factors) {
    for (const int k : {0, 1}) {
      add(result.ratios, factor * f(0)[k], factor * f(1)[k]);
      add(result.ratios, bend, bend);
      add(result.ratios, g(0)[k], g(1)[k]);
    }
  }
  add(result.constraints, 0, 1);
  add(result.constraints, 1, 0);
  return result;
}

Solution solved(const Options& options, ProgramRows program_rows = rows()) {
  SparseProgram program(std::move(program_rows));
  return solve_in_full(program, options);
}

/// The trace up to the one gamma that closes the bracket; all of it is the algorithm's own.
std::vector<TraceEntry> own_steps(Algorithm algorithm, double start) {
  constexpr double kTolerance = 1e-6;
  Solution solution =
      solved({.algorithm = algorithm, .tolerance = kTolerance, .search = {.start = start}});
  test::expect_optimum(solution, kOptimum, kTolerance);
  EXPECT_LE(solution.safeguard_steps, 1);
  EXPECT_EQ(solution.trace.front().gamma, start);
  solution.trace.resize(solution.trace.size() - solution.safeguard_steps);
  EXPECT_GE(solution.trace.size(), 3U);
  return solution.trace;
}

/// Subproblems are solved to a thousandth of w, and a step is no more exact than that.
void expect_rule(const std::vector<TraceEntry>& trace, const std::function<double(double)>& rule) {
  for (std::size_t k = 1; k < trace.size(); ++k) {
    const double expected = rule(trace[k - 1].gamma);
    EXPECT_NEAR(trace[k].gamma, expected, 3e-3 * std::abs(expected - trace[k - 1].gamma) + 1e-7)
        << "step " << k;
  }
}

/// The factors by which the distance to the optimum shrinks, while it is above the noise.
std::vector<double> contractions(const std::vector<TraceEntry>& trace, double optimum = kOptimum) {
  std::vector<double> factors;
  for (std::size_t k = 1; k < trace.size() && std::abs(trace[k - 1].gamma - optimum) > 1e-4; ++k) {
    factors.push_back(std::abs((trace[k].gamma - optimum) / (trace[k - 1].gamma - optimum)));
  }
  return factors;
}

/// A linear method's factors level off.
void expect_superlinear(const std::vector<double>& factors) {
  ASSERT_GE(factors.size(), 2U);
  EXPECT_LT(factors.back(), 0.2 * factors[factors.size() - 2]);
  EXPECT_LT(factors.back(), 0.01);
}

TEST(UpdateRule, BothBisectionsHalveTheBracket) {
  for (const Algorithm algorithm : {Algorithm::bisection, Algorithm::parametric_bisection}) {
    const std::vector<TraceEntry> trace = own_steps(algorithm, 20);
    for (std::size_t k = 1; k < trace.size(); ++k) {
      const TraceEntry& last = trace[k - 1];
      EXPECT_DOUBLE_EQ(trace[k].gamma, (last.lower_bound + last.max_error) / 2);
      EXPECT_EQ(trace[k].w > 0, trace[k].gamma < kOptimum);
      EXPECT_LE(trace[k].max_error - trace[k].lower_bound,
                (last.max_error - last.lower_bound) / 2 + 2e-7);
    }
  }
}

TEST(UpdateRule, OnlyParametricBisectionMinimises) {
  const std::vector<TraceEntry> trace = own_steps(Algorithm::parametric_bisection, 20);
  for (const TraceEntry& entry : trace) {
    EXPECT_NEAR(entry.w, w(entry.gamma), 1e-3 * std::abs(entry.w) + 1e-7);
  }
  EXPECT_LT(own_steps(Algorithm::bisection, 20).front().newton_steps, trace.front().newton_steps);
}

/// Lagrange's form of gamma(w) at w = 0, through these samples.
double interpolated_root(const std::vector<TraceEntry>& samples) {
  double root = 0;
  for (const TraceEntry& sample : samples) {
    double term = sample.gamma;
    for (const TraceEntry& other : samples) {
      if (&other != &sample) term *= w(other.gamma) / (w(other.gamma) - w(sample.gamma));
    }
    root += term;
  }
  return root;
}

TEST(UpdateRule, BrentBisectsThenTakesSecants) {
  const std::vector<TraceEntry> trace = own_steps(Algorithm::brent, 20);
  ASSERT_GE(trace.size(), 4U);
  EXPECT_DOUBLE_EQ(trace[1].gamma, trace[0].max_error / 2);
  EXPECT_NEAR(trace[2].gamma, interpolated_root({trace[0], trace[1]}), 1e-5);
  EXPECT_NEAR(trace[3].gamma, interpolated_root({trace[1], trace[2]}), 1e-5);
  expect_superlinear(contractions(trace));
}

TEST(UpdateRule, BrentTakesAParabolaAfterTwoSamplesOfOneSign) {
  int parabolas = 0;
  for (const double start : {0.01, 0.1, 0.5, 1.0, 2.0}) {
    const std::vector<TraceEntry> trace = own_steps(Algorithm::brent, start);
    if (trace.size() < 4 || trace[1].w > 0 || trace[2].w > 0) continue;
    EXPECT_NEAR(trace[3].gamma, interpolated_root({trace[0], trace[1], trace[2]}), 2e-7);
    ++parabolas;
  }
  EXPECT_GT(parabolas, 0);
}

TEST(UpdateRule, DinkelbachDescendsLinearly) {
  const std::vector<TraceEntry> trace = own_steps(Algorithm::dinkelbach, 20);
  expect_rule(trace, [](double gamma) { return error(minimiser(gamma)); });
  const Pair depths = g(minimiser(kOptimum));
  EXPECT_NEAR(contractions(trace).back(), 1 - dot(lambda(kOptimum), depths) / depths[1], 0.01);
}

TEST(UpdateRule, ScaledDinkelbachDescendsSuperlinearly) {
  const std::vector<TraceEntry> trace = own_steps(Algorithm::scaled_dinkelbach, 20);
  Pair weight{1, 1};
  expect_rule(trace, [&](double gamma) {
    const double x = minimiser(gamma, weight);
    weight = g(x);
    return error(x);
  });
  expect_superlinear(contractions(trace));
}

TEST(UpdateRule, DualDinkelbachClimbsByTheLeastSingleRatio) {
  const std::vector<TraceEntry> trace = own_steps(Algorithm::dual_dinkelbach, 20);
  const auto ratio = [](double gamma, double x) {
    return dot(lambda(gamma), f(x)) / dot(lambda(gamma), g(x));
  };
  expect_rule(trace, [&](double gamma) { return std::min(ratio(gamma, 0), ratio(gamma, 1)); });
  for (std::size_t k = 1; k < trace.size(); ++k) EXPECT_LE(trace[k].gamma, kOptimum + 1e-7);
  // Linear numerators are outside Theorem 3, and the order is 1.
  const Pair at_root = lambda(kOptimum);
  EXPECT_NEAR(contractions(trace).back(),
              1 - dot(at_root, g(minimiser(kOptimum))) / dot(at_root, g(1)), 2e-3);
}

TEST(UpdateRule, DualDinkelbachIsSuperlinearOnStrictlyConvexNumerators) {
  constexpr double kBend = 3;
  const auto ratio = [&](int k, double x) { return std::hypot(f(x)[k], kBend) / g(x)[k]; };
  Pair crossing{0, 1};
  for (int i = 0; i < 60; ++i) {
    const double x = (crossing[0] + crossing[1]) / 2;
    crossing[ratio(0, x) > ratio(1, x) ? 1 : 0] = x;
  }
  const double optimum = ratio(0, crossing[0]);
  const Solution solution =
      solved({.algorithm = Algorithm::dual_dinkelbach, .tolerance = 1e-6, .search = {.start = 20}},
             rows({1}, Norm::l2, kBend));
  test::expect_optimum(solution, optimum, 1e-6);
  EXPECT_LE(solution.safeguard_steps, 1);
  ASSERT_GE(solution.trace.size(), 3U);
  expect_superlinear(contractions({solution.trace.begin(), solution.trace.begin() + 3}, optimum));
}

TEST(UpdateRule, GugatIsNewtonsMethod) {
  const std::vector<TraceEntry> trace = own_steps(Algorithm::gugat, 20);
  expect_rule(trace, [](double gamma) {
    return gamma + w(gamma) / dot(lambda(gamma), g(minimiser(gamma)));
  });
  expect_superlinear(contractions(trace));
}

TEST(UpdateRule, ActiveSetSolvesASubsetBeforeItGrows) {
  std::vector<double> factors(500, 0.5);
  factors[1] = 1;  // Ratios 2 and 3, which the first subset passes over.
  factors[0] = 0.25;
  const Solution solution = solved({.algorithm = Algorithm::active_set}, rows(factors));
  test::expect_optimum(solution, kOptimum);
  EXPECT_TRUE(std::ranges::any_of(solution.trace, [](const TraceEntry& entry) {
    return std::abs(entry.lower_bound - kOptimum / 2) < 1e-3 && std::isinf(entry.max_error);
  }));
  std::vector<int> support = solution.support;
  std::ranges::sort(support);
  EXPECT_EQ(support, (std::vector{2, 3}));
  EXPECT_EQ(solution.trace.back().newton_steps, solution.newton_steps);
}

TEST(Gugat, TakesOverANarrowBracket) {
  SparseProgram program(rows());
  const Options options;
  Search search(program, options, Deadline::never());
  const std::vector<double> x{minimiser(kOptimum) + 1e-5};
  search.offer(x, program.evaluate(x).max_error);
  gugat(search);
  const Solution solution = std::move(search).finish();
  test::expect_optimum(solution, kOptimum);
  EXPECT_EQ(solution.subproblems, 1);
}

/// The program, with a Newton system whose first factorisations break down.
class Faulty final : public Program, NewtonSystem {
 public:
  explicit Faulty(int faults, ProgramRows program_rows = rows())
      : sound_(std::move(program_rows)),
        system_(sound_.system(Deadline::never())),
        faults_(faults) {}

  void fail_from_now_on() { faults_ = 1'000'000; }

  [[nodiscard]] std::size_t variables() const override { return sound_.variables(); }
  [[nodiscard]] std::size_t ratios() const override { return sound_.ratios(); }
  [[nodiscard]] Norm norm() const override { return sound_.norm(); }
  [[nodiscard]] DepthRange depth_range() const override { return sound_.depth_range(); }
  [[nodiscard]] NewtonSystem& system(Deadline& /*deadline*/) override { return *this; }
  [[nodiscard]] bool gains_from_long_double() const override { return false; }
  [[nodiscard]] Evaluation evaluate(std::span<const double> x) const override {
    return sound_.evaluate(x);
  }
  [[nodiscard]] Proof prove(Proof duals) const override { return sound_.prove(std::move(duals)); }
  [[nodiscard]] std::unique_ptr<Program> restricted(std::span<const int> kept) const override {
    return sound_.restricted(kept);
  }

 private:
  [[nodiscard]] const BlockLayout& layout() const override { return system_.layout(); }
  void evaluate(std::span<const double> x, Blocks<3>& y) const override { system_.evaluate(x, y); }
  bool factor(const Blocks<6>& hessians, double regularisation, Deadline& deadline) override {
    return --faults_ < 0 && system_.factor(hessians, regularisation, deadline);
  }
  void solve(const Blocks<3>& load, std::span<double> dx, Blocks<3>& dy) override {
    system_.solve(load, dx, dy);
  }

  SparseProgram sound_;
  NewtonSystem& system_;
  int faults_;
};

TEST(Safeguards, AWorkingSetClosesANarrowBracketThatTheWholeProgramCannot) {
  constexpr double kTolerance = 1e-6;
  std::vector<double> factors(500, 0.5);
  factors[1] = 1;
  Faulty program(0, rows(factors));
  int sound_subproblems = 0;
  const auto break_when_narrow = [&](const Progress& now) {
    if (now.lower_bound > 0.9995 * now.max_error) {
      program.fail_from_now_on();
    } else {
      sound_subproblems = now.subproblems + 1;
    }
    return true;
  };
  const Solution solution = solve_in_full(program, {.algorithm = Algorithm::parametric_bisection,
                                                    .tolerance = kTolerance,
                                                    .progress = break_when_narrow});
  test::expect_optimum(solution, kOptimum, kTolerance);
  // The upper end stood still from the breakdown until the steps that are counted as safeguards.
  const double stuck = solution.trace.at(sound_subproblems - 1).max_error;
  EXPECT_GT(stuck, kOptimum + kTolerance);
  EXPECT_EQ(solution.trace.at(solution.subproblems - solution.safeguard_steps - 1).max_error,
            stuck);
}

Solution solved_literally(Algorithm algorithm, SearchOptions search = {.start = 20, .upper = 30}) {
  search.literal = true;
  return solved({.algorithm = algorithm, .tolerance = 1e-5, .search = search});
}

TEST(Literal, EachRuleRunsToItsOwnStopWithNoSafeguard) {
  const auto trace_of = [](Algorithm algorithm) {
    const Solution solution = solved_literally(algorithm);
    EXPECT_TRUE(solution.status == Status::optimal || solution.status == Status::stopping_rule);
    EXPECT_EQ(solution.safeguard_steps, 0);
    EXPECT_LE(solution.lower_bound, kOptimum);
    EXPECT_NEAR(solution.max_error, kOptimum, 1e-4);
    return solution.trace;
  };
  expect_rule(trace_of(Algorithm::dinkelbach),
              [](double gamma) { return error(minimiser(gamma)); });
  expect_rule(trace_of(Algorithm::gugat), [](double gamma) {
    const double x = minimiser(gamma);
    return std::clamp(gamma + w(gamma) / dot(lambda(gamma), g(x)), 0.0, error(x));
  });
  Pair weight{1, 1};
  expect_rule(trace_of(Algorithm::scaled_dinkelbach), [&](double gamma) {
    const double x = minimiser(gamma, weight);
    weight = g(x);
    return error(x);
  });
  // With equal weights, (f_1 + f_2) / (g_1 + g_2) is least at x = 1.
  EXPECT_NEAR(trace_of(Algorithm::dual_dinkelbach).front().gamma, 10.0 / 8, 1e-5);
  const std::vector<TraceEntry> brent = trace_of(Algorithm::brent);
  EXPECT_EQ(brent[0].gamma, 0);
  EXPECT_EQ(brent[1].gamma, 30);
  EXPECT_NEAR(brent[2].gamma, interpolated_root({brent[0], brent[1]}), 1e-4);
}

TEST(Literal, BisectionMovesOneEndAtATime) {
  for (const Algorithm algorithm : {Algorithm::bisection, Algorithm::parametric_bisection}) {
    const Solution solution = solved_literally(algorithm);
    // Each gamma is the middle of [l, u], which tells u. It is the error of a point that fits.
    double l = 0;
    double u = 30;
    double last_fit = kInfinity;
    for (const TraceEntry& entry : solution.trace) {
      const double implied_u = 2 * entry.gamma - l;
      if (std::isinf(last_fit)) {
        EXPECT_NEAR(implied_u, u, 1e-12);
      } else {
        EXPECT_LE(implied_u, last_fit + 1e-12);
        EXPECT_GE(implied_u, kOptimum);
      }
      u = implied_u;
      EXPECT_EQ(entry.lower_bound, 0) << "no proof may steer it";
      last_fit = entry.gamma < kOptimum ? kInfinity : entry.gamma;
      if (entry.gamma < kOptimum) l = entry.gamma;
    }
    EXPECT_NEAR(solution.lower_bound, kOptimum, 1e-4);
  }
}

TEST(Literal, AFailureIsMarkedAndNotRepaired) {
  Faulty at_first(6);
  const Solution broken =
      solve_in_full(at_first, {.algorithm = Algorithm::gugat, .search = {.literal = true}});
  EXPECT_EQ(to_string(broken.status), "stalled");
  ASSERT_EQ(broken.trace.size(), 1U);
  EXPECT_FALSE(broken.trace[0].finished);

  const Solution outside = solved_literally(Algorithm::bisection, {.upper = 1});
  EXPECT_EQ(to_string(outside.status), "stalled");
  EXPECT_LE(outside.lower_bound, kOptimum);
}

class EveryAlgorithm : public testing::TestWithParam<Algorithm> {};

TEST_P(EveryAlgorithm, KeepsATrueBracketInEveryNormFromEitherSide) {
  for (const Norm norm : {Norm::l2, Norm::l1, Norm::box}) {
    for (const double start : {0.01, 50.0, 1e4}) {
      const Solution solution =
          solved({.algorithm = GetParam(), .search = {.start = start}}, rows({1}, norm));
      test::expect_optimum(solution, kOptimum);
      EXPECT_EQ(solution.trace.size(), static_cast<std::size_t>(solution.subproblems));
      for (const TraceEntry& entry : solution.trace) {
        EXPECT_LE(entry.lower_bound, kOptimum);
        EXPECT_GE(entry.max_error, kOptimum - 1e-12);
      }
    }
  }
}

TEST_P(EveryAlgorithm, FindsAnOptimumAboveTheGuessedUpperEnd) {
  test::expect_optimum(solved({.algorithm = GetParam()}, rows({1000})), 1000 * kOptimum);
  test::expect_optimum(solved({.algorithm = GetParam(), .search = {.upper = 0.1}}), kOptimum);
}

TEST_P(EveryAlgorithm, FindsAnOptimumOfZero) {
  test::expect_optimum(solved({.algorithm = GetParam()}, rows({0})), 0);
}

TEST_P(EveryAlgorithm, StopsByThePapersRule) {
  constexpr double kEps1 = 0.01;
  const Solution solution =
      solved({.algorithm = GetParam(), .tolerance = 1e-9, .search = SearchOptions::paper()});
  EXPECT_EQ(to_string(solution.status), "stopping_rule");
  EXPECT_EQ(solution.trace.front().gamma, 50);
  for (const TraceEntry& entry : solution.trace) {
    const double measure = GetParam() == Algorithm::bisection ? entry.max_error - entry.lower_bound
                                                              : std::abs(entry.w);
    EXPECT_EQ(measure <= kEps1, &entry == &solution.trace.back());
  }
  EXPECT_NEAR(solution.max_error, kOptimum, kEps1);
}

TEST_P(EveryAlgorithm, NeverReadsAFailureAsInfeasible) {
  const Options options{.algorithm = GetParam(), .search = {.start = 20}};
  Faulty at_first(6);
  const Solution recovered = solve_in_full(at_first, options);
  test::expect_optimum(recovered, kOptimum);
  EXPECT_GE(recovered.safeguard_steps, 1);

  Faulty always(1'000'000);
  const Solution stalled = solve_in_full(always, options);
  EXPECT_EQ(to_string(stalled.status), "stalled");
  EXPECT_LE(stalled.lower_bound, kOptimum);
}

TEST_P(EveryAlgorithm, StopsWhenCancelled) {
  std::vector<double> factors(500, 0.5);
  factors[1] = 1;
  const Solution solution =
      solved({.algorithm = GetParam(),
              .progress = [](const Progress& progress) { return progress.newton_steps < 12; }},
             rows(factors));
  EXPECT_EQ(to_string(solution.status), "cancelled");
  EXPECT_EQ(solution.newton_steps, 12);
  EXPECT_LE(solution.lower_bound, kOptimum);
}

INSTANTIATE_TEST_SUITE_P(Named, EveryAlgorithm,
                         testing::Values(Algorithm::bisection, Algorithm::parametric_bisection,
                                         Algorithm::brent, Algorithm::dinkelbach,
                                         Algorithm::scaled_dinkelbach, Algorithm::dual_dinkelbach,
                                         Algorithm::gugat, Algorithm::active_set),
                         [](const auto& test) {
                           std::string name(to_string(test.param));
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

}  // namespace
}  // namespace linf
