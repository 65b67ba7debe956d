#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fractional/program.h"

namespace linf {

/// A growing subset of a program's ratios. Its lower bounds hold for the whole program. Its
/// solution is extended to the whole by filling in the variables that it leaves out.
class WorkingSet {
 public:
  virtual ~WorkingSet() = default;

  /// The restriction; the program itself once nothing is left out. Valid until the next grow().
  [[nodiscard]] virtual Program& program() = 0;
  /// The whole program's number for each ratio of the restriction; empty if it is the whole.
  [[nodiscard]] virtual std::span<const int> ratios() const = 0;

  struct Extension {
    /// Valid until the next extension.
    std::span<const double> x;
    /// Of the whole program; infinite if x is not feasible.
    double max_error = 0;
    /// How many of the ratios or leaves left out have an error above the goal.
    std::size_t violators = 0;
  };

  /// Completes a point of the restriction, aiming to keep all other errors within `goal`.
  [[nodiscard]] virtual Extension extend(std::span<const double> x, double goal) = 0;

  /// Takes in the worst violators of the last extension. The ratios that were in keep their
  /// places, unless the restriction becomes the whole.
  virtual void grow() = 0;

  /// The last extension, as a point of the restriction; empty if there was none.
  [[nodiscard]] virtual std::vector<double> last_point() const = 0;
};

}  // namespace linf
