#pragma once

#include <span>
#include <vector>

#include "fractional/general/scaled_program.h"

namespace linf {

struct RunOff {
  /// Whether the error goes on falling up to a limit, and beyond it if it is the solver's own.
  bool is_held = false;
  /// A better point: at that limit, or at an optimum beyond it. Empty if no limit is in the way.
  std::vector<double> x;
  int newton_steps = 0;
};

/// Follows the error down from a nearly optimal x, if that is anywhere near a limit.
[[nodiscard]] RunOff follow_run_off(const StatedProgram& stated, ScaledProgram& scaled,
                                    std::span<const double> x, double tolerance,
                                    Deadline& deadline);

}  // namespace linf
