// The mapper's bundle adjustments: how wide the loss is, and which terms of the lenses move.
#pragma once

#include <vector>

#include "mapper/job.h"
#include "mapper/refinement/common_lenses.h"
#include "refine/bundle_adjustment.h"

namespace linf {

/// For one model.
class Refinement {
 public:
  /// The priors are centred on `lenses`.
  Refinement(Job& job, std::vector<BundleLens> lenses);

  /// From far off, with the principal points held.
  void approach(Draft& draft) const;
  /// With all that may move. A calibration that the data contradict is freed from here on, and
  /// lenses that the data cannot tell apart are one.
  void calibrate(Draft& draft);
  /// From near, with a loss that is close to the noise. Returns whether it was near.
  bool finish(Draft& draft) const;

  /// The calibrations that were freed, as indices.
  [[nodiscard]] const std::vector<int>& contradicted() const { return contradicted_; }
  /// What finish() may move.
  [[nodiscard]] AdjustmentPlan plan_for(const Draft& draft,
                                        bool frees_principal_points = true) const;

 private:
  void descend(Draft& draft, const CommonLenses& common, double damping,
               const Descent& descent) const;
  void free_contradicted_lenses(Draft& draft);
  void join_common_lenses(Draft& draft);

  const Database& database_;
  const ReconstructOptions& options_;
  const Anchors& anchors_;
  std::vector<BundleLens> lenses_;
  Deadline& deadline_;
  std::vector<int> contradicted_;
  CommonLenses common_;
};

}  // namespace linf
