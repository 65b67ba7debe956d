// The paper's problem (P), as the outer algorithms see it:
//
//   minimise  max_k  ||r_k|| / z_k,   (r_k, z_k) = A_k x + b_k,
//   subject to  min_depth <= z_k <= max_depth  and any further linear constraints.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "conic/newton_system.h"
#include "linf/options.h"
#include "proof/duals.h"

namespace linf {

/// The error and depth of every ratio at one point.
struct Evaluation {
  LargeVector<double> errors;
  LargeVector<double> depths;
  /// Infinite if the point is not feasible.
  double max_error = 0;
};

class WorkingSet;
struct Duals;

class Program {
 public:
  virtual ~Program() = default;

  [[nodiscard]] virtual std::size_t variables() const = 0;
  [[nodiscard]] virtual std::size_t ratios() const = 0;
  [[nodiscard]] virtual Norm norm() const = 0;
  [[nodiscard]] virtual DepthRange depth_range() const = 0;

  /// Built on first use. If the deadline expires meanwhile, no factorisation under it succeeds.
  [[nodiscard]] virtual NewtonSystem& system(Deadline& deadline) = 0;

  [[nodiscard]] virtual Evaluation evaluate(std::span<const double> x) const = 0;

  /// Turns approximate duals into a bound that is true whatever they are; 0 if they are useless.
  [[nodiscard]] virtual Proof prove(Proof duals) const = 0;

  /// The program over these ratios alone, in this order, with the same constraints. It is a
  /// relaxation, so its duals serve here once renumbered.
  [[nodiscard]] virtual std::unique_ptr<Program> restricted(std::span<const int> ratios) const = 0;

  /// These ratios, without any that obviously cannot be active at the optimum of
  /// restricted(ratios).
  [[nodiscard]] virtual std::vector<int> without_dangling(std::span<const int> ratios) const {
    return {ratios.begin(), ratios.end()};
  }

  /// The point of restricted(ratios) that stands for x.
  [[nodiscard]] virtual std::vector<double> restrict_point(std::span<const int> /*ratios*/,
                                                           std::span<const double> x) const {
    return {x.begin(), x.end()};
  }

  /// Restates the multipliers of this program's constraint rows as those that `prove` takes, in
  /// which a restriction and its whole agree.
  virtual void restate_multipliers(std::vector<Multiplier>& /*multipliers*/) const {}

  /// A small restriction to start from. By default it grows ratio by ratio.
  [[nodiscard]] virtual std::unique_ptr<WorkingSet> working_set();

  /// Whether scaling x scales every block, so that only the ratio of depths is limited.
  [[nodiscard]] virtual bool is_homogeneous() const { return false; }

  /// Whether long double would solve its Newton systems better than system() does.
  [[nodiscard]] virtual bool gains_from_long_double() const { return true; }

  /// How much of w is due to the artificial limits that keep the iteration finite, judged by these
  /// duals of Q_gamma.
  [[nodiscard]] virtual double pull_of_limits(const Duals& /*duals*/, double /*gamma*/) const {
    return 0;
  }
};

}  // namespace linf
