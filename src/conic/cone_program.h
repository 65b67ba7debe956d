// The convex programs that the interior-point iteration solves. With (r_k, z_k) the ratio blocks of
// a NewtonSystem, each keeps min_depth <= z_k <= max_depth and the system's constraint rows.
#pragma once

#include <array>
#include <span>

#include "linf/options.h"

namespace linf {

enum class Objective {
  /// The paper's Q_gamma:  minimise w  subject to  ||r_k|| <= gamma z_k + weight_k w.
  largest_excess,
  /// minimise gamma  subject to  ||r_k|| <= gamma z_k.  This is not convex: each Newton step is one
  /// step on Q'_gamma (section 5.1), linearised afresh by equation (3).
  largest_ratio,
  /// minimise sum_k weight_k w_k  subject to  ||r_k|| <= gamma z_k + w_k  and  w_k >= min_excess.
  total_excess,
  /// minimise a weighted sum of constraint rows  subject to  ||r_k|| <= gamma z_k.
  linear,
};

/// One term of a linear objective.
struct RowCost {
  int constraint = 0;
  double coefficient = 0;
};

struct ConeProgram {
  /// For largest_ratio, where gamma starts.
  double gamma = 1;
  double min_depth = 1;
  double max_depth = 1e6;
  /// One per ratio; empty for all ones. Unused by largest_ratio.
  std::span<const double> weights;
  double min_excess = 0;
  /// For the linear objective. It must outlive the iteration's steps.
  std::span<const RowCost> costs;
};

/// A ratio's (lambda, p) times its depth, which does not change with the scale of a homogeneous
/// program.
using ScaledDual = std::array<double, 3>;

/// The weight of the given duals in a warm start. A larger one saves a step or two on easy
/// programs, but stalls on hard ones.
inline constexpr double kWarmStartWeight = 0.5;

/// How the slacks are set at the first point, which need not be feasible.
struct Start {
  /// Depth slacks are those of the depth clamped to this range, which lies inside the program's.
  double min_depth = 2;
  double max_depth = 2;
  double w = 0;
  /// Each ratio's cone is entered with at least this much room, in units of error.
  double margin = 1;
  /// Each constraint row starts with a slack of at least 1, and of the margin times this.
  double constraint_depth = 0;
  /// Warm-start duals for the leading ratios, from a similar program and at any common scale. The
  /// starting duals are these at the weight kWarmStartWeight, and for the rest those of the central
  /// path. Not for total_excess. For the linear objective they are at its own scale, and have no
  /// depth in them.
  std::span<const ScaledDual> duals;
  /// For the linear objective: the gap of the central path's duals.
  double gap = 1;
};

}  // namespace linf
