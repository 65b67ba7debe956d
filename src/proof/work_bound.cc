// A point whose largest error is gamma has p_k . r_k >= -gamma ||p_k||* z_k, and so
//
//   gamma >= (sum_k q_k z_k - work) / sum_k ||p_k||* z_k.
//
// Dinkelbach's iteration finds the least value of this over the box of depths, and interval
// arithmetic then confirms a number just below it. If every p_k is exactly zero, the inequality is
// Farkas' lemma: either it says nothing, or no point is feasible.
#include "proof/work_bound.h"

#include <vector>

#include "base/norms.h"

namespace linf {
namespace {

/// At least the dual norm of one p, and at most its q.
struct WorkTerm {
  double p;
  double q;
};

/// At most the least of  sum_k (q_k - gamma p_k) z_k - work  over the box of depths.
double least_surplus(std::span<const WorkTerm> terms, Interval work, DepthRange depths,
                     double gamma) {
  Interval surplus = -work;
  for (const auto& [p, q] : terms) {
    surplus += (q - Interval(gamma) * p) * Interval(depths.min, depths.max);
  }
  return surplus.lo;
}

double least_ratio(std::span<const WorkTerm> terms, double work, DepthRange depths) {
  constexpr int kMaxIterations = 100;  // It converges superlinearly, in ten or so.
  double gamma = -kInfinity;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    double above = -work;
    double below = 0;
    for (const auto& [p, q] : terms) {
      const double depth = q < gamma * p ? depths.max : depths.min;
      above += q * depth;
      below += p * depth;
    }
    if (iteration > 0 && !(above / below < gamma)) break;
    gamma = above / below;
  }
  return gamma;
}

}  // namespace

double work_bound(std::span<const IntervalForce> forces, Interval work, Norm norm,
                  DepthRange depths, double claim) {
  constexpr double kMinLength = 1e-100;  // Keeps the ratio finite.
  // How far below gamma to try, as fractions of it. Rounding grows with the range of the depths.
  constexpr std::array kRetreats{1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-3};
  if (!work.finite()) return 0;
  std::vector<WorkTerm> terms;
  terms.reserve(forces.size());
  bool acts_on_depths_alone = true;
  for (const auto& [u, v, q] : forces) {
    const double p = std::max(length_bound(dual(norm), u, v), kMinLength);
    if (!q.finite() || !std::isfinite(p)) return 0;
    terms.push_back({p, q.lo});
    acts_on_depths_alone = acts_on_depths_alone && u.is_zero() && v.is_zero();
  }
  if (acts_on_depths_alone) return least_surplus(terms, work, depths, 0) > 0 ? kInfinity : 0;

  const double gamma = least_ratio(terms, work.hi, depths);
  for (const double retreat : kRetreats) {
    const double candidate = std::max(claim, gamma * (1 - retreat));
    if (candidate > 0 && least_surplus(terms, work, depths, candidate) >= 0) return candidate;
  }
  return 0;
}

}  // namespace linf
