// The paper's parametric problem, and the one interface that every outer algorithm stands on:
//
//   w(gamma) = min w   subject to   f_k(x) - gamma g_k(x) <= w weight_k,   x in X.      (Q_gamma)
#pragma once

#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "conic/interior_point.h"
#include "fractional/program.h"

namespace linf {

/// Long double is worth its time up to this size.
inline constexpr std::size_t kMaxPreciseRatios = 5000;

struct Query {
  double gamma = 0;
  /// One per ratio, as in section 5.1; empty for all ones.
  std::span<const double> weights;
  /// A point to start near, or empty.
  std::span<const double> near;
  /// Solve until the root of w that the answer implies is known this well, or w is known to within
  /// `relative_accuracy`.
  double accuracy = 1e-6;
  double relative_accuracy = 1e-3;
  /// P_gamma: stop at the first point whose error is at most gamma, or the first duals that show
  /// there is none.
  bool sign_only = false;
  /// The algorithm fell back on this gamma, in place of its own rule's.
  bool is_fallback = false;
  /// Where w is steep in gamma, an accurate root still leaves w inaccurate. If w itself matters,
  /// continue until it is known this well too, or to `relative_accuracy`.
  double w_accuracy = std::numeric_limits<double>::infinity();
};

struct Answer {
  /// False if the iteration broke down or was interrupted: w then says nothing.
  bool solved = false;
  double w = 0;
  /// lambda . g(x), so that equation (7) is gamma + w / slope.
  double slope = 0;
  std::vector<double> x;
  Evaluation at_x;
  Duals duals;
  /// How far w may be from its least value; infinite unless both sides are feasible.
  double gap = std::numeric_limits<double>::infinity();
  /// Program::pull_of_limits.
  double pull = 0;

  /// Whether w is the subproblem's value, to a thousandth or to within `tolerance`.
  [[nodiscard]] bool is_finished(double tolerance) const;
};

class Subproblem {
 public:
  Subproblem(Program& program, Deadline& deadline);

  /// `after_step` is called after each Newton step, and returns false to interrupt.
  [[nodiscard]] Answer solve(const Query& query, const std::function<bool()>& after_step = {});

  [[nodiscard]] Program& program() const { return program_; }

 private:
  /// Runs an iteration that has already been started.
  [[nodiscard]] Answer iterate(InteriorPoint& iteration, const Query& query,
                               const std::function<bool()>& after_step);

  Program& program_;
  Deadline& deadline_;
  InteriorPoint iteration_;
};

/// Duals in the form that Program::prove takes. `ratios` renumbers them, unless it is empty.
[[nodiscard]] Proof as_proof(const Duals& duals, std::span<const int> ratios = {});

/// Each ratio's duals times its depth; zero where that is negative.
[[nodiscard]] std::vector<ScaledDual> scaled_duals(const Duals& duals,
                                                   std::span<const double> depths);

/// The depths at which an iteration from x enters the depth range; x may be far from feasible.
[[nodiscard]] Start start_depths(const Program& program, const Evaluation& at_x);

/// A point to start an iteration from. It may be far from feasible.
struct StartingPoint {
  /// An empty `near` is the origin. If the program is homogeneous, the point is scaled to lie
  /// `height` of the way up the depth range, from 0 to 1 in logarithms.
  StartingPoint(const Program& program, std::span<const double> near, double height);

  std::vector<double> x;
  Evaluation at_x;
  Start start;
};

/// Starts an iteration on Q_gamma, with `margin` of error to spare in every ratio's cone.
void start_subproblem(InteriorPoint& iteration, const Program& program, const Query& query,
                      StartingPoint from, double margin);

}  // namespace linf
