// What freeing more unknowns would bring, from one linear step and with no descent: a score test.
#pragma once

#include <optional>

#include "refine/bundle_system.h"

namespace linf {

/// It borrows its arguments. Where there is no step, every figure is NaN.
class LinearisedStep {
 public:
  LinearisedStep(const Bundle& bundle, const AdjustmentPlan& plan, Deadline& deadline);

  /// What the cameras and lenses would take off the cost, in squared median errors. A measurement
  /// that is all noise costs about 0.7 of those.
  [[nodiscard]] double gain() const;
  /// As fractions of the focal length. Only one that several frames share has a deviation.
  [[nodiscard]] double focal_change(int lens) const;
  [[nodiscard]] double focal_deviation(int lens) const;
  /// Whether the adjustment left such a focal length far from where it fits best.
  [[nodiscard]] bool is_unsettled(int lens) const;
  /// The cameras that fit best if such a focal length is longer by this small fraction.
  [[nodiscard]] std::vector<BundleCamera> cameras_with_longer(int lens, double fraction);

 private:
  const Bundle& bundle_;
  double noise_;
  std::optional<BundleSystem> system_;
  Bundle stepped_;
};

}  // namespace linf
