// The warnings about a solved scene.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "base/parallel.h"
#include "fractional/solution.h"
#include "linf/known_rotations.h"
#include "problems/known_rotations/hinge.h"
#include "problems/known_rotations/input_check.h"
#include "problems/known_rotations/scene_network.h"

namespace linf {

/// The facts about a part that need no solve.
struct Connections {
  Freedom freedom;
  /// For each point, the first camera that sees it.
  std::vector<int> first_camera;
};

[[nodiscard]] Connections connections_of(const SceneNetwork& part);

class Diagnostics {
 public:
  /// Starts checking the input in the background.
  Diagnostics(const Scene& scene, const Options& options, Deadline& deadline);

  /// Takes note of one solved part, whose errors and depths are `at`.
  void inspect(const SceneNetwork& part, const Connections& connections, const Solution& solution,
               const Evaluation& at);

  /// Takes note of a camera without observations that its box or its rig has moved.
  void note_carried_camera() { ++carried_cameras_; }

  /// Adds the warnings on the whole scene.
  void warn(KnownRotationsResult& result);

 private:
  void inspect_tracks(const SceneNetwork& part, const Connections& connections,
                      std::span<const double> x, double noise);
  void warn_of_errors(KnownRotationsResult& result);
  void warn_of_structure(KnownRotationsResult& result) const;
  void warn_of_freedom(KnownRotationsResult& result) const;

  const Scene& scene_;
  const Options& options_;
  Deadline& deadline_;
  /// The errors of the part with the largest error, among those solved to the end.
  double max_error_ = 0;
  double median_error_ = 0;
  bool fills_depth_range_ = false;
  std::size_t carried_cameras_ = 0;
  std::size_t one_view_points_ = 0;
  std::size_t points_without_parallax_ = 0;
  bool has_tripod_ = false;
  bool has_line_ = false;
  bool can_flex_ = false;
  std::optional<Hinge> hinge_;
  InputCheck check_;
  BackgroundTask checking_;
};

}  // namespace linf
