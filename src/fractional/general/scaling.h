#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "proof/duals.h"
#include "proof/program_bound.h"

namespace linf {

/// The solver's starting margins suit errors of about this size, as they are in pixels.
constexpr double kOrdinaryError = 16;

/// By how much the units grow where no point shows how far the limits must go.
inline constexpr double kBlindGrowth = 1e4;

/// The units in which the solver sees a user's program, and the limits that keep its iterates
/// finite there. None of them enters a proof. Every unit is a power of two.
struct Scaling {
  /// x_j is variables[j] y_j, and g_k is denominators[k] z_k.
  std::vector<double> variables;
  std::vector<double> denominators;
  /// The first units of the variables, which no widening changes.
  std::vector<double> natural;
  /// A ratio is level + error times the solver's, whose optimum must not be negative.
  double error = 1;
  double level = 0;
  /// The limits on z and |y|.
  DepthRange depths;
  double reach = 0;
  /// Usually empty. Otherwise x_j is origin[j] plus variables[j] times entry j of basis * y. The
  /// basis is upper triangular.
  Eigen::MatrixXd basis;
  std::vector<double> origin;
};

/// Whether each ratio's rows may be divided by a number of their own. That changes Q_gamma.
enum class Denominators { rescaled, as_given };

/// From the coefficients alone. The user's choice of units hardly changes what the solver sees.
[[nodiscard]] Scaling natural_scaling(const StatedProgram& program, Denominators denominators);

/// One whose limits lie far beyond a feasible x. Without an x, they lie beyond those of `last`.
[[nodiscard]] Scaling wider_scaling(const StatedProgram& program, Denominators denominators,
                                    const Scaling& last, std::span<const double> x);

/// Sets the error's unit and level so that `error` is an ordinary one to the solver. For signed
/// numerators, the level lies `depth` below it.
void centre_on_error(const StatedProgram& program, double error, double depth, Scaling& scaling);

/// Where a small program's rows nearly cancel, as in a rational fit of high degree, sets a basis in
/// which they are orthonormal. If their offsets may cancel too, x becomes the origin.
void orthogonalise(const StatedProgram& program, std::span<const double> x, Scaling& scaling);

/// The power of two next below a size; 1 if that is 0 or not finite.
[[nodiscard]] double unit_for(double size);

}  // namespace linf
