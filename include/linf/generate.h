#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "linf/database.h"
#include "linf/model.h"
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

struct MatchingOptions {
  /// The share of the pairs that are false, each with a geometry of its own.
  double false_pair_fraction = 0;
  /// Stores the lenses as COLMAP guesses them for images without EXIF.
  bool guessed_lens = false;
};

struct GeneratedDatabase {
  Database database;
  /// The true lenses, cameras and points, under the database's ids and names.
  Model truth;
  /// Indices into Database::pairs, ascending.
  std::vector<int> false_pairs;
};

/// The matches of a generated scene. Its gross errors become false matches, and pairs with fewer
/// than 15 matches are left out. In a ring or a collection, tracks have at most 9 views.
[[nodiscard]] GeneratedDatabase generate_database(const GenerateOptions& options = {},
                                                  const MatchingOptions& matching = {});

}  // namespace linf
