// A ratio within s of its bound is stiffer across its ray than along it by (focal length / s)^2.
// Near s = 1e-4 px that passes what a double can hold, the factor loses the directions along the
// rays, and the duals stop balancing there. Every further bit of the factor buys back half a bit.
#include "conic/precise_system.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <limits>
#include <vector>

namespace linf {
namespace {

using Wide = long double;
using WideSparse = Eigen::SparseMatrix<Wide>;
using Vector = Eigen::Matrix<Wide, Eigen::Dynamic, 1>;

class PreciseSystem final : public NewtonSystem {
 public:
  explicit PreciseSystem(const NewtonSystem& base)
      : base_(base), columns_(layout().packs() * kPackSize) {
    // Reads A off column by column. So far out, b is lost to rounding wherever A is not zero.
    constexpr double kFar = 0x1p100;
    std::vector<double> x(layout().variables);
    Blocks<3> at_origin(layout().packs());
    Blocks<3> y(layout().packs());
    base.evaluate(x, at_origin);
    for (std::size_t variable = 0; variable < x.size(); ++variable) {
      x[variable] = kFar;
      base.evaluate(x, y);
      x[variable] = 0;
      for (std::size_t slot = 0; slot < columns_.size(); ++slot) {
        const Eigen::Vector3d values = (block(y, slot) - block(at_origin, slot)) / kFar;
        if (values.isZero(0)) continue;
        if (variables_.empty() || variables_.back() != variable) variables_.push_back(variable);
        columns_[slot].push_back({static_cast<int>(variables_.size()) - 1, values.cast<Wide>()});
      }
    }

    const auto size = static_cast<Eigen::Index>(variables_.size());
    std::vector<Eigen::Triplet<Wide>> entries;
    for (const std::vector<Column>& columns : columns_) {
      for (const Column& a : columns) {
        for (const Column& b : columns) {
          if (a.index >= b.index) entries.emplace_back(a.index, b.index, 0);
        }
      }
    }
    lower_.resize(size, size);
    lower_.setFromTriplets(entries.begin(), entries.end());
    factor_.analyzePattern(lower_);
    load_.resize(size);
  }

  [[nodiscard]] const BlockLayout& layout() const override { return base_.layout(); }
  void evaluate(std::span<const double> x, Blocks<3>& y) const override { base_.evaluate(x, y); }

  bool factor(const Blocks<6>& h, double regularisation, Deadline& /*deadline*/) override {
    lower_.coeffs().setZero();
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      Eigen::Matrix<Wide, 3, 3> hessian;
      hessian << h(k, 0), h(k, 1), h(k, 2), h(k, 1), h(k, 3), h(k, 4), h(k, 2), h(k, 4), h(k, 5);
      for (const Column& b : columns_[k]) {
        const Eigen::Matrix<Wide, 3, 1> weighted = hessian * b.values;
        for (const Column& a : columns_[k]) {
          if (a.index >= b.index) lower_.coeffRef(a.index, b.index) += weighted.dot(a.values);
        }
      }
    }
    factor_.setShift(0, 1 + (regularisation + 8 * std::numeric_limits<Wide>::epsilon()));
    factor_.factorize(lower_);
    return factor_.info() == Eigen::Success;
  }

  void solve(const Blocks<3>& g, std::span<double> dx, Blocks<3>& dy) override {
    load_.setZero();
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      for (const Column& column : columns_[k])
        load_[column.index] += column.values.dot(block(g, k).cast<Wide>());
    }
    step_ = factor_.solve(load_);
    std::ranges::fill(dx, 0.0);
    for (std::size_t i = 0; i < variables_.size(); ++i) {
      dx[variables_[i]] = static_cast<double>(step_[static_cast<Eigen::Index>(i)]);
    }
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      Eigen::Matrix<Wide, 3, 1> sum = Eigen::Matrix<Wide, 3, 1>::Zero();
      for (const Column& column : columns_[k]) sum += column.values * step_[column.index];
      for (int c = 0; c < 3; ++c) dy(k, c) = static_cast<double>(sum[c]);
    }
  }

 private:
  struct Column {
    int index;  // Into variables_.
    Eigen::Matrix<Wide, 3, 1> values;
  };

  static Eigen::Vector3d block(const Blocks<3>& blocks, std::size_t slot) {
    return {blocks(slot, 0), blocks(slot, 1), blocks(slot, 2)};
  }

  const NewtonSystem& base_;
  std::vector<std::size_t> variables_;  // Those that appear in some block.
  std::vector<std::vector<Column>> columns_;
  WideSparse lower_;
  Eigen::SimplicialLDLT<WideSparse> factor_;
  Vector load_;
  Vector step_;
};

}  // namespace

std::unique_ptr<NewtonSystem> make_precise_system(const NewtonSystem& base) {
  return std::make_unique<PreciseSystem>(base);
}

}  // namespace linf
