#include "mapper/refinement/linearised_step.h"

#include <cmath>

namespace linf {

LinearisedStep::LinearisedStep(const Bundle& bundle, const AdjustmentPlan& plan, Deadline& deadline)
    : bundle_(bundle), noise_(plan.noise) {
  // As in the adjustment of the lenses. The scale of the loss is in median errors.
  constexpr double kLossScale = 4;
  constexpr double kDamping = 1e-9;
  if (bundle.measurements.empty() || deadline.expired()) return;
  BundleSystem& system = system_.emplace(bundle, plan, deadline);
  if (system.solve(bundle, bundle.measurements, std::vector<char>(bundle.measurements.size(), 1),
                   kLossScale * noise_, kDamping)) {
    system.take_step(bundle, stepped_);
  } else {
    system_.reset();
  }
}

double LinearisedStep::gain() const {
  return system_ ? system_->camera_gain() / (noise_ * noise_) : std::nan("");
}

double LinearisedStep::focal_change(int lens) const {
  if (!system_) return std::nan("");
  return stepped_.lenses[lens].lens[Term::f] / bundle_.lenses[lens].lens[Term::f] - 1;
}

double LinearisedStep::focal_deviation(int lens) const {
  if (!system_) return std::nan("");
  return noise_ * system_->deviation_of(lens, Term::f) / bundle_.lenses[lens].lens[Term::f];
}

bool LinearisedStep::is_unsettled(int lens) const {
  // Right models of the surveyed scenes give up to 2%, and 3 deviations.
  constexpr double kLargeChange = 0.03;
  constexpr double kManyDeviations = 6;
  const double change = std::abs(focal_change(lens));
  return change > kLargeChange && change > kManyDeviations * focal_deviation(lens);
}

std::vector<BundleCamera> LinearisedStep::cameras_with_longer(int lens, double fraction) {
  if (!system_) return bundle_.cameras;
  system_->aim_along(lens, Term::f, fraction * bundle_.lenses[lens].lens[Term::f]);
  Bundle moved;
  system_->take_step(bundle_, moved);
  return moved.cameras;
}

}  // namespace linf
