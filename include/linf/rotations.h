#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "linf/certificate.h"
#include "linf/options.h"
#include "linf/summary.h"

namespace linf {

/// A measurement of R_second = rotation R_first, where each R is camera from world.
struct RelativeRotation {
  int first = 0;
  int second = 0;
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  /// Such as a count of matches. It steers the choice of outliers, and is no weight in the cost.
  double confidence = 1;
};

struct RotationGraph {
  int cameras = 0;
  std::vector<RelativeRotation> edges;
  /// The file's own id of each camera. If empty, the ids count from 0.
  std::vector<std::int64_t> ids;

  /// Throws an Error that names the first bad edge.
  void validate() const;
};

struct AveragingOptions {
  /// First remove the edges that a robust estimate puts over this many degrees off. Cameras
  /// that have 20 better edges also lose those beyond 2.5 times the median error.
  std::optional<double> outliers;
  /// Stop at that robust estimate, with the status converged and no bound. The mapper does.
  bool robust_only = false;
  /// The status is optimal once the bound is within this fraction of the cost.
  double tolerance = 1e-4;
  /// As in Options.
  int threads = 0;
  std::optional<double> time_limit;
  std::function<bool(const Progress&)> progress;
};

struct AveragingResult {
  Status status = Status::not_solved;
  std::string message;
  /// Camera from world. The first camera of each connected part has the identity.
  std::vector<Eigen::Matrix3d> rotations;
  /// Each camera's connected part under the edges kept, or -1 if it has no such edge.
  std::vector<int> parts;
  /// The sum of |R_second - rotation R_first|^2 over the edges kept, in the Frobenius norm.
  double cost = 0;
  /// No rotations have a smaller sum. Proved, with rounding accounted for.
  double lower_bound = 0;
  Certificate certificate;
  /// Of each edge, in degrees.
  std::vector<double> errors;
  /// The edges left out under AveragingOptions::outliers, ascending.
  std::vector<int> removed;
  std::vector<std::string> warnings;
  double seconds = 0;
};

/// Finds the rotations of least chordal cost, with no initial guess.
[[nodiscard]] AveragingResult average_rotations(const RotationGraph& graph,
                                                const AveragingOptions& options = {});

/// Recomputes the bound of a certificate from average_rotations, with one Cholesky factorisation.
[[nodiscard]] Verification verify_rotations(const RotationGraph& graph,
                                            const Certificate& certificate,
                                            const Claim& claim = {});

/// A g2o pose graph, or rows "i j qw qx qy qz". The cameras are the ids that occur, ascending.
/// Edges that hold no relative rotation are left out, with a sentence added to `warnings`.
[[nodiscard]] RotationGraph read_rotation_graph(const std::filesystem::path& path,
                                                std::vector<std::string>* warnings = nullptr);

/// Rows "id qw qx qy qz", for the cameras that belong to a part.
void write_rotations(const std::filesystem::path& path, const RotationGraph& graph,
                     const AveragingResult& result);

}  // namespace linf
