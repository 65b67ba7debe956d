#include <gtest/gtest.h>

#include <Eigen/Core>
#include <random>

#include "conic/dense_system.h"
#include "conic/sparse_system.h"

namespace linf {
namespace {

/// Random sparse rows, also written out as one dense matrix with a row per component of a block.
class GeneralSystem : public testing::TestWithParam<bool> {
 protected:
  static constexpr int kVariables = 61;
  static constexpr int kRatios = 45;
  static constexpr int kConstraints = 7;
  static constexpr int kFirstConstraint = 3 * 48;
  static constexpr int kRows = kFirstConstraint + 3 * 8;

  double draw() { return std::uniform_real_distribution<double>(-1, 1)(random_); }

  /// With `deficient`, the last variable appears nowhere and the one before repeats the first.
  std::unique_ptr<NewtonSystem> build(bool deficient) {
    b_.tail(kRows - kFirstConstraint).setOnes();
    AffineForms ratios;
    AffineForms constraints;
    for (int i = 0; i < 3 * kRatios + kConstraints; ++i) {
      AffineForms& forms = i < 3 * kRatios ? ratios : constraints;
      const int row = i < 3 * kRatios ? i : i - 3 * kRatios + kFirstConstraint;
      for (const int step : {0, 1, 7}) {
        a_(row, (i + step) % (deficient ? kVariables - 2 : kVariables)) = draw();
      }
      if (deficient) a_(row, kVariables - 2) = a_(row, 0);
      for (int j = kVariables - 1; j >= 0; --j) forms.add(j, a_(row, j));
      forms.end_row(b_[row] = draw());
    }
    return (GetParam() ? make_dense_system : make_sparse_system)(kVariables, ratios, constraints,
                                                                 false);
  }

  static Eigen::VectorXd flatten(const Blocks<3>& blocks) {
    return Eigen::VectorXd::NullaryExpr(kRows,
                                        [&](Eigen::Index i) { return blocks(i / 3, i % 3); });
  }

  /// Factors random Hessians, and checks a solve against the dense normal equations.
  void expect_solves(NewtonSystem& system, double regularisation) {
    Blocks<6> hessians(system.layout().packs());
    Blocks<3> g(hessians.size());
    Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(kVariables, kVariables);
    for (int k = 0; k < kRows / 3; ++k) {
      const Eigen::Matrix3d root = Eigen::Matrix3d::NullaryExpr([&] { return draw(); });
      const Eigen::Matrix3d h = root * root.transpose();
      normal += a_.middleRows(3 * k, 3).transpose() * h * a_.middleRows(3 * k, 3);
      for (int i = 0, entry = 0; i < 3; ++i) {
        g(k, i) = draw();
        for (int j = i; j < 3; ++j) hessians(k, entry++) = h(i, j);
      }
    }
    normal.diagonal() *= 1 + regularisation;
    ASSERT_TRUE(system.factor(hessians, regularisation, Deadline::never()));
    Blocks<3> dy(g.size());
    system.solve(g, {dx_.data(), kVariables}, dy);
    EXPECT_LT((normal * dx_ - a_.transpose() * flatten(g)).norm(), 1e-9);
    EXPECT_LT((a_ * dx_ - flatten(dy)).norm(), 1e-10);
  }

  std::mt19937 random_{1};
  Eigen::MatrixXd a_ = Eigen::MatrixXd::Zero(kRows, kVariables);
  Eigen::VectorXd b_ = Eigen::VectorXd::Zero(kRows);
  Eigen::VectorXd dx_ = Eigen::VectorXd::Zero(kVariables);
};

TEST_P(GeneralSystem, EvaluatesRowsAndPadding) {
  const auto system = build(false);
  const Eigen::VectorXd x = Eigen::VectorXd::LinSpaced(kVariables, -1, 2);
  Blocks<3> y(system->layout().packs());
  ASSERT_EQ(3 * kPackSize * y.size(), kRows);
  system->evaluate({x.data(), kVariables}, y);
  EXPECT_LT((flatten(y) - a_ * x - b_).norm(), 1e-12);
}

TEST_P(GeneralSystem, SolvesTheNormalEquationsAgainAndAgain) {
  const auto system = build(false);
  expect_solves(*system, 0);
  expect_solves(*system, 0.1);
}

TEST_P(GeneralSystem, ToleratesUnusedAndDependentVariables) {
  const auto system = build(true);
  expect_solves(*system, 1e-14);
  EXPECT_EQ(dx_[kVariables - 1], 0);
}

TEST_P(GeneralSystem, ReportsABreakdownAndRecovers) {
  const auto system = build(false);
  Blocks<6> hessians(system->layout().packs());
  for (const double bad : {-1.0, std::numeric_limits<double>::quiet_NaN()}) {
    hessians(0, 0) = bad;
    EXPECT_FALSE(system->factor(hessians, 0, Deadline::never()));
  }
  expect_solves(*system, 0);
}

TEST_P(GeneralSystem, GivesUpAtTheDeadlineBeforeAndAfterItsAnalysis) {
  const auto system = build(false);
  for (int turn = 0; turn < 2; ++turn) {
    Deadline over(Options{.time_limit = 0});
    EXPECT_FALSE(system->factor(Blocks<6>(system->layout().packs()), 0, over));
    expect_solves(*system, 0);
  }
}

INSTANTIATE_TEST_SUITE_P(Both, GeneralSystem, testing::Bool(),
                         [](const auto& test) { return test.param ? "dense" : "sparse"; });

}  // namespace
}  // namespace linf
