#include "proof/chordal_bound.h"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "base/interval.h"
#include "base/os/memory.h"
#include "linf/error.h"

namespace linf {
namespace {

using LowerTriangle = Eigen::SparseMatrix<double>;

/// Twice the unit roundoff, which also covers the rounding of the row sums themselves.
constexpr double kChordalRoundoff = std::numeric_limits<double>::epsilon();

struct DualMatrix {
  LowerTriangle lower;
  /// At least the norm of its difference from the exact A.
  double rounding = 0;
};

DualMatrix dual_matrix(const RotationGraph& graph, std::span<const int> edges,
                       std::span<const double> duals) {
  std::vector<Eigen::Triplet<double>> entries;
  std::vector<double> degrees(graph.cameras);
  for (const int k : edges) {
    const RelativeRotation& edge = graph.edges[k];
    ++degrees[edge.first];
    ++degrees[edge.second];
    for (int i = 0; i < 9; ++i) {
      const int row = 3 * edge.second + i / 3;
      const int column = 3 * edge.first + i % 3;
      entries.emplace_back(std::max(row, column), std::min(row, column),
                           -edge.rotation(i / 3, i % 3));
    }
  }
  double rounding = 0;
  for (int camera = 0; camera < graph.cameras; ++camera) {
    const double degree = degrees[camera];
    for (int i = 0, k = 6 * camera; i < 3; ++i) {
      for (int j = i; j < 3; ++j, ++k) {
        entries.emplace_back(3 * camera + j, 3 * camera + i, (i == j ? degree : 0) - duals[k]);
        // An entry sums at most `degree` terms, and a row of a rotation sums to less than 2.
        rounding = std::max(rounding, 2 * degree * degree + degree + std::abs(duals[k]));
      }
    }
  }
  DualMatrix matrix{LowerTriangle(3L * graph.cameras, 3L * graph.cameras),
                    kChordalRoundoff * rounding};
  matrix.lower.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

/// The largest row sum of c |G| |G|^T.
template <typename Factor>
double factor_rounding(const Factor& magnitudes, double longest_row) {
  const Eigen::VectorXd column_sums =
      magnitudes.transpose() * Eigen::VectorXd::Ones(magnitudes.rows());
  const Eigen::VectorXd row_sums = magnitudes * column_sums;
  if (!row_sums.allFinite()) return std::numeric_limits<double>::quiet_NaN();
  return kChordalRoundoff * (longest_row + 2) * row_sums.maxCoeff() + Interval::kUnderflow;
}

/// NaN if the factorisation breaks down.
double cholesky_rounding(const LowerTriangle& lower) {
  // From this share of entries on, a sparse factor fills in and a dense one is quicker.
  constexpr double kDenseShare = 0.01;
  const auto size = static_cast<double>(lower.rows());
  if (static_cast<double>(lower.nonZeros()) > kDenseShare * size * size) {
    require_memory(sizeof(double) * size * size, "the proof of the rotations' bound");
    Eigen::MatrixXd factor = lower;
    if (Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(factor).info() != Eigen::Success) return NAN;
    factor = factor.cwiseAbs();
    return factor_rounding(factor, size);
  }
  const Eigen::SimplicialLLT<LowerTriangle> cholesky(lower);
  if (cholesky.info() != Eigen::Success) return NAN;
  const LowerTriangle factor = cholesky.matrixL().nestedExpression().cwiseAbs();
  std::vector<double> row_lengths(factor.rows());
  for (const int row : std::span(factor.innerIndexPtr(), factor.nonZeros())) ++row_lengths[row];
  return factor_rounding(factor, std::ranges::max(row_lengths));
}

}  // namespace

void RotationGraph::validate() const {
  constexpr int kMaxCameras = std::numeric_limits<int>::max() / 8;
  constexpr double kRoundedRotation = 1e-4;
  if (cameras < 0 || cameras > kMaxCameras) {
    throw Error(fmt::format("cameras must be from 0 to {}, not {}", kMaxCameras, cameras));
  }
  if (!ids.empty() && std::ssize(ids) != cameras) {
    throw Error(fmt::format("there are {} ids for {} cameras", ids.size(), cameras));
  }
  for (std::size_t k = 0; k < edges.size(); ++k) {
    const auto& [first, second, rotation, confidence] = edges[k];
    if (std::min(first, second) < 0 || std::max(first, second) >= cameras || first == second) {
      throw Error(fmt::format("edge {} must join two of the {} cameras, not {} and {}", k, cameras,
                              first, second));
    }
    const double skew = (rotation * rotation.transpose() - Eigen::Matrix3d::Identity()).norm();
    if (!(skew <= kRoundedRotation && rotation.determinant() > 0)) {
      throw Error(fmt::format("the matrix of edge {} is not a rotation", k));
    }
    if (!(confidence > 0 && std::isfinite(confidence))) {
      throw Error(fmt::format("the confidence of edge {} must be positive, not {}", k, confidence));
    }
  }
}

std::optional<double> chordal_bound(const RotationGraph& graph, std::span<const int> edges,
                                    std::span<const double> duals) {
  if (graph.cameras == 0 || std::ssize(duals) != 6L * graph.cameras) return std::nullopt;
  const DualMatrix matrix = dual_matrix(graph, edges, duals);
  const Interval least = Interval(cholesky_rounding(matrix.lower)) + matrix.rounding;
  Interval bound = -(least * (3.0 * graph.cameras));
  for (const int k : edges) {
    Interval excess = -3;
    for (const double entry : graph.edges[k].rotation.reshaped()) excess += Interval(entry) * entry;
    bound += excess;
  }
  for (std::size_t i = 0; i < duals.size(); i += 6) {
    bound += Interval(duals[i]) + duals[i + 3] + duals[i + 5];
  }
  if (!bound.finite()) return std::nullopt;
  return std::max(bound.lo, 0.0);
}

}  // namespace linf
