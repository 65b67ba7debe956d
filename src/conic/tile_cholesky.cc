// Left-looking by tile columns:  L_ij = (A_ij - sum_k<j L_ik L_jk^T) L_jj^-T.
// Diagonal tiles hold the reciprocal of each pivot's root, or 0 for a lost pivot.
#include "conic/tile_cholesky.h"

#include <algorithm>
#include <cmath>

#include "base/memory.h"
#include "base/parallel.h"
#include "conic/blocks.h"
#include "conic/simd.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "conic/tile_cholesky.cc"
#include <hwy/foreach_target.h>
#include "conic/real-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace linf::conic::HWY_NAMESPACE {

constexpr std::size_t kColumnVectors = kTileSize / kWidth;
using Column = Reals<kColumnVectors>;

HWY_INLINE Column load_column(const double* from) {
  Column column;
  LINF_UNROLL
  for (std::size_t i = 0; i < kColumnVectors; ++i) column[i] = load(from + i * kWidth);
  return column;
}

HWY_INLINE void store_column(const Column& column, double* to) {
  LINF_UNROLL
  for (std::size_t i = 0; i < kColumnVectors; ++i) store(column[i], to + i * kWidth);
}

/// c -= a b^T, on the first `columns` columns at least.
void subtract_product(const Tile& a, const Tile& b, Tile& c, std::size_t columns) {
  constexpr std::size_t kPanel = kWidth == 8 ? 8 : 4;  // As many sums as the registers hold.
  for (std::size_t column = 0; column < columns; column += kPanel) {
    for (std::size_t row = 0; row < kTileSize; row += 3 * kWidth) {
      std::array<Vector3, kPanel> sums;
      double* corner = &c[column * kTileSize + row];
      LINF_UNROLL
      for (std::size_t j = 0; j < kPanel; ++j) {
        LINF_UNROLL
        for (std::size_t i = 0; i < 3; ++i) sums[j][i] = load(corner + j * kTileSize + i * kWidth);
      }
      HWY_UNROLL(2)
      for (std::size_t k = 0; k < kTileSize; ++k) {
        const double* left = &a[k * kTileSize + row];
        const Vector3 strip{load(left), load(left + kWidth), load(left + 2 * kWidth)};
        LINF_UNROLL
        for (std::size_t j = 0; j < kPanel; ++j) {
          const Real right = b[k * kTileSize + column + j];
          LINF_UNROLL
          for (std::size_t i = 0; i < 3; ++i) sums[j][i] -= strip[i] * right;
        }
      }
      LINF_UNROLL
      for (std::size_t j = 0; j < kPanel; ++j) {
        LINF_UNROLL
        for (std::size_t i = 0; i < 3; ++i) store(sums[j][i], corner + j * kTileSize + i * kWidth);
      }
    }
  }
}

/// Column j of `tile`, less its first j columns weighted by row j of `diagonal`.
HWY_INLINE Column reduced_column(const Tile& tile, const Tile& diagonal, std::size_t j) {
  Column column = load_column(&tile[j * kTileSize]);
  for (std::size_t k = 0; k < j; ++k) {
    column = column - Real(diagonal[k * kTileSize + j]) * load_column(&tile[k * kTileSize]);
  }
  return column;
}

bool factor_diagonal(Tile& tile, const double* scale, std::size_t used) {
  for (std::size_t j = 0; j < used; ++j) {
    double* entries = &tile[j * kTileSize];
    const Column column = reduced_column(tile, tile, j);
    store_column(column, entries);
    const double pivot = entries[j];
    if (!std::isfinite(pivot)) return false;
    const double inverse = pivot > kLostPivot * scale[j] ? 1 / std::sqrt(pivot) : 0;
    store_column(Real(inverse) * column, entries);
    std::fill_n(entries, j, 0.0);
    entries[j] = inverse;
  }
  return true;
}

/// tile = tile L^-T.
void divide_by_diagonal(const Tile& diagonal, Tile& tile) {
  for (std::size_t j = 0; j < kTileSize; ++j) {
    store_column(Real(diagonal[j * kTileSize + j]) * reduced_column(tile, diagonal, j),
                 &tile[j * kTileSize]);
  }
}

/// b_i = L_ii^-1 (b_i - sum_j<i L_ij b_j).
void forward_row(const Tile* tiles, std::span<const TileCholesky::Entry> row, double* b) {
  double* own = b + row.back().index * kTileSize;
  Column rest = load_column(own);
  for (const auto [column, tile] : row.first(row.size() - 1)) {
    Column sum = filled<kColumnVectors>(0);
    for (std::size_t k = 0; k < kTileSize; ++k) {
      sum = sum + Real(b[column * kTileSize + k]) * load_column(&tiles[tile][k * kTileSize]);
    }
    rest = rest - sum;
  }
  const Tile& diagonal = tiles[row.back().tile];
  std::array<double, kTileSize> spilled;
  for (std::size_t k = 0; k < kTileSize; ++k) {
    store_column(rest, spilled.data());
    own[k] = spilled[k] * diagonal[k * kTileSize + k];
    rest = rest - Real(own[k]) * load_column(&diagonal[k * kTileSize]);
  }
}

/// b_j = L_jj^-T (b_j - sum_i>j L_ij^T b_i).
void backward_column(const Tile* tiles, TileCholesky::Entry diagonal,
                     std::span<const TileCholesky::Entry> below, double* b) {
  Reals<kTileSize> sums = filled<kTileSize>(0);
  for (const auto [row, tile] : below) {
    const Column x = load_column(b + row * kTileSize);
    for (std::size_t k = 0; k < kTileSize; ++k) {
      sums[k] += dot(load_column(&tiles[tile][k * kTileSize]), x);
    }
  }
  double* own = b + diagonal.index * kTileSize;
  for (std::size_t k = kTileSize; k-- > 0;) {
    const double* entries = &tiles[diagonal.tile][k * kTileSize];
    double rest = own[k] - sum_of(sums[k]);
    for (std::size_t i = kTileSize - 1; i > k; --i) rest -= entries[i] * own[i];
    own[k] = rest * entries[k];
  }
}

}  // namespace linf::conic::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace linf::conic {

HWY_EXPORT(subtract_product);
HWY_EXPORT(factor_diagonal);
HWY_EXPORT(divide_by_diagonal);
HWY_EXPORT(forward_row);
HWY_EXPORT(backward_column);

TileCholesky::TileCholesky(const TilePattern& pattern, std::size_t nodes)
    : rows_(3 * nodes), row_(pattern.rows_below.size()), below_(pattern.rows_below.size()) {
  const int count = static_cast<int>(row_.size());
  for (int column = 0; column < count; ++column) {
    row_[column].push_back({column, 0});
    for (const int row : pattern.rows_below[column]) row_[row].push_back({column, 0});
  }
  int tiles = 0;
  for (int row = 0; row < count; ++row) {
    for (Entry& entry : row_[row]) {
      entry.tile = tiles++;
      if (entry.index < row) below_[entry.index].push_back({row, entry.tile});
    }
  }
  require_memory(static_cast<double>(tiles) * sizeof(Tile), "the factor of the camera system");
  allocate_large(tiles_, tiles);
}

std::size_t TileCholesky::used(std::size_t tile_row) const {
  return std::min(kTileSize, rows_ - tile_row * kTileSize);
}

void TileCholesky::clear_row(std::size_t tile_row) {
  for (const Entry& entry : row_[tile_row]) tiles_[entry.tile].fill(0);
}

double* TileCholesky::block(std::size_t row, std::size_t column) {
  const std::vector<Entry>& entries = row_[row / kTileNodes];
  const int wanted = static_cast<int>(column / kTileNodes);
  // Most rows are one unbroken run of tiles.
  const std::size_t guess = wanted - entries.front().index;
  const Entry& entry = guess < entries.size() && entries[guess].index == wanted
                           ? entries[guess]
                           : *std::ranges::lower_bound(entries, wanted, {}, &Entry::index);
  return &tiles_[entry.tile][3 * (column % kTileNodes) * kTileSize + 3 * (row % kTileNodes)];
}

bool TileCholesky::factor(std::span<const double> diagonal) {
  constexpr std::size_t kProductsWorthThreads = 32;
  for (std::size_t j = 0; j < row_.size(); ++j) {
    const std::span<const Entry> left(row_[j].data(), row_[j].size() - 1);
    const auto update = [&](std::size_t i, Tile& target) {
      auto other = row_[i].begin();
      for (const Entry& entry : left) {
        while (other->index < entry.index) ++other;
        if (other->index != entry.index) continue;
        HWY_DYNAMIC_DISPATCH(subtract_product)
        (tiles_[other->tile], tiles_[entry.tile], target, used(j));
      }
    };
    Tile& pivot = tiles_[row_[j].back().tile];
    update(j, pivot);
    if (!HWY_DYNAMIC_DISPATCH(factor_diagonal)(pivot, &diagonal[j * kTileSize], used(j))) {
      return false;
    }
    const std::vector<Entry>& below = below_[j];
    const std::size_t grain = kProductsWorthThreads / row_[j].size() + 1;
    parallel_ranges(below.size(), grain, [&](std::size_t begin, std::size_t end) {
      for (std::size_t k = begin; k < end; ++k) {
        update(below[k].index, tiles_[below[k].tile]);
        HWY_DYNAMIC_DISPATCH(divide_by_diagonal)(pivot, tiles_[below[k].tile]);
      }
    });
  }
  return true;
}

void TileCholesky::solve(std::span<double> b) const {
  for (const auto& row : row_) HWY_DYNAMIC_DISPATCH(forward_row)(tiles_.data(), row, b.data());
  for (std::size_t j = row_.size(); j-- > 0;) {
    HWY_DYNAMIC_DISPATCH(backward_column)(tiles_.data(), row_[j].back(), below_[j], b.data());
  }
}

}  // namespace linf::conic
#endif
