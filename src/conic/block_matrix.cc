#include "conic/block_matrix.h"

#include <algorithm>
#include <numeric>

namespace linf {

BlockMatrix::BlockMatrix(std::size_t variables, const AffineForms& ratios,
                         const AffineForms& constraints) {
  layout_.variables = variables;
  layout_.ratio_packs = packs_for(ratios.size() / 3);
  layout_.constraints = constraints.size();
  layout_.slot_of_ratio.resize(ratios.size() / 3);
  std::iota(layout_.slot_of_ratio.begin(), layout_.slot_of_ratio.end(), 0);
  append_packs(ratios, layout_.ratio_packs, 0);
  append_packs(constraints, layout_.constraint_packs(), 1);
}

void BlockMatrix::append_packs(const AffineForms& rows, std::size_t packs, double padding) {
  std::vector<Column> terms;
  for (std::size_t block = 0; block < packs * kPackSize; ++block) {
    Eigen::Vector3d offset = Eigen::Vector3d::Constant(padding);
    terms.clear();
    for (int i = 0; i < 3 && 3 * block + i < rows.size(); ++i) {
      offset[i] = rows.offset(3 * block + i).middle();
      for (const auto& [variable, coefficient] : rows.terms(3 * block + i)) {
        terms.push_back({variable, coefficient.middle() * Eigen::Vector3d::Unit(i)});
      }
    }
    std::ranges::sort(terms, {}, &Column::variable);
    for (const Column& term : terms) {
      if (columns_.size() > starts_.back() && columns_.back().variable == term.variable) {
        columns_.back().values += term.values;
      } else {
        columns_.push_back(term);
      }
    }
    starts_.push_back(columns_.size());
    offsets_.push_back(offset);
  }
}

void BlockMatrix::multiply(std::span<const double> x, bool affine, Blocks<3>& y) const {
  for (std::size_t k = 0; k < offsets_.size(); ++k) {
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    for (const Column& column : columns(k)) sum += x[column.variable] * column.values;
    if (affine) sum += offsets_[k];
    for (int i = 0; i < 3; ++i) y(k, i) = sum[i];
  }
}

void BlockMatrix::multiply_transposed(const Blocks<3>& g, std::span<double> x) const {
  std::ranges::fill(x, 0.0);
  for (std::size_t k = 0; k < offsets_.size(); ++k) {
    const Eigen::Vector3d force(g(k, 0), g(k, 1), g(k, 2));
    for (const Column& column : columns(k)) x[column.variable] += force.dot(column.values);
  }
}

}  // namespace linf
