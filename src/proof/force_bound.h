#pragma once

#include <array>
#include <span>

#include "base/interval.h"
#include "linf/certificate.h"
#include "linf/options.h"

namespace linf {

/// A force on a ratio whose block is  rows * (x_to - x_from).
struct LoadedEdge {
  int from = 0;
  int to = 0;
  std::array<Interval, 9> rows;
  Force force;
};

/// The (p, q) whose force is f:  A^-T f.
[[nodiscard]] std::array<Interval, 3> pull_back(const std::array<Interval, 9>& a,
                                                const std::array<Interval, 3>& f);

/// A number that the largest ratio of these edges cannot go below, wherever the nodes are, while
/// the depths are positive and within a factor `max_depth_ratio` of each other. It holds for any
/// forces, and is best when they are near equilibrium and listed largest first. Linear time.
[[nodiscard]] double force_bound(std::span<const LoadedEdge> edges, Norm norm,
                                 double max_depth_ratio);

}  // namespace linf
