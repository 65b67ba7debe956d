#include "conic/sparse_system.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <utility>

#include "conic/dense_system.h"

namespace linf {
namespace {

using Sparse = Eigen::SparseMatrix<double>;

struct Factor : Eigen::SimplicialLDLT<Sparse, Eigen::Upper, Eigen::NaturalOrdering<int>> {
  [[nodiscard]] const Sparse& lower() const { return m_matrix; }
  [[nodiscard]] const Eigen::VectorXd& pivots() const { return m_diag; }
  /// Unlike factorize(), this does not copy the matrix.
  void refactor(const Sparse& upper) { factorize_preordered<true>(upper); }
};

class SparseSystem final : public BlockMatrixSystem {
 public:
  explicit SparseSystem(BlockMatrix blocks) : BlockMatrixSystem(std::move(blocks)) {
    const int size = static_cast<int>(layout().variables);
    std::vector<Eigen::Triplet<double>> entries;
    matrix().for_each_product(Blocks<6>(layout().packs()),
                              [&](int i, int j, double) { entries.emplace_back(j, i, 1); });
    const std::size_t products = entries.size();
    for (int i = 0; i < size; ++i) entries.emplace_back(i, i, 1);
    upper_.resize(size, size);
    upper_.setFromTriplets(entries.begin(), entries.end());

    Eigen::PermutationMatrix<Eigen::Dynamic> order;
    Eigen::AMDOrdering<int>()(upper_.selfadjointView<Eigen::Upper>(), order);
    position_.resize(size);
    for (int i = 0; i < size; ++i) position_[order.indices()[i]] = i;
    for (auto& entry : entries) {
      const auto [row, column] = std::minmax(position_[entry.row()], position_[entry.col()]);
      entry = {row, column, 1};
    }
    upper_.setFromTriplets(entries.begin(), entries.end());
    targets_.reserve(products);
    for (const auto& entry : std::span(entries).first(products)) {
      targets_.push_back(
          static_cast<int>(&upper_.coeffRef(entry.row(), entry.col()) - upper_.valuePtr()));
    }
    factor_.analyzePattern(upper_);
    permuted_.resize(size);
  }

  /// The share of the lower triangle that the factor fills.
  [[nodiscard]] double fill() const {
    const auto size = static_cast<double>(upper_.rows());
    return 2 * static_cast<double>(factor_.lower().nonZeros()) / (size * size);
  }

  bool factor(const Blocks<6>& hessians, double regularisation, Deadline& /*deadline*/) override {
    upper_.coeffs().setZero();
    double* values = upper_.valuePtr();
    const int* target = targets_.data();
    matrix().for_each_product(hessians,
                              [&](int, int, double value) { values[*target++] += value; });
    for (Eigen::Index column = 0; column < upper_.cols(); ++column) {
      double& diagonal = values[upper_.outerIndexPtr()[column + 1] - 1];
      diagonal = regularised(diagonal, regularisation);
    }
    factor_.refactor(upper_);
    return factor_.info() == Eigen::Success && factor_.pivots().allFinite() &&
           factor_.pivots().minCoeff() > 0;
  }

 private:
  void substitute(std::span<double> x) override {
    for (std::size_t i = 0; i < x.size(); ++i) permuted_[position_[i]] = x[i];
    factor_.matrixL().solveInPlace(permuted_);
    permuted_.array() /= factor_.pivots().array();
    factor_.matrixU().solveInPlace(permuted_);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = permuted_[position_[i]];
  }

  std::vector<int> position_;  // Of each variable in the elimination order.
  Sparse upper_;               // The normal matrix, in that order.
  std::vector<int> targets_;   // Where in upper_ each product goes.
  Factor factor_;
  Eigen::VectorXd permuted_;
};

}  // namespace

std::unique_ptr<NewtonSystem> make_sparse_system(BlockMatrix matrix) {
  return std::make_unique<SparseSystem>(std::move(matrix));
}

std::unique_ptr<NewtonSystem> make_system(BlockMatrix matrix) {
  constexpr std::size_t kSmall = 48;
  constexpr double kDenseFill = 0.4;
  if (matrix.layout().variables <= kSmall) return make_dense_system(std::move(matrix));
  auto sparse = std::make_unique<SparseSystem>(std::move(matrix));
  if (sparse->fill() > kDenseFill) return make_dense_system(sparse->matrix());
  return sparse;
}

}  // namespace linf
