// The Gauss-Newton normal equations of a Program's squared errors, solved by the program's own
// NewtonSystem. The polish adds its barrier terms to them, and outlier removal a robust loss.
//
// With e = r / z, a step changes a ratio's error by  de = (dr - e dz) / z.  The depth of a distant
// point hardly shows in de, so each ratio also has a penalty of (dz / z)^2 times its squared error
// plus the mean one. That keeps a step from changing a depth by much more than half, and fixes the
// scale.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <vector>

#include "base/norms.h"
#include "fractional/program.h"

namespace linf {

class GaussNewton {
 public:
  GaussNewton(NewtonSystem& system, std::vector<double> x, Deadline& deadline);

  /// Sets the model of half the sum of squared errors at x, and returns that sum. A finite `scale`
  /// weights each error by 1 / (1 + (e / scale)^2)^2. Ratios without a positive depth are ignored.
  double linearise(double scale = kInfinity);

  /// Adds  weight (direction . dy)^2 / 2  to the model of one block.
  void add_to_hessian(std::size_t slot, const Eigen::Vector3d& direction, double weight);
  /// Adds  -term . dy.
  void add_to_right_side(std::size_t slot, const Eigen::Vector3d& term);

  [[nodiscard]] bool factor();
  /// Finds the step that minimises the model.
  void solve();
  /// Ties each constraint row that the step would break to its limit. Returns whether there was
  /// one, so that the step must be found again.
  [[nodiscard]] bool hold_crossed_constraints();
  /// The extremes of dz / z along the step, and the sum of |de|^2.
  struct StepExtent {
    double least_growth = 0;
    double most_growth = 0;
    double squared_change = 0;
  };
  [[nodiscard]] StepExtent extent() const;
  /// Takes a fraction of the step.
  void move(double fraction);

  [[nodiscard]] const std::vector<double>& x() const { return x_; }
  [[nodiscard]] Eigen::Vector3d block(std::size_t slot) const { return entry(y_, slot); }
  [[nodiscard]] Eigen::Vector3d block_step(std::size_t slot) const { return entry(dy_, slot); }

 private:
  static Eigen::Vector3d entry(const Blocks<3>& blocks, std::size_t slot) {
    return {blocks(slot, 0), blocks(slot, 1), blocks(slot, 2)};
  }

  NewtonSystem& system_;
  Deadline& deadline_;
  std::vector<double> x_;
  std::vector<double> dx_;
  Blocks<3> y_;
  Blocks<3> dy_;
  Blocks<3> right_side_;
  Blocks<6> hessians_;
};

}  // namespace linf
