#pragma once

#include <span>
#include <vector>

#include "linf/certificate.h"

namespace linf {

/// Duals and the bound that follows from them. The dual (p, q) of a ratio is called a force, and
/// duals balance if their sum below is zero. Force::observation is a ratio's index.
///
/// The signs are such that sum_k A_k^T (p_k, q_k) + sum_i multiplier_i a_i = 0, where constraint i
/// reads a_i . x + b_i >= 0. The duals of the depth limits are folded into q.
struct Proof {
  double lower_bound = 0;
  std::vector<Force> forces;
  std::vector<Multiplier> multipliers;
};

/// Renumbers forces from a subset to the whole, in which the subset's k is observations[k].
inline void renumber_forces(std::span<const int> observations, std::vector<Force>& forces) {
  for (Force& force : forces) force.observation = observations[force.observation];
}

struct DepthRange {
  double min = 1;
  double max = 1e6;
};

}  // namespace linf
