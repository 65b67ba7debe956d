#pragma once

#include <span>
#include <vector>

#include "fractional/program.h"
#include "linf/options.h"
#include "linf/summary.h"

namespace linf {

struct Inliers {
  /// Ascending.
  std::vector<int> kept;
  /// A point of the whole program at which they fit. Empty if none was found.
  std::vector<double> x;
};

struct Selection : Inliers {
  /// The work done. Its status is optimal unless the choice was interrupted.
  Summary effort;
};

/// Chooses ratios that fit within Options::outliers, by Options::outlier_method. If it finds no
/// point, because of an interruption or because there is none, every ratio is kept.
[[nodiscard]] Selection select_inliers(Program& program, const Options& options,
                                       Deadline& deadline);

/// The inverse of Program::restrict_point. Variables that the restriction lacks are zero.
[[nodiscard]] std::vector<double> extend_point(const Program& program, std::span<const int> ratios,
                                               std::span<const double> x);

}  // namespace linf
