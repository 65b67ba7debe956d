#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "linf/scene.h"

namespace linf {

enum class Layout {
  ring,        ///< Cameras around an object, looking in.
  sequence,    ///< Cameras along a path, looking sideways; each point is seen by neighbours.
  forward,     ///< Cameras along a line, looking ahead.
  collection,  ///< Unordered photographs of one site.
};

[[nodiscard]] std::string_view to_string(Layout layout);
[[nodiscard]] Layout parse_layout(std::string_view name);

struct GenerateOptions {
  Layout layout = Layout::ring;
  int cameras = 20;
  int points = 1000;
  /// The exact total. Unset, tracks have about 6 views.
  std::optional<int> observations;
  int min_track_length = 2;
  /// The standard deviation of each coordinate's noise, in pixels.
  double noise = 0.5;
  /// The share of observations that are gross errors.
  double outlier_fraction = 0;
  std::uint64_t seed = 0;
};

struct GeneratedScene {
  /// The true cameras and points, with noisy observations.
  Scene scene;
  /// The observations that are gross errors, ascending.
  std::vector<int> outliers;
};

/// The same options give the same scene.
[[nodiscard]] GeneratedScene generate_scene(const GenerateOptions& options = {});

}  // namespace linf
