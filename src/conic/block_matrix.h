// The A_k and b_k of a program with no special structure, and the products that the dense and the
// sparse Newton systems share.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <span>
#include <vector>

#include "base/affine_forms.h"
#include "conic/newton_system.h"

namespace linf {

class BlockMatrix {
 public:
  /// `ratios` has three rows per ratio. Ratio k takes slot k.
  BlockMatrix(std::size_t variables, const AffineForms& ratios, const AffineForms& constraints);

  [[nodiscard]] const BlockLayout& layout() const { return layout_; }

  /// y = A x, plus b if `affine`.
  void multiply(std::span<const double> x, bool affine, Blocks<3>& y) const;
  /// x = sum_k A_k^T g_k.
  void multiply_transposed(const Blocks<3>& g, std::span<double> x) const;

  /// Calls add(i, j, value), with i >= j, for each term of sum_k A_k^T H_k A_k. The order of the
  /// calls is always the same.
  template <typename Add>
  void for_each_product(const Blocks<6>& h, const Add& add) const {
    for (std::size_t k = 0; k < offsets_.size(); ++k) {
      const std::span<const Column> block = columns(k);
      if (block.empty()) continue;
      Eigen::Matrix3d hessian;
      hessian << h(k, 0), h(k, 1), h(k, 2), h(k, 1), h(k, 3), h(k, 4), h(k, 2), h(k, 4), h(k, 5);
      for (std::size_t j = 0; j < block.size(); ++j) {
        const Eigen::Vector3d weighted = hessian * block[j].values;
        for (const Column& column : block.subspan(j)) {
          add(column.variable, block[j].variable, weighted.dot(column.values));
        }
      }
    }
  }

 private:
  struct Column {
    int variable = 0;
    Eigen::Vector3d values;
  };

  /// The columns of A_k that are not zero, by ascending variable.
  [[nodiscard]] std::span<const Column> columns(std::size_t slot) const {
    return {columns_.data() + starts_[slot], columns_.data() + starts_[slot + 1]};
  }
  void append_packs(const AffineForms& rows, std::size_t packs, double padding);

  BlockLayout layout_;
  std::vector<std::size_t> starts_{0};
  std::vector<Column> columns_;
  std::vector<Eigen::Vector3d> offsets_;
};

/// A Newton system over a BlockMatrix. Subclasses store and factor the normal matrix.
class BlockMatrixSystem : public NewtonSystem {
 public:
  explicit BlockMatrixSystem(BlockMatrix matrix) : matrix_(std::move(matrix)) {}

  [[nodiscard]] const BlockMatrix& matrix() const { return matrix_; }
  [[nodiscard]] const BlockLayout& layout() const final { return matrix_.layout(); }
  void evaluate(std::span<const double> x, Blocks<3>& y) const final {
    matrix_.multiply(x, true, y);
  }
  void solve(const Blocks<3>& g, std::span<double> dx, Blocks<3>& dy) final {
    matrix_.multiply_transposed(g, dx);
    substitute(dx);
    matrix_.multiply(dx, false, dy);
  }

 protected:
  /// A variable that appears nowhere gets a unit pivot, and so stays where it is. The floor on the
  /// regularisation keeps the pivots of dependent columns above their rounding error.
  static double regularised(double diagonal, double regularisation) {
    return diagonal == 0 ? 1 : diagonal * (1 + regularisation + 4e-15);
  }

 private:
  /// Overwrites a right-hand side with the solution.
  virtual void substitute(std::span<double> x) = 0;

  BlockMatrix matrix_;
};

}  // namespace linf
