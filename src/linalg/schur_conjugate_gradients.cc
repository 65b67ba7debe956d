// Conjugate gradients on S, for a graph whose factor would be large and dense.
//
// Near an optimum the few edges that hold it are stiffer than the rest by many orders of magnitude.
// So S = M + E, where the preconditioner M is exact among the stiffest hubs and block diagonal
// elsewhere, and E holds the other couplings. M is never multiplied by, which would lose the soft
// directions to rounding: since M z = r, the product M p follows the same recurrence as p.
#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "base/indices.h"
#include "base/parallel.h"
#include "linalg/schur_solver.h"
#include "linalg/tile_cholesky.h"

namespace linf {
namespace {

using Eigen::Matrix3d;
using Eigen::Matrix3Xd;
using Eigen::Vector3d;

constexpr std::size_t kMostStiffHubs = 256;
/// A weak spring on every hub stands in for the gauge.
constexpr double kLeastRegularisation = 1e-14;
constexpr std::size_t kHubsPerPiece = 128;

Eigen::Map<const Matrix3d> b_of(const Coupling& coupling) {
  return Eigen::Map<const Matrix3d>(coupling.data());
}

Matrix3d w_of(const Coupling& coupling) {
  const double* w = &coupling[9];
  const std::array<double, 9> entries{w[0], w[1], w[2], w[1], w[3], w[4], w[2], w[4], w[5]};
  return Matrix3d::Map(entries.data());
}

using Triple = std::array<double, 3>;

/// All that a product needs of an edge. It is bound by memory.
struct Link {
  std::array<double, 9> b;
  int offset;  ///< Of the hub in a vector.
  bool is_stiff;

  /// Entry i of B^T p, and of B t.
  [[nodiscard]] double along(std::size_t i, const double* p) const {
    return b[3 * i] * p[0] + b[3 * i + 1] * p[1] + b[3 * i + 2] * p[2];
  }
  [[nodiscard]] double across(std::size_t i, const Triple& t) const {
    return b[i] * t[0] + b[3 + i] * t[1] + b[6 + i] * t[2];
  }
};

TilePattern full_pattern(std::size_t nodes) {
  const std::vector<int> all = first_indices(nodes);
  return {Adjacency(nodes, all), all};
}

class SchurConjugateGradients final : public SchurSolver {
 public:
  SchurConjugateGradients(const SchurStructure& structure, std::span<const Coupling> couplings,
                          const ConjugateGradientLimits& limits)
      : structure_(structure),
        couplings_(couplings),
        hubs_(structure.hub_at_place.size()),
        stiff_count_(std::min(kMostStiffHubs, hubs_ / 4)),
        limits_(limits),
        ranked_(first_indices(hubs_)),
        rank_(hubs_),
        stiffness_(hubs_),
        inverses_(hubs_),
        own_products_(hubs_),
        links_(couplings.size()),
        stiff_(full_pattern(stiff_count_), stiff_count_),
        stiff_vector_(stiff_.size()),
        sums_(std::min<std::size_t>(chunk_count(packs_for(couplings.size()), hubs_), 16),
              Matrix3Xd(3, hubs_)) {
    for (Matrix3Xd* vector : {&x_, &r_, &z_, &p_, &m_p_, &s_p_})
      vector->resize(3, static_cast<Eigen::Index>(hubs_));
  }

  [[nodiscard]] bool is_exact() const override { return false; }

  bool factor(double regularisation, Deadline& deadline) override {
    deadline_ = &deadline;
    regularisation = std::max(regularisation, kLeastRegularisation);
    parallel_ranges(hubs_, kHubsPerPiece, [&](std::size_t begin, std::size_t end) {
      for (std::size_t place = begin; place < end; ++place) invert_diagonal(place, regularisation);
    });
    if (!std::ranges::all_of(stiffness_, [](double value) { return std::isfinite(value); })) {
      return false;
    }
    std::ranges::sort(ranked_, {}, [&](int place) { return std::pair(-stiffness_[place], place); });
    for (std::size_t rank = 0; rank < hubs_; ++rank) rank_[ranked_[rank]] = rank;

    parallel_ranges(links_.size(), 4096, [&](std::size_t begin, std::size_t end) {
      for (std::size_t item = begin; item < end; ++item) {
        const int place = structure_.place_of_item[item];
        std::copy_n(couplings_[item].begin(), 9, links_[item].b.begin());
        links_[item].offset = 3 * place;
        links_[item].is_stiff = rank_[place] < stiff_count_;
      }
    });
    const auto fill = [&](std::size_t rank) { assemble_row(rank, regularisation); };
    return stiff_.factor(fill, true, stiff_vector_, deadline);
  }

  bool solve(std::span<double> b) override {
    Eigen::Map<Matrix3Xd> answer(b.data(), 3, x_.cols());
    r_ = answer;
    for (Matrix3Xd* vector : {&x_, &p_, &m_p_}) vector->setZero();
    double energy = precondition();
    const double enough = limits_.accuracy * limits_.accuracy * energy;
    double carry = 0;
    for (int iteration = 0; energy > enough; ++iteration) {
      if (iteration == limits_.iterations || deadline_->poll()) return false;
      p_ = z_ + carry * p_;
      m_p_ = r_ + carry * m_p_;
      multiply();
      const double curvature = p_.cwiseProduct(s_p_).sum();
      if (!(curvature > 0)) return false;
      x_ += energy / curvature * p_;
      r_ -= energy / curvature * s_p_;
      const double next = precondition();
      carry = next / energy;
      energy = next;
    }
    answer = x_;
    return std::isfinite(energy);
  }

 private:
  /// Also rates the hub: the logarithm of its stiffness over that of its typical edge.
  void invert_diagonal(std::size_t place, double regularisation) {
    constexpr double kTiny = 1e-300;
    Matrix3d block = Matrix3d::Zero();
    Vector3d own = Vector3d::Constant(kTiny);
    double logarithms = 0;
    own_products_[place].setZero();
    for (const auto& incidence : structure_.incidences[place]) {
      const Coupling& coupling = couplings_[incidence.own];
      const Matrix3d w = w_of(coupling);
      const Matrix3d product = b_of(coupling) * b_of(coupling).transpose();
      block += w - product;
      own_products_[place] += product;
      own += w.diagonal();
      logarithms += std::log(std::abs(w.trace()) + kTiny);
    }
    block.diagonal() += regularisation * own;
    inverses_[place] = block.ldlt().solve(Matrix3d::Identity());
    const auto degree =
        static_cast<double>(std::max<std::size_t>(structure_.incidences[place].size(), 1));
    stiffness_[place] = std::log(std::abs(block.trace()) / degree + kTiny) - logarithms / degree;
  }

  /// One block row of M among the stiff hubs, up to the diagonal.
  void assemble_row(std::size_t rank, double regularisation) {
    const auto block = [&](std::size_t column) {
      return Eigen::Map<Matrix3d, 0, Eigen::OuterStride<kTileSize>>(stiff_.block(rank, column));
    };
    const std::span<const int> places = structure_.place_of_item;
    Vector3d own = Vector3d::Zero();
    for (const auto& [item, begin, end] : structure_.incidences[ranked_[rank]]) {
      block(rank) += w_of(couplings_[item]);
      own += w_of(couplings_[item]).diagonal();
      const int last = leaf_end(begin);
      for (int other = begin; other < last; ++other) {
        const std::size_t column = rank_[places[other]];
        if (column > rank) continue;
        block(column) -= b_of(couplings_[item]) * b_of(couplings_[other]).transpose();
      }
    }
    block(rank).diagonal() += regularisation * own;
    Vector3d::Map(&stiff_vector_[3 * rank]) = own;
  }

  [[nodiscard]] int leaf_end(int begin) const {
    const std::span<const int> offsets = structure_.by_leaf.offsets();
    return *std::ranges::upper_bound(offsets, begin);
  }

  /// z = M^-1 r. Returns r . z.
  double precondition() {
    for (Eigen::Index place = 0; place < r_.cols(); ++place) {
      z_.col(place) = inverses_[place] * r_.col(place);
    }
    std::ranges::fill(stiff_vector_, 0.0);
    for (std::size_t rank = 0; rank < stiff_count_; ++rank) {
      Vector3d::Map(&stiff_vector_[3 * rank]) = r_.col(ranked_[rank]);
    }
    stiff_.solve(stiff_vector_);
    for (std::size_t rank = 0; rank < stiff_count_; ++rank) {
      z_.col(ranked_[rank]) = Vector3d::Map(&stiff_vector_[3 * rank]);
    }
    return r_.cwiseProduct(z_).sum();
  }

  /// S p = M p + E p.
  void multiply() {
    const std::size_t leaves = structure_.by_leaf.size();
    parallel_for(sums_.size(), [&](std::size_t chunk) {
      sums_[chunk].setZero();
      const std::size_t end = leaves * (chunk + 1) / sums_.size();
      for (std::size_t leaf = leaves * chunk / sums_.size(); leaf < end; ++leaf) {
        add_leaf(leaf, sums_[chunk].data());
      }
    });
    parallel_ranges(hubs_, kHubsPerPiece, [&](std::size_t begin, std::size_t end) {
      for (auto place = static_cast<Eigen::Index>(begin); place < static_cast<Eigen::Index>(end);
           ++place) {
        Vector3d total = m_p_.col(place);
        if (rank_[place] >= stiff_count_) total += own_products_[place] * p_.col(place);
        for (const Matrix3Xd& sum : sums_) total += sum.col(place);
        s_p_.col(place) = total;
      }
    });
  }

  /// One leaf's share of E p, and of the soft edges' products with themselves.
  void add_leaf(std::size_t leaf, double* sum) const {
    const std::span<const Link> links(links_.data() + structure_.by_leaf.offset(leaf),
                                      structure_.by_leaf[leaf].size());
    Triple on_soft{};   // What reaches a soft hub: every pull.
    Triple on_stiff{};  // M has the rest.
    for (const Link& link : links) {
      const double* p = p_.data() + link.offset;
      const Triple pull{link.along(0, p), link.along(1, p), link.along(2, p)};
      on_soft = {on_soft[0] + pull[0], on_soft[1] + pull[1], on_soft[2] + pull[2]};
      if (link.is_stiff) continue;
      on_stiff = {on_stiff[0] + pull[0], on_stiff[1] + pull[1], on_stiff[2] + pull[2]};
    }
    for (const Link& link : links) {
      const Triple pull = link.is_stiff ? on_stiff : on_soft;
      const Triple force{link.across(0, pull), link.across(1, pull), link.across(2, pull)};
      sum[link.offset] -= force[0];
      sum[link.offset + 1] -= force[1];
      sum[link.offset + 2] -= force[2];
    }
  }

  const SchurStructure& structure_;
  std::span<const Coupling> couplings_;
  std::size_t hubs_;
  std::size_t stiff_count_;
  ConjugateGradientLimits limits_;
  Deadline* deadline_ = nullptr;

  std::vector<int> ranked_;  // Places, the stiffest first.
  std::vector<std::size_t> rank_;
  std::vector<double> stiffness_;
  std::vector<Matrix3d> inverses_;
  std::vector<Matrix3d> own_products_;  // The sum of B_k B_k^T at each hub.
  LargeVector<Link> links_;
  TileCholesky stiff_;
  std::vector<double> stiff_vector_;  // The scale of the diagonal to factor, then each load.

  Matrix3Xd x_, r_, z_, p_, m_p_, s_p_;
  std::vector<Matrix3Xd> sums_;  // Per chunk of leaves.
};

}  // namespace

std::unique_ptr<SchurSolver> make_schur_conjugate_gradients(const SchurStructure& structure,
                                                            std::span<const Coupling> couplings,
                                                            const ConjugateGradientLimits& limits) {
  return std::make_unique<SchurConjugateGradients>(structure, couplings, limits);
}

}  // namespace linf
