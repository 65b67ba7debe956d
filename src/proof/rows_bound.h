#pragma once

#include <cstddef>
#include <optional>

#include "base/affine_forms.h"
#include "base/norms.h"
#include "proof/duals.h"

namespace linf {

/// A program written out row by row.
struct ProgramRows {
  std::size_t variables = 0;
  Norm norm = Norm::l2;
  DepthRange depths;
  /// Three rows per ratio: the residual times depth, then the depth.
  AffineForms ratios;
  /// Rows that must not be negative.
  AffineForms constraints;

  /// Whether x matters only up to a positive factor. The ratios then have no offsets, and x is
  /// feasible if it is so once scaled to a smallest depth of depths.min.
  bool homogeneous = true;
  /// A variable t that stands in for the constant 1 of a problem made homogeneous. It must be
  /// positive, and the constraints must keep it at most max_scale, which may be infinite.
  std::optional<int> scale_variable;
  double max_scale = 1;
  /// The constraints must imply |x_j| <= variable_bound, times t if there is one.
  double variable_bound = kInfinity;

  /// Appends t to the variables, and 0 <= t <= largest to the constraints.
  void add_scale_variable(double largest) {
    const int scale = static_cast<int>(variables++);
    scale_variable = scale;
    max_scale = largest;
    constraints.add(scale, 1);
    constraints.end_row();
    if (largest == kInfinity) return;
    constraints.add(scale, -1);
    constraints.end_row(largest);
  }
};

/// The lower bound that follows from these duals, whatever they are. It is tight only if they
/// balance to rounding error. It is infinite only if they prove that no point is feasible.
[[nodiscard]] double rows_bound(const ProgramRows& rows, const Proof& duals);

}  // namespace linf
