// No false bound and no false "infeasible" in general programs, at any size.
#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "fractional/general/refutation.h"
#include "linf/fractional_program.h"
#include "proof/exact_rank.h"

namespace linf {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// One ratio per row of `depths`, with no residual and no limit on the variables.
ProgramRows unbounded_depths(const MatrixXd& depths, double uncertainty = 0) {
  ProgramRows rows{.variables = static_cast<std::size_t>(depths.cols())};
  for (const auto& depth : depths.rowwise()) {
    rows.ratios.end_row();
    rows.ratios.end_row();
    for (int j = 0; j < depth.size(); ++j) {
      const double room = uncertainty * std::abs(depth[j]);
      rows.ratios.add(j, {depth[j] - room, depth[j] + room});
    }
    rows.ratios.end_row();
  }
  return rows;
}

Status status_of(const ProgramRows& rows) {
  Solution solution;
  refute_if_unsolved(rows, Deadline::never(), solution);
  return solution.status;
}

TEST(ExactRank, SeesTheLastBit) {
  EXPECT_EQ(exact_rank(MatrixXd{{0.1, 0.7, 1e-300}, {-0.2, -1.4, -2e-300}}), 1);
  EXPECT_EQ(exact_rank(MatrixXd{{0.1, 0.7}, {0.1, std::nextafter(0.7, 1)}}), 2);
  EXPECT_EQ(exact_rank(MatrixXd{{1, 2, 3}, {4, 5, 6}, {7, 8, 9}}), 2);
  EXPECT_EQ(exact_rank(MatrixXd::Zero(2, 3)), 0);
  // The determinant is the product of the first two primes that are tried.
  EXPECT_EQ(exact_rank(MatrixXd{{2147483647, 0}, {0, 2147483629}}), 2);
}

TEST(Refutation, ExactlyOppositeRowsNeedNoBounds) {
  EXPECT_EQ(status_of(unbounded_depths(MatrixXd{{0.1, 0.7, 0.3}, {-0.1, -0.7, -0.3}})),
            Status::infeasible);
  EXPECT_EQ(status_of(unbounded_depths(MatrixXd{{1, 5, 7}, {-3, -15, -21}})), Status::infeasible);
}

TEST(Refutation, NearlyOppositeRowsLeaveAFeasiblePoint) {
  const MatrixXd depths{{0.1, 0.7, 0.3}, {-0.1, -0.7, -std::nextafter(0.3, 1)}};
  EXPECT_EQ(status_of(unbounded_depths(depths)), Status::stalled);
  EXPECT_EQ(status_of(unbounded_depths(MatrixXd{{0.1, 0.7}, {-0.1, -0.7}}, 1e-15)),
            Status::stalled);
}

TEST(Refutation, RowsThatSpanPositivelyMayBeIntervals) {
  const MatrixXd depths{{1, 0.1, 0.2}, {0.3, 1, 0.1}, {-0.2, 0.1, 1}, {-0.7, -0.9, -1.1}};
  EXPECT_EQ(status_of(unbounded_depths(depths, 1e-15)), Status::infeasible);
}

TEST(Refutation, AFreeShiftDoesNotHideAContradiction) {
  const MatrixXd steps{{1, 0.1}, {-0.3, 1}, {-0.7, -0.9}};
  MatrixXd between_two_nodes(3, 4);
  between_two_nodes << steps, -steps;
  EXPECT_EQ(status_of(unbounded_depths(between_two_nodes)), Status::infeasible);
}

TEST(Refutation, AScaleNeedsNoUpperLimit) {
  const auto back_to_back = [](double gap) {
    ProgramRows rows = unbounded_depths(MatrixXd{{0.6, 0.8, 0}, {-0.6, -0.8, -gap}});
    rows.variables = 2;
    rows.add_scale_variable(kInfinity);
    return status_of(rows);
  };
  EXPECT_EQ(back_to_back(1), Status::infeasible);
  EXPECT_EQ(back_to_back(0), Status::infeasible);
  // Facing each other, however closely, they have room between them once the scale is large.
  EXPECT_NE(back_to_back(-1e-12), Status::infeasible);
}

TEST(GeneralProgram, AHugeOptimumIsNotInfeasible) {
  for (const double optimum : {1e9, 1e10, 1e12, 1e15}) {
    // max(|x - optimum|, |x + optimum|) / 1.
    const FractionalProgram program{
        .numerator_u = {MatrixXd{{1}, {1}}.sparseView(), VectorXd{{-optimum, optimum}}},
        .denominator = {MatrixXd::Zero(2, 1).sparseView(), VectorXd::Ones(2)}};
    const FractionalResult result = solve_fractional(program);
    EXPECT_THAT(to_string(result.status), testing::AnyOf("optimal", "stalled")) << optimum;
    EXPECT_LE(result.lower_bound, optimum);
    EXPECT_GE(result.max_error, optimum);
  }
}

/// A program around a point that is exactly feasible. Every number is a small integer times a power
/// of two, so the rows have exact values there.
struct Planted {
  explicit Planted(unsigned seed) : random(seed) {
    const int variables = between(1, 5);
    const int ratios = between(1, 12);
    const int limits = between(0, 6);
    const double size = power_of_two();
    const double error_unit = between(0, 1) == 1 ? power_of_two() : 1;
    const double depth_unit = between(0, 1) == 1 ? power_of_two() : 1;
    const VectorXd x = size * integers(variables, 1, -8, 8);
    const auto rows_with = [&](const VectorXd& values, double unit) {
      const MatrixXd matrix = unit / size * integers(std::ssize(values), variables, -4, 4);
      return AffineRows{matrix.sparseView(), unit * values - matrix * x};
    };
    const VectorXd u = integers(ratios, 1, -4, 4) * between(0, 1);
    const VectorXd g = integers(ratios, 1, 1, 16);
    program.numerator_u = rows_with(u, error_unit * depth_unit);
    program.denominator = rows_with(g, depth_unit);
    error = error_unit * u.cwiseAbs().cwiseQuotient(g).maxCoeff() * (1 + 1e-15);
    const AffineRows slacks = rows_with(integers(limits, 1, 0, 2), power_of_two());
    program.constraint_matrix = -slacks.matrix;
    program.constraint_bound = slacks.offset;
    program.variable_bound = std::ldexp(8 * size, between(0, 1) * between(0, 30));
    program.min_denominator = std::ldexp(depth_unit, -between(0, 1) * between(0, 30));
  }

  int between(int low, int high) { return low + static_cast<int>(random() % (high - low + 1)); }
  /// From 1e-6 to 1e12.
  double power_of_two() { return std::ldexp(1, between(-20, 40)); }
  MatrixXd integers(Eigen::Index rows, Eigen::Index columns, int low, int high) {
    return MatrixXd::NullaryExpr(rows, columns, [&]() -> double { return between(low, high); });
  }

  std::mt19937 random;
  FractionalProgram program;
  double error = 0;
};

TEST(GeneralProgram, NoBoundExceedsAPlantedSolution) {
  constexpr int kPrograms = 300;
  int solved = 0;
  for (unsigned seed = 0; seed < kPrograms; ++seed) {
    SCOPED_TRACE(seed);
    const Planted planted(seed);
    const Options options{.tolerance = 1e-3 * std::max(1.0, planted.error), .threads = 1};
    const FractionalResult result = solve_fractional(planted.program, options);
    EXPECT_LE(result.lower_bound, planted.error);
    EXPECT_THAT(to_string(result.status), testing::AnyOf("optimal", "not_attained", "stalled"));
    const SubproblemResult decided = solve_feasibility(planted.program, planted.error, options);
    EXPECT_NE(decided.status, Status::infeasible) << decided.message;
    solved += result.status != Status::stalled ? 1 : 0;
  }
  EXPECT_GE(solved, 0.9 * kPrograms) << "a bound of 0 would pass the rest of this test";
}

}  // namespace
}  // namespace linf
