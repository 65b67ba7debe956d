// Cholesky factorisation of a matrix of 3x3 blocks, one block row per node of a graph.
//
// Eight nodes make a 24x24 tile, and only tiles that the factor fills are stored. A full graph is
// then a dense blocked Cholesky and a long sequence a banded one, through the same kernels.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace linf::conic {

/// The neighbours of each node, itself included.
using Adjacency = std::vector<std::vector<int>>;

inline constexpr std::size_t kTileNodes = 8;
inline constexpr std::size_t kTileSize = 3 * kTileNodes;

/// Column-major.
struct alignas(64) Tile : std::array<double, kTileSize * kTileSize> {};

/// Which tiles of the lower triangle the factor fills.
struct TilePattern {
  /// `position` gives each node's place in the elimination order.
  TilePattern(const Adjacency& graph, std::span<const int> position);

  /// The tile products that one factorisation takes.
  [[nodiscard]] double products() const;

  std::vector<std::vector<int>> rows_below;  ///< For each column, ascending.
};

/// The place of each node in an elimination order that keeps the factor small.
std::vector<int> fill_reducing_order(const Adjacency& graph);

class TileCholesky {
 public:
  TileCholesky(const TilePattern& pattern, std::size_t nodes);

  /// The length of the vectors that solve takes: 3 per node, padded to whole tiles.
  [[nodiscard]] std::size_t size() const { return kTileSize * below_.size(); }
  [[nodiscard]] std::size_t tile_rows() const { return below_.size(); }

  void clear_row(std::size_t tile_row);

  /// The first entry of block (row, column), column <= row; its columns are kTileSize apart.
  [[nodiscard]] double* block(std::size_t row, std::size_t column);

  /// Factors in place. `diagonal` is the scale against which a pivot counts as lost to rounding.
  /// Returns false if the matrix holds a number that is not finite.
  [[nodiscard]] bool factor(std::span<const double> diagonal);

  void solve(std::span<double> b) const;

  /// A tile and the other coordinate of its place.
  struct Entry {
    int index;
    int tile;
  };

 private:
  [[nodiscard]] std::size_t used(std::size_t tile_row) const;

  std::size_t rows_;
  std::vector<Tile> tiles_;                // Row by row; each row ends with its diagonal tile.
  std::vector<std::vector<Entry>> row_;    // By ascending column.
  std::vector<std::vector<Entry>> below_;  // For each column, by ascending row.
};

}  // namespace linf::conic
