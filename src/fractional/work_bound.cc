// A point whose largest error is gamma has p_k . r_k >= -gamma ||p_k||* z_k, and so
//
//   gamma >= (sum_k q_k z_k - work) / sum_k ||p_k||* z_k.
//
// Dinkelbach's iteration finds the least value of this over the box of depths, and interval
// arithmetic then confirms a number just below it.
#include "fractional/work_bound.h"

#include <vector>

#include "base/norms.h"

namespace linf::fractional {

double work_bound(std::span<const IntervalForce> forces, Interval work, Norm norm,
                  DepthRange depths) {
  if (!work.finite()) return 0;
  if (forces.empty()) return work.hi < 0 ? kInfinity : 0;
  std::vector<std::array<double, 2>> terms;
  terms.reserve(forces.size());
  for (const auto& [u, v, q] : forces) {
    const double p = std::max(length_bound(dual(norm), u, v), 1e-100);
    if (!q.finite() || !std::isfinite(p)) return 0;
    terms.push_back({p, q.lo});
  }

  double gamma = -kInfinity;
  for (int iteration = 0; iteration < 100; ++iteration) {
    double above = -work.hi;
    double below = 0;
    for (const auto& [p, q] : terms) {
      const double depth = q < gamma * p ? depths.max : depths.min;
      above += q * depth;
      below += p * depth;
    }
    if (iteration > 0 && !(above / below < gamma)) break;
    gamma = above / below;
  }

  for (const double retreat : {1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-3}) {
    const double candidate = gamma * (1 - retreat);
    Interval least = -work;
    for (const auto& [p, q] : terms) {
      least += (q - Interval(candidate) * p) * Interval(depths.min, depths.max);
    }
    if (candidate > 0 && least.lo >= 0) return candidate;
  }
  return 0;
}

}  // namespace linf::fractional
