#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "base/affine_forms.h"
#include "linf/fractional_program.h"

namespace linf {

/// What is known of every feasible point. An end may be infinite.
struct ProgramRanges {
  std::vector<Interval> variables;
  std::vector<Interval> denominators;
};

/// A user's program, number for number: nothing in it is scaled, shifted or rounded.
struct StatedProgram {
  /// Of these ratios alone. The program must be valid.
  StatedProgram(const FractionalProgram& program, Norm ratio_norm, std::span<const int> kept);

  /// The bound that needs no proof.
  [[nodiscard]] double trivial_bound() const;
  [[nodiscard]] std::size_t first_constraint() const { return 3 * ratios; }

  std::size_t variables;
  std::size_t ratios;
  Norm norm;
  bool is_signed;
  double variable_bound;
  double min_denominator;
  double max_denominator;
  /// u, v and g of each ratio. Then the rows that must not be negative: d - C x, and from
  /// `first_limit` on those of variable_bound.
  AffineForms rows;
  std::size_t first_limit = 0;
  /// What the limits and the constraints on single variables imply.
  ProgramRanges ranges;
};

/// The lower bound, over the feasible points within `ranges`, that follows from one dual for each
/// row, whatever they are. It is infinite only if there is no such point.
[[nodiscard]] double program_bound(const StatedProgram& program, std::span<const double> duals,
                                   const ProgramRanges& ranges);

/// The same for duals that balance but for rounding error. It proves that a small change balances
/// them exactly; `weights` says how freely each may change. That takes cubic time, so it stops at a
/// bound that is `enough`, and gives the trivial one for a large program.
[[nodiscard]] double balanced_program_bound(const StatedProgram& program,
                                            std::span<const double> duals,
                                            std::span<const double> weights,
                                            const ProgramRanges& ranges, double enough);

/// What the bound would be once the duals balanced exactly, if that changes each by about the
/// fraction `imbalance`. It is no proof.
[[nodiscard]] double hoped_program_bound(const StatedProgram& program,
                                         std::span<const double> duals, double imbalance);

}  // namespace linf
