// With H_k = R_k^T R_k, the Newton matrix is B^T B for the rows B_k = R_k A_k. Long rows of B go
// into it by matrix products and short ones entry by entry. Forming it squares the condition of B,
// so where its Cholesky factor shows that to matter, the factor is taken from a QR of B instead.
#include "conic/dense_system.h"

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <vector>

#include "base/indices.h"

namespace linf {
namespace {

/// Rows of B in one matrix product: enough for it to run at full speed.
constexpr Eigen::Index kPanelRows = 256;
/// A row is short if it has at most one entry in this many.
constexpr Eigen::Index kColumnsPerShortEntry = 6;
/// A Cholesky pivot below this fraction of its diagonal entry has only three digits left.
constexpr double kInexactPivot = 1e-13;
/// With less, rounding moves x ever further along a direction that no row sees.
constexpr double kMinQrRegularisation = 1e-20;

class DenseSystem final : public NewtonSystem {
 public:
  DenseSystem(std::size_t variables, const AffineForms& ratios, const AffineForms& constraints,
              bool is_signed)
      : layout_{variables, packs_for(ratios.size() / 3), constraints.size(),
                first_indices(ratios.size() / 3), is_signed},
        size_(static_cast<Eigen::Index>(variables)),
        matrix_(static_cast<Eigen::Index>(3 * kPackSize * layout_.packs()), size_),
        offsets_(Eigen::VectorXd::Zero(matrix_.rows())),
        lower_(size_, size_),
        panel_(size_, kPanelRows) {
    const auto first_constraint = static_cast<int>(3 * kPackSize * layout_.ratio_packs);
    offsets_.tail(matrix_.rows() - first_constraint).setOnes();
    std::vector<Eigen::Triplet<double>> entries;
    const auto append = [&](const AffineForms& forms, int first) {
      for (const int row : first_indices(forms.size())) {
        offsets_[first + row] = forms.offset(row).middle();
        for (const auto& [variable, coefficient] : forms.terms(row)) {
          entries.emplace_back(first + row, variable, coefficient.middle());
        }
      }
    };
    append(ratios, 0);
    append(constraints, first_constraint);
    matrix_.setFromTriplets(entries.begin(), entries.end());
  }

  [[nodiscard]] const BlockLayout& layout() const override { return layout_; }

  void evaluate(std::span<const double> x, Blocks<3>& y) const override { multiply(x, 1, y); }

  bool factor(const Blocks<6>& hessians, double regularisation, Deadline& deadline) override {
    if (!assemble(hessians, deadline)) return false;
    // A variable that appears nowhere gets a unit pivot, and so stays where it is.
    const Eigen::VectorXd diagonal = (lower_.diagonal().array() == 0).select(1, lower_.diagonal());
    lower_.diagonal() = (1 + regularisation) * diagonal;
    const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> cholesky(lower_);
    if (cholesky.info() == Eigen::Success &&
        (lower_.diagonal().array().square() > kInexactPivot * diagonal.array()).all()) {
      return true;
    }
    return factor_by_qr(((regularisation + kMinQrRegularisation) * diagonal).cwiseSqrt(), deadline);
  }

  void solve(const Blocks<3>& g, std::span<double> dx, Blocks<3>& dy) override {
    auto step = Eigen::VectorXd::Map(dx.data(), size_);
    step.setZero();
    for (Eigen::Index row = 0; row < matrix_.rows(); ++row) {
      add_row(row, g(row / 3, row % 3), dx.data());
    }
    lower_.triangularView<Eigen::Lower>().solveInPlace(step);
    lower_.transpose().triangularView<Eigen::Upper>().solveInPlace(step);
    multiply(dx, 0, dy);
  }

 private:
  using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  /// A row of B: a combination of the three rows of A from `first` on.
  struct RootRow {
    Eigen::Index first;
    Eigen::Vector3d factors;
  };

  [[nodiscard]] Eigen::Index entries(Eigen::Index row) const {
    return matrix_.outerIndexPtr()[row + 1] - matrix_.outerIndexPtr()[row];
  }
  /// Only for a row that has every entry.
  [[nodiscard]] auto full_row(Eigen::Index row) const {
    return Eigen::VectorXd::Map(matrix_.valuePtr() + matrix_.outerIndexPtr()[row], size_);
  }

  void add_row(Eigen::Index row, double factor, double* sum) const {
    if (factor == 0) return;
    if (entries(row) == size_) {
      Eigen::VectorXd::Map(sum, size_) += factor * full_row(row);
      return;
    }
    for (Rows::InnerIterator entry(matrix_, row); entry; ++entry) {
      sum[entry.index()] += factor * entry.value();
    }
  }

  /// y = A x + t b.
  void multiply(std::span<const double> x, double t, Blocks<3>& y) const {
    const auto point = Eigen::VectorXd::Map(x.data(), size_);
    for (Eigen::Index row = 0; row < matrix_.rows(); ++row) {
      const double sum =
          entries(row) == size_ ? full_row(row).dot(point) : matrix_.row(row).dot(point);
      y(row / 3, row % 3) = sum + t * offsets_[row];
    }
  }

  /// Lists the rows of B. Returns false if some H_k is not finite, or has a negative diagonal.
  bool take_roots(const Blocks<6>& h) {
    roots_.clear();
    for (Eigen::Index k = 0; 3 * k < matrix_.rows(); ++k) {
      Eigen::Matrix3d rest;
      rest << h(k, 0), h(k, 1), h(k, 2), h(k, 1), h(k, 3), h(k, 4), h(k, 2), h(k, 4), h(k, 5);
      if (!rest.allFinite() || rest.diagonal().minCoeff() < 0) return false;
      for (int i = 0; i < 3; ++i) {
        if (entries(3 * k + i) == 0) rest.row(i) = rest.col(i) = Eigen::Vector3d::Zero();
      }
      for (int i = 0; i < 3; ++i) {
        if (!(rest(i, i) > 0)) continue;
        Eigen::Vector3d factors = rest.col(i) / std::sqrt(rest(i, i));
        factors.head(i).setZero();
        rest -= factors * factors.transpose();
        roots_.push_back({3 * k, factors});
      }
    }
    return true;
  }

  void write(const RootRow& root, double* zeros) const {
    for (int i = 0; i < 3; ++i) add_row(root.first + i, root.factors[i], zeros);
  }

  /// Returns false if the row is not short, and so was not added.
  bool add_square_if_short(const RootRow& root) {
    Eigen::Index count = 0;
    for (int i = 0; i < 3; ++i) count += root.factors[i] == 0 ? 0 : entries(root.first + i);
    if (count * kColumnsPerShortEntry > size_) return false;
    short_row_.clear();
    for (int i = 0; i < 3; ++i) {
      if (root.factors[i] == 0) continue;
      for (Rows::InnerIterator entry(matrix_, root.first + i); entry; ++entry) {
        short_row_.emplace_back(entry.index(), root.factors[i] * entry.value());
      }
    }
    for (const auto& [column, a] : short_row_) {
      for (const auto& [row, b] : short_row_) {
        if (row >= column) lower_(row, column) += a * b;
      }
    }
    return true;
  }

  bool assemble(const Blocks<6>& hessians, Deadline& deadline) {
    if (!take_roots(hessians)) return false;
    lower_.setZero();
    for (auto next = roots_.begin(); next != roots_.end();) {
      if (deadline.poll()) return false;
      Eigen::Index filled = 0;
      for (; next != roots_.end() && filled < kPanelRows; ++next) {
        if (!add_square_if_short(*next)) write(*next, panel_.col(filled++).setZero().data());
      }
      if (filled > 0) lower_.selfadjointView<Eigen::Lower>().rankUpdate(panel_.leftCols(filled));
    }
    return lower_.diagonal().allFinite() && !deadline.poll();
  }

  /// Takes the rows of B a batch at a time, beneath the triangle of those before.
  bool factor_by_qr(const Eigen::VectorXd& floor, Deadline& deadline) {
    const Eigen::Index batch = std::max(kPanelRows, 4 * size_);
    Eigen::MatrixXd upper = floor.asDiagonal();
    Eigen::VectorXd row(size_);
    for (Eigen::Index done = 0; done < std::ssize(roots_); done += batch) {
      if (deadline.poll()) return false;
      const Eigen::Index count = std::min(batch, std::ssize(roots_) - done);
      Eigen::MatrixXd stack(size_ + count, size_);
      stack.topRows(size_) = upper;
      for (Eigen::Index i = 0; i < count; ++i) {
        write(roots_[done + i], row.setZero().data());
        stack.row(size_ + i) = row;
      }
      const Eigen::HouseholderQR<Eigen::Ref<Eigen::MatrixXd>> qr(stack);
      upper = stack.topRows(size_).triangularView<Eigen::Upper>();
    }
    lower_ = upper.transpose();
    return lower_.allFinite();
  }

  BlockLayout layout_;
  Eigen::Index size_;
  Rows matrix_;
  Eigen::VectorXd offsets_;
  /// The Newton matrix, and then its factor.
  Eigen::MatrixXd lower_;
  std::vector<RootRow> roots_;
  /// Long rows of B, as columns.
  Eigen::MatrixXd panel_;
  std::vector<std::pair<Eigen::Index, double>> short_row_;
};

}  // namespace

bool is_small_or_full(std::size_t variables, const AffineForms& ratios,
                      const AffineForms& constraints) {
  // Up to this size a dense factor costs less than the passes around it.
  constexpr std::size_t kAlwaysDense = 64;
  double products = 0;
  for (const AffineForms* forms : {&ratios, &constraints}) {
    for (std::size_t row = 0; row < forms->size(); ++row) {
      products += std::pow(static_cast<double>(forms->terms(row).size()), 2);
    }
  }
  return variables <= kAlwaysDense || products >= 2 * std::pow(static_cast<double>(variables), 2);
}

std::unique_ptr<NewtonSystem> make_dense_system(std::size_t variables, const AffineForms& ratios,
                                                const AffineForms& constraints, bool is_signed) {
  return std::make_unique<DenseSystem>(variables, ratios, constraints, is_signed);
}

}  // namespace linf
