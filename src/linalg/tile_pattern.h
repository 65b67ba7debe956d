// Symbolic analysis for TileCholesky: the fill of an elimination order, and the choice of one.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "base/deadline.h"

namespace linf {

/// The neighbours of each node, itself included.
using Adjacency = std::vector<std::vector<int>>;

inline constexpr std::size_t kTileNodes = 8;
inline constexpr std::size_t kTileSize = 3 * kTileNodes;

/// Which tiles of the lower triangle the factor fills.
struct TilePattern {
  TilePattern() = default;
  /// `position` gives each node's place in the elimination order.
  TilePattern(const Adjacency& graph, std::span<const int> position);

  [[nodiscard]] std::size_t tiles() const;
  /// The tile products that one factorisation takes.
  [[nodiscard]] double products() const;

  /// The ends a and b of two runs of columns, [0, a) and [a, b), that do not touch each other; the
  /// shorter as long as may be. Zeros if there are none.
  [[nodiscard]] std::array<std::size_t, 2> branch_ends() const;

  std::vector<std::vector<int>> rows_below;  ///< For each column, ascending.
};

/// The place of each node in an elimination order that keeps the factor small, and that factor.
/// Once the deadline expires, the best order so far.
std::pair<std::vector<int>, TilePattern> fill_reducing_order(
    const Adjacency& graph, Deadline& deadline = Deadline::never());

}  // namespace linf
