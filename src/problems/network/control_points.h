// Outlier rejection among the control points, which are the leaves with known positions.
#pragma once

#include <span>
#include <vector>

#include "problems/network/network.h"

namespace linf {

/// The edges of the network, less those of tied leaves that contradict the others. `free_point`
/// places the same graph with no constraints, and so up to a shift and a scale.
[[nodiscard]] std::vector<int> edges_without_wrong_ties(const Network& network,
                                                        std::span<const double> free_point,
                                                        double threshold, Deadline& deadline);

}  // namespace linf
