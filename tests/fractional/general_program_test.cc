#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "base/indices.h"
#include "linf/error.h"
#include "linf/fractional_program.h"
#include "linf/generate.h"
#include "linf/known_rotations.h"
#include "linf/vision_programs.h"
#include "problems/general/program_solver.h"
#include "proof/program_bound.h"
#include "support/brackets.h"

namespace linf {
namespace {

using test::expect_optimum;
using testing::HasSubstr;

/// The last column holds the constants.
AffineRows rows(const Eigen::MatrixXd& table) {
  return {table.leftCols(table.cols() - 1).sparseView(), table.rightCols<1>()};
}

FractionalProgram program_of(const Eigen::MatrixXd& numerators, const Eigen::MatrixXd& denominators,
                             const Eigen::MatrixXd& constraints = Eigen::MatrixXd(0, 1)) {
  const AffineRows limits = rows(constraints);
  return {rows(numerators), {}, rows(denominators), limits.matrix, limits.offset};
}

/// max(x, 2 / x), which is least at the square root of 2.
FractionalProgram square_root(const Eigen::MatrixXd& constraints = Eigen::MatrixXd(0, 1)) {
  return program_of(Eigen::MatrixXd{{1, 0}, {0, 2}}, Eigen::MatrixXd{{0, 1}, {1, 0}}, constraints);
}

TEST(GeneralProgram, EveryAlgorithmFindsAClosedForm) {
  for (const Algorithm algorithm : all_algorithms()) {
    SCOPED_TRACE(to_string(algorithm));
    const FractionalResult result =
        solve_fractional(square_root(), {.algorithm = algorithm, .tolerance = 1e-6});
    expect_optimum(result, std::sqrt(2), 1e-6);
    ASSERT_EQ(result.x.size(), 1);
    EXPECT_NEAR(result.x[0], std::sqrt(2), 1e-5);
  }
}

TEST(GeneralProgram, MeasuresTwoRowsInEachNormOnAnEquality) {
  // The distance from the origin to the line x + 2 y = 5. The third variable appears nowhere.
  FractionalProgram program =
      program_of(Eigen::MatrixXd{{1, 0, 0, 0}}, Eigen::MatrixXd{{0, 0, 0, 1}},
                 Eigen::MatrixXd{{1, 2, 0, 5}, {-1, -2, 0, -5}});
  program.numerator_v = rows(Eigen::MatrixXd{{0, 1, 0, 0}});
  for (const auto& [norm, distance] :
       {std::pair{Norm::l2, std::sqrt(5)}, {Norm::l1, 2.5}, {Norm::box, 5.0 / 3}}) {
    const FractionalResult result = solve_fractional(program, {.norm = norm});
    expect_optimum(result, distance, 1e-3, 1e-7);
    ASSERT_EQ(result.x.size(), 3);
    EXPECT_NEAR(result.x[0] + 2 * result.x[1], 5, 1e-7);
  }
}

TEST(GeneralProgram, ProvesALargeSparseProgram) {
  // Steps x_k - x_(k-1) that should each be 1, from x_0 >= 0 to x_n <= n / 2.
  constexpr int kSteps = 300;
  Eigen::MatrixXd steps = Eigen::MatrixXd::Zero(kSteps, kSteps + 2);
  Eigen::MatrixXd ones = steps;
  steps.diagonal().setConstant(-1);
  steps.diagonal(1).setOnes();
  steps.rightCols<1>().setConstant(-1);
  ones.rightCols<1>().setOnes();
  Eigen::MatrixXd ends = Eigen::MatrixXd::Zero(2, kSteps + 2);
  ends(0, 0) = -1;
  ends.bottomRightCorner<1, 2>() << 1, kSteps / 2.0;
  expect_optimum(solve_fractional(program_of(steps, ones, ends)), 0.5);
}

TEST(GeneralProgram, NamesRowsThatContradictEachOther) {
  const FractionalProgram program = square_root(Eigen::MatrixXd{{1, 50}, {1, 1}, {-1, -2}});
  const FractionalResult result = solve_fractional(program);
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.message, testing::AnyOf(HasSubstr("rows 1, 2 of"), HasSubstr("rows 2, 1 of")));
  EXPECT_EQ(result.x.size(), 0);
  EXPECT_EQ(solve_parametric(program, 1).status, Status::infeasible);
}

TEST(GeneralProgram, IsInfeasibleIfADenominatorCannotBePositive) {
  const FractionalResult result = solve_fractional(square_root(Eigen::MatrixXd{{1, -1}}));
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.message, HasSubstr("denominators"));
}

TEST(GeneralProgram, TellsARunawayFromAFreeVariable) {
  const Eigen::MatrixXd at_least_one{{-1, -1}};
  const FractionalResult runaway =
      solve_fractional(program_of(Eigen::MatrixXd{{1, 1}}, Eigen::MatrixXd{{1, 0}}, at_least_one));
  EXPECT_EQ(runaway.status, Status::not_attained);
  EXPECT_NEAR(runaway.max_error, 1, 1e-5);
  EXPECT_LE(runaway.lower_bound, 1);
  expect_optimum(
      solve_fractional(program_of(Eigen::MatrixXd{{3, 0}}, Eigen::MatrixXd{{1, 0}}, at_least_one)),
      3);
}

TEST(GeneralProgram, ParametricSubproblemHasItsClosedFormAndDuals) {
  // w = max(x - gamma, 2 - gamma x) is least where the two meet, unless x <= 1 stops it.
  const double gamma = 0.5;
  const SubproblemResult free = solve_parametric(square_root(), gamma, {.tolerance = 1e-7});
  ASSERT_EQ(free.status, Status::optimal);
  EXPECT_NEAR(free.w, (2 - gamma * gamma) / (1 + gamma), 1e-6);
  EXPECT_NEAR(free.lambda[0], gamma / (1 + gamma), 1e-5);
  EXPECT_NEAR(free.lambda[1], 1 / (1 + gamma), 1e-5);

  const SubproblemResult held =
      solve_parametric(square_root(Eigen::MatrixXd{{1, 1}}), gamma, {.tolerance = 1e-7});
  ASSERT_EQ(held.status, Status::optimal);
  EXPECT_NEAR(held.w, 2 - gamma, 1e-6);
  EXPECT_NEAR(held.mu[0], gamma, 1e-5);
}

TEST(GeneralProgram, FeasibilitySubproblemDecidesBothSides) {
  const SubproblemResult above = solve_feasibility(square_root(), 1.415);
  ASSERT_EQ(above.status, Status::optimal);
  EXPECT_LE(std::max(above.x[0], 2 / above.x[0]), 1.415);
  const SubproblemResult below = solve_feasibility(square_root(), 1.414);
  EXPECT_EQ(below.status, Status::infeasible);
  EXPECT_NEAR(below.lambda.sum(), 1, 1e-6);
}

TEST(GeneralProgram, NoDualsProveMoreThanTheOptimum) {
  // square_root() in x_0 - x_1 <= 1. That gives no variable a range, so the balance must be exact.
  FractionalProgram program =
      program_of(Eigen::MatrixXd{{1, -1, 0}, {0, 0, 2}}, Eigen::MatrixXd{{0, 0, 1}, {1, -1, 0}},
                 Eigen::MatrixXd{{1, -1, 1}});
  for (const bool is_signed : {false, true}) {
    program.signed_numerators = is_signed;
    const StatedProgram stated(program, Norm::l2, first_indices(2));
    const ProgramSolution best =
        solve_program(program, {.tolerance = 1e-6}, Deadline::never(), Attainment::unchecked);
    ASSERT_GT(best.lower_bound, 2 - 1e-6);
    ASSERT_EQ(best.reach, kInfinity);
    std::mt19937 random(1);
    const std::vector<double> weights(best.duals.size(), 1);
    int useful = 0;
    for (int trial = 0; trial < 300; ++trial) {
      std::normal_distribution<double> noise(0, std::pow(10, -(trial % 15)));
      std::vector<double> duals = best.duals;
      for (double& dual : duals) dual += noise(random);
      EXPECT_LE(program_bound(stated, duals, stated.ranges), 2);
      const double bound = balanced_program_bound(stated, duals, weights, stated.ranges, kInfinity);
      EXPECT_LE(bound, 2);
      useful += bound > 1.99 ? 1 : 0;
    }
    EXPECT_GT(useful, 50);
  }
}

TEST(GeneralProgram, TheLastBitOfARowCanVoidABound) {
  // |x + y - 1| and |x + c y + 1| are both 0 somewhere, unless c is exactly 1.
  const std::vector<double> duals{0.5, 0, 0, -0.5, 0, 0};
  const std::vector<double> weights(duals.size(), 1);
  for (const double c : {1.0, std::nextafter(1.0, 2)}) {
    const FractionalProgram program{.numerator_u = rows(Eigen::MatrixXd{{1, 1, -1}, {1, c, 1}})};
    const StatedProgram stated(program, Norm::l2, first_indices(2));
    EXPECT_NEAR(balanced_program_bound(stated, duals, weights, stated.ranges, kInfinity),
                c == 1 ? 1 : 0, 1e-12);
    const FractionalResult result = solve_fractional(program);
    EXPECT_TRUE(c == 1 || result.lower_bound == 0 || std::isfinite(result.reach));
    EXPECT_EQ(result.warnings.empty(), std::isinf(result.reach));
  }
}

TEST(GeneralProgram, HasNoLimitsOfItsOwn) {
  using Eigen::MatrixXd;
  // A large solution, denominators far apart, a tiny denominator, and large variables only.
  const auto expect_unlimited = [](const FractionalProgram& program, double optimum) {
    const FractionalResult result = solve_fractional(program);
    expect_optimum(result, optimum);
    EXPECT_EQ(result.reach, kInfinity);
  };
  expect_unlimited({.numerator_u = rows(MatrixXd{{1, -1, 0}, {0, 1, -3e8}, {1, 0, -3e8 - 2}})},
                   2.0 / 3);
  // The two ratios disagree on the size of x, and the first falls very gently.
  for (const double slope : {1e-9, 1e-14}) {
    expect_unlimited(program_of(MatrixXd{{slope, -1}, {0, 0}}, MatrixXd{{0, 1}, {1, 1}}), 0);
  }
  expect_unlimited(program_of(MatrixXd{{1e9, 0}, {0, 2}}, MatrixXd{{0, 1e9}, {1, 0}}),
                   std::sqrt(2));
  expect_unlimited(program_of(MatrixXd{{1e9, 0}, {0, 2e-9}}, MatrixXd{{0, 1}, {1, 0}}),
                   std::sqrt(2));
  expect_unlimited(program_of(MatrixXd{{1, 1e9}}, MatrixXd{{1, 0}}, MatrixXd{{-1, -1e9}, {1, 2e9}}),
                   1.5);
}

TEST(GeneralProgram, NamesAStatedLimitThatHoldsItBack) {
  FractionalProgram program = square_root();
  program.variable_bound = 1;
  FractionalResult result = solve_fractional(program);
  EXPECT_EQ(result.status, Status::not_attained);
  EXPECT_THAT(result.message, HasSubstr("variable_bound"));
  EXPECT_NEAR(result.lower_bound, 2, 1e-3);

  program = program_of(Eigen::MatrixXd{{1, 0}, {0, 0}}, Eigen::MatrixXd{{0, 1}, {1, 0}});
  program.min_denominator = 0.5;
  result = solve_fractional(program);
  EXPECT_EQ(result.status, Status::not_attained);
  EXPECT_THAT(result.message, HasSubstr("min_denominator"));
  EXPECT_NEAR(result.lower_bound, 0.5, 1e-3);
}

/// Maximise 3 x + 2 y over a polygon whose best corner is (3, 1).
FractionalProgram linear_program() {
  FractionalProgram program =
      program_of(Eigen::MatrixXd{{-3, -2, 0}}, Eigen::MatrixXd(0, 1),
                 Eigen::MatrixXd{{1, 1, 4}, {1, 4, 9}, {-1, 0, 0}, {0, -1, 0}, {1, 0, 3}});
  program.signed_numerators = true;
  return program;
}

TEST(GeneralProgram, EveryAlgorithmSolvesALinearProgram) {
  for (const Algorithm algorithm : all_algorithms()) {
    SCOPED_TRACE(to_string(algorithm));
    expect_optimum(solve_fractional(linear_program(), {.algorithm = algorithm, .tolerance = 1e-6}),
                   -11, 1e-6);
  }
  const SubproblemResult at = solve_parametric(linear_program(), -20, {.tolerance = 1e-7});
  ASSERT_EQ(at.status, Status::optimal);
  EXPECT_NEAR(at.w, 9, 1e-6);
  EXPECT_LT((at.mu - Eigen::VectorXd{{2, 0, 0, 0, 1}}).norm(), 1e-5);
  EXPECT_EQ(solve_feasibility(linear_program(), -10.999).status, Status::optimal);
  EXPECT_EQ(solve_feasibility(linear_program(), -11.001).status, Status::infeasible);
}

TEST(GeneralProgram, AnUnboundedProgramHasNoBound) {
  FractionalProgram program =
      program_of(Eigen::MatrixXd{{1, 1, 0}}, Eigen::MatrixXd(0, 1), Eigen::MatrixXd{{1, -1, 1}});
  program.signed_numerators = true;
  const FractionalResult result = solve_fractional(program);
  EXPECT_EQ(result.status, Status::not_attained);
  EXPECT_EQ(result.lower_bound, -kInfinity);
  EXPECT_EQ(solve_parametric(program, 0).status, Status::not_attained);
  EXPECT_EQ(solve_feasibility(program, -1e9).status, Status::optimal);
}

TEST(GeneralProgram, ASceneHasItsNativeOptimum) {
  const Scene scene = generate_scene({.cameras = 4, .points = 12}).scene;
  const KnownPositions known{.fixed_cameras = {0, 2}};
  const FractionalResult result = solve_fractional(scene_program(scene, {}, known));
  const KnownRotationsResult native = solve_known_rotations(scene, {.tolerance = 1e-6}, known);
  expect_optimum(result, native.max_error, 1e-3, 1e-6);
  const Scene solved = scene_from_solution(scene, result.x, known);
  EXPECT_NEAR(std::ranges::max(reprojection_errors(solved)), result.max_error, 1e-8);
}

TEST(GeneralProgram, RejectsMalformedInput) {
  const auto expect_error = [](const FractionalProgram& program, const char* text) {
    EXPECT_THAT([&] { (void)solve_fractional(program); },
                testing::ThrowsMessage<Error>(HasSubstr(text)));
  };
  expect_error({}, "needs a ratio");
  expect_error(square_root(Eigen::MatrixXd{{1, 2, 3}}), "constraint_matrix is 1 x 2");
  expect_error(square_root(Eigen::MatrixXd{{1, NAN}}), "row 0 of constraint_matrix");
  FractionalProgram program = square_root();
  program.min_denominator = -1;
  expect_error(program, "min_denominator");
  program.min_denominator = program.max_denominator = 1;
  expect_error(program, "max_denominator");
  program = linear_program();
  program.numerator_v = program.numerator_u;
  expect_error(program, "numerator_v must have no rows");
}

}  // namespace
}  // namespace linf
