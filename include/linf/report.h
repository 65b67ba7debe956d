#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "linf/adjust.h"
#include "linf/model.h"
#include "linf/reconstruct.h"
#include "linf/rotations.h"
#include "linf/summary.h"

namespace linf {

/// Of no errors at all, every figure is 0.
struct ErrorStatistics {
  int count = 0;
  double median = 0;
  double rms = 0;
  double max = 0;
};

/// The statistics of the errors whose indices are not in `removed`. A NaN counts as removed.
[[nodiscard]] ErrorStatistics error_statistics(const std::vector<double>& errors,
                                               const std::vector<int>& removed = {});

/// Seven significant digits, rounded down or up, so that a printed bracket is still true.
[[nodiscard]] std::string format_lower_bound(double value);
[[nodiscard]] std::string format_upper_bound(double value);

struct ReportOptions {
  std::string title = "linf report";
  /// The unit of the errors.
  std::string unit = "px";
  /// Beyond this, the 3D view shows an even sample and says so. The statistics use everything.
  int max_points = 50'000;
};

/// Writes one HTML file that needs no network: a 3D view of `solved`, the errors before and after,
/// the bracket closing, the cameras, and the observations that limit the optimum or were removed.
/// `solved` must have the cameras, points and observations of `input.scene`, in the same order.
void write_report(const std::filesystem::path& path, const Model& input, const Scene& solved,
                  const Summary& summary, const ReportOptions& options = {});

/// The same for a problem without a scene, such as a homography, from the error of each term.
void write_report(const std::filesystem::path& path, const std::vector<double>& errors,
                  const Summary& summary, const ReportOptions& options = {});

/// The first model in 3D, the view graph with its rejected pairs, and the images that are weak or
/// were left out.
void write_report(const std::filesystem::path& path, const Database& database,
                  const Reconstruction& result, const ReportOptions& options = {});
void write_report(const std::filesystem::path& path, const Model& input, const AdjustResult& result,
                  const ReportOptions& options = {});
void write_report(const std::filesystem::path& path, const AveragingResult& result,
                  ReportOptions options = {});

}  // namespace linf
