// The variables are put in a fill-reducing order, and each three in a row are then one node of the
// tiled Cholesky factor. That serves a dense matrix as well as a sparse one.
#include "conic/sparse_system.h"

#include <Eigen/Core>
#include <algorithm>
#include <optional>
#include <utility>

#include "base/groups.h"
#include "base/indices.h"
#include "linalg/tile_cholesky.h"

namespace linf {
namespace {

class SparseSystem final : public NewtonSystem {
 public:
  SparseSystem(std::size_t variables, const AffineForms& ratios, const AffineForms& constraints,
               bool is_signed)
      : layout_{variables, packs_for(ratios.size() / 3), constraints.size(),
                first_indices(ratios.size() / 3), is_signed} {
    append_packs(ratios, layout_.ratio_packs, 0);
    append_packs(constraints, layout_.constraint_packs(), 1);
  }

  [[nodiscard]] const BlockLayout& layout() const override { return layout_; }

  void evaluate(std::span<const double> x, Blocks<3>& y) const override { multiply(x, 1, y); }

  bool factor(const Blocks<6>& hessians, double regularisation, Deadline& deadline) override {
    if (!factor_ && !analyse(deadline)) return false;
    const auto fill = [&](std::size_t begin, std::size_t end) {
      for (std::size_t place = 3 * begin; place < 3 * end && !deadline.poll(); ++place) {
        assemble_row(place, hessians, regularisation);
      }
    };
    // Against a diagonal of zeros, a pivot is lost only if it is not positive.
    std::ranges::fill(load_, 0.0);
    return factor_->factor(fill, /*fill_is_slow=*/false, load_, deadline) &&
           factor_->lost_pivots() == 0;
  }

  void solve(const Blocks<3>& g, std::span<double> dx, Blocks<3>& dy) override {
    std::ranges::fill(load_, 0.0);
    for (const auto& [variable, place, slot, values] : columns_) {
      load_[place] += values.dot(Eigen::Vector3d(g(slot, 0), g(slot, 1), g(slot, 2)));
    }
    factor_->solve(load_);
    for (std::size_t j = 0; j < dx.size(); ++j) dx[j] = load_[place_of_variable_[j]];
    multiply(dx, 0, dy);
  }

 private:
  /// A column of some A_k that is not zero.
  struct Column {
    int variable;
    int place;  ///< Of the variable, in the elimination order.
    int slot;
    Eigen::Vector3d values;
  };

  [[nodiscard]] std::span<const Column> columns(std::size_t slot) const {
    return {columns_.data() + starts_[slot], columns_.data() + starts_[slot + 1]};
  }

  void append_packs(const AffineForms& rows, std::size_t packs, double padding) {
    std::size_t most_columns = columns_.size();
    for (std::size_t row = 0; row < rows.size(); ++row) most_columns += rows.terms(row).size();
    columns_.reserve(most_columns);
    std::vector<Column> terms;
    for (std::size_t block = 0; block < packs * kPackSize; ++block) {
      const int slot = static_cast<int>(offsets_.size());
      Eigen::Vector3d& offset = offsets_.emplace_back(Eigen::Vector3d::Constant(padding));
      terms.clear();
      for (int i = 0; i < 3 && 3 * block + i < rows.size(); ++i) {
        offset[i] = rows.offset(3 * block + i).middle();
        for (const auto& [j, coefficient] : rows.terms(3 * block + i)) {
          terms.push_back({j, j, slot, coefficient.middle() * Eigen::Vector3d::Unit(i)});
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
    }
  }

  /// y = A x + t b.
  void multiply(std::span<const double> x, double t, Blocks<3>& y) const {
    for (std::size_t k = 0; k < offsets_.size(); ++k) {
      Eigen::Vector3d sum = Eigen::Vector3d::Zero();
      for (const Column& column : columns(k)) sum += x[column.variable] * column.values;
      for (int i = 0; i < 3; ++i) y(k, i) = sum[i] + t * offsets_[k][i];
    }
  }

  /// Which runs of `width` places meet in some block. Incomplete if the deadline expires.
  [[nodiscard]] Adjacency meetings(int width, Deadline& deadline) const {
    Adjacency graph((layout_.variables + width - 1) / width);
    const Groups by_run(graph.size(), columns_.size(),
                        [&](std::size_t i) { return columns_[i].place / width; });
    std::vector<int> last_met(graph.size(), -1);
    for (int run = 0; run < std::ssize(graph) && !deadline.poll(); ++run) {
      graph[run].push_back(last_met[run] = run);
      for (const int i : by_run[run]) {
        if (graph[run].size() == graph.size()) break;
        for (const Column& column : columns(columns_[i].slot)) {
          const int other = column.place / width;
          if (std::exchange(last_met[other], run) != run) graph[run].push_back(other);
        }
      }
    }
    return graph;
  }

  /// Orders the variables and lays out the factor. Returns false if the deadline expires.
  bool analyse(Deadline& deadline) {
    place_of_variable_ = fill_reducing_order(meetings(1, deadline), deadline).first;
    for (Column& column : columns_) column.place = place_of_variable_[column.variable];
    for (std::size_t k = 0; k < offsets_.size(); ++k) {
      std::ranges::sort(columns_.data() + starts_[k], columns_.data() + starts_[k + 1], {},
                        &Column::place);
    }
    nodes_ = meetings(3, deadline);
    if (deadline.poll()) return false;
    factor_.emplace(TilePattern(nodes_, first_indices(nodes_.size())), nodes_.size());
    load_.resize(factor_->size());
    row_sums_.assign(thread_count(), std::vector<double>(load_.size()));
    columns_at_place_ =
        Groups(load_.size(), columns_.size(), [&](std::size_t i) { return columns_[i].place; });
    return true;
  }

  /// One row of sum_k A_k^T H_k A_k, up to the diagonal.
  void assemble_row(std::size_t place, const Blocks<6>& h, double regularisation) {
    // Keeps the pivots of dependent columns above their rounding error.
    constexpr double kMinRegularisation = 4e-15;
    std::vector<double>& sums = row_sums_[thread_index() % row_sums_.size()];
    for (const int own : columns_at_place_[place]) {
      const std::size_t k = columns_[own].slot;
      Eigen::Matrix3d hessian;
      hessian << h(k, 0), h(k, 1), h(k, 2), h(k, 1), h(k, 3), h(k, 4), h(k, 2), h(k, 4), h(k, 5);
      const Eigen::Vector3d weighted = hessian * columns_[own].values;
      for (const Column& other : columns(k).first(own + 1 - starts_[k])) {
        sums[other.place] += weighted.dot(other.values);
      }
    }
    // A variable that appears nowhere gets a unit pivot, and so stays where it is.
    sums[place] = sums[place] == 0 ? 1 : sums[place] * (1 + regularisation + kMinRegularisation);
    for (const std::size_t node : nodes_[place / 3]) {
      if (node > place / 3) continue;
      double* const row = factor_->block(place / 3, node) + place % 3;
      for (int j = 0; j < 3; ++j) row[j * kTileSize] = std::exchange(sums[3 * node + j], 0);
    }
  }

  BlockLayout layout_;
  std::vector<Column> columns_;  // By slot, and within one by place.
  std::vector<std::size_t> starts_{0};
  std::vector<Eigen::Vector3d> offsets_;

  std::vector<int> place_of_variable_;
  Groups columns_at_place_;
  Adjacency nodes_;
  std::optional<TileCholesky> factor_;
  std::vector<double> load_;
  std::vector<std::vector<double>> row_sums_;  // Per thread; zero between rows.
};

}  // namespace

std::unique_ptr<NewtonSystem> make_sparse_system(std::size_t variables, const AffineForms& ratios,
                                                 const AffineForms& constraints, bool is_signed) {
  return std::make_unique<SparseSystem>(variables, ratios, constraints, is_signed);
}

}  // namespace linf
