#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "linf/model.h"
#include "linf/summary.h"

namespace linf {

struct AdjustOptions {
  /// The scale of a Cauchy loss, in pixels. Unset, the loss is the plain square.
  std::optional<double> loss_scale;
  bool refine_focal_length = true;
  bool refine_principal_point = false;
  bool refine_distortion = true;
  bool refine_rotations = true;
  bool refine_centres = true;
  bool refine_points = true;
  /// Where the cameras sit on their rigs. Held, they give the model its scale.
  bool refine_rigs = false;
  /// Indices of the cameras whose poses stay as they are.
  std::vector<int> fixed_cameras;
  int max_steps = 100;
  /// It has converged once a step gains less than this fraction of the cost.
  double tolerance = 1e-6;
  /// As in Options.
  int threads = 0;
  std::optional<double> time_limit;
  std::function<bool(const Progress&)> progress;
};

struct AdjustResult {
  /// converged; stopping_rule after max_steps; or stalled, degenerate, time_limit or cancelled.
  Status status = Status::not_solved;
  std::string message;
  /// Cameras and points keep their indices.
  Model model;
  /// Half the sum of the losses of the residuals, in raw pixels, as Ceres counts it.
  double initial_cost = 0;
  double cost = 0;
  double mean_raw_error = 0;
  double max_raw_error = 0;
  int steps = 0;
  /// How many observations took no part, because their points began behind their cameras.
  int ignored = 0;
  std::vector<std::string> warnings;
  double seconds = 0;
};

/// Bundle adjustment from the model's own positions. It finds a local minimum and proves nothing.
[[nodiscard]] AdjustResult adjust(const Model& model, const AdjustOptions& options = {});

}  // namespace linf
