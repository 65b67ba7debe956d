#pragma once

#include <Eigen/Core>
#include <filesystem>
#include <string>
#include <vector>

#include "linf/known_positions.h"
#include "linf/options.h"
#include "linf/scene.h"

namespace linf {

/// The dual of one observation: p acts on its residual times depth, q on its depth.
struct Force {
  int observation = 0;
  Eigen::Matrix<double, 2, 1, Eigen::DontAlign> p = Eigen::Vector2d::Zero();
  double q = 0;
};

/// The dual of one linear constraint; never negative.
struct Multiplier {
  int constraint = 0;
  double value = 0;
};

/// A proof that no reconstruction of a scene with known rotations has a largest error below
/// lower_bound: forces in equilibrium at every camera and point. See docs/certificate.md.
struct Certificate {
  Norm norm = Norm::l2;
  double max_depth_ratio = 1e6;
  double lower_bound = 0;
  std::vector<Force> forces;
  /// What the proof assumes beyond the scene, and the duals of its boxes. Usually empty.
  KnownPositions known;
  std::vector<Multiplier> multipliers;
};

struct Verification {
  /// Whether the claimed bound follows from the scene and the forces.
  bool valid = false;
  /// The bound that does follow.
  double lower_bound = 0;
  /// One sentence on the outcome.
  std::string message;
};

/// Recomputes the bound in interval arithmetic, in linear time and without the solver.
[[nodiscard]] Verification verify(const Scene& scene, const Certificate& certificate);

/// Versioned JSON. A file is written whole or not at all; a malformed one throws an Error.
[[nodiscard]] Certificate read_certificate(const std::filesystem::path& path);
void write_certificate(const std::filesystem::path& path, const Certificate& certificate);

}  // namespace linf
