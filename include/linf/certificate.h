#pragma once

#include <Eigen/Core>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "linf/known_positions.h"
#include "linf/options.h"
#include "linf/scene.h"

namespace linf {

struct Directions;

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

/// The duals that prove one statement.
struct DualSolution {
  std::vector<Force> forces;
  std::vector<Multiplier> multipliers;
};

/// A box, in the scene's axes, that must hold a camera's centre or a point. An end is infinite
/// where the data set no limit.
struct PositionBox {
  int index = 0;
  Eigen::Vector3d lower = Eigen::Vector3d::Zero();
  Eigen::Vector3d upper = Eigen::Vector3d::Zero();
};

struct ProvedBox : PositionBox {
  /// Six: entry 2 j proves the lower end along axis j, and the next the upper end.
  std::vector<DualSolution> ends;
};

/// What fixes shift and scale where no known position does. The first camera keeps its centre. The
/// second stays in the plane through its centre that is square to their baseline.
struct Gauge {
  int first = 0;
  int second = 0;
};

/// What a certificate is about, and so which unknowns its bound ranges over.
enum class Problem {
  known_rotations,     ///< Camera centres and points.
  triangulation,       ///< Points. The cameras are as stored.
  resection_position,  ///< Camera centres. The points are as stored.
  resection_matrix,    ///< 3x4 matrices. The points are as stored.
  homography,
  motion,
  rotations,  ///< The bound is on the chordal cost, and the observations are edges.
};

/// The names are spelt with hyphens: "known-rotations".
[[nodiscard]] std::string_view to_string(Problem problem);
[[nodiscard]] Problem parse_problem(std::string_view name);

/// "2 fixed cameras, 5 centre boxes". Empty if nothing is known.
[[nodiscard]] std::string to_string(const KnownPositions& known);

/// A proof that no solution of a problem has a largest error below lower_bound: forces that are in
/// equilibrium at every unknown. See docs/certificate.md.
struct Certificate {
  Norm norm = Norm::l2;
  double max_depth_ratio = 1e6;
  double lower_bound = 0;
  std::vector<Force> forces;
  /// What the proof assumes beyond the scene, and the duals of its boxes. Usually empty.
  KnownPositions known;
  std::vector<Multiplier> multipliers;
  Problem problem = Problem::known_rotations;
  /// The threshold of outlier removal, and the observations that it left out, ascending. The bound
  /// holds for the rest, and so for all of them too.
  std::optional<double> outliers;
  std::vector<int> removed;
  /// For Problem::rotations, in place of forces: a symmetric 3x3 block for each camera.
  std::vector<double> rotation_duals;
  /// The observations with a force in one of these cannot all fit within `outliers`, or else within
  /// `noise`. No two share an observation.
  std::vector<DualSolution> conflicts;
  /// The boxes hold every solution whose errors are all within `noise`, in this gauge.
  std::optional<double> noise;
  std::optional<Gauge> gauge;
  std::vector<ProvedBox> camera_boxes;
  std::vector<ProvedBox> point_boxes;
};

struct Verification {
  /// Whether all that the certificate claims follows from the input and the forces.
  bool valid = false;
  /// The bound that does follow.
  double lower_bound = 0;
  /// One sentence on the outcome.
  std::string message;
  /// The number of conflicts, and of boxes, that were proved.
  int least_outliers = 0;
  int boxes = 0;
};

/// What the bound is wanted for. Each member that is set takes the place of the certificate's own.
struct Claim {
  std::optional<Problem> problem;
  std::optional<Norm> norm;
  std::optional<double> max_depth_ratio;
  /// All that the bound may assume, rig links included. It makes the problem known_rotations.
  std::optional<KnownPositions> known;
};

/// Checks that the certificate's forces prove its lower_bound for the claim. It recomputes the
/// bound in interval arithmetic, in linear time and without the solver. It serves known rotations,
/// triangulation and resection.
[[nodiscard]] Verification verify(const Scene& scene, const Certificate& certificate,
                                  const Claim& claim = {});

/// The same for the problems that take no scene, each with the input that its solve had.
[[nodiscard]] Verification verify_homography(const Eigen::MatrixX2d& first,
                                             const Eigen::MatrixX2d& second,
                                             const Certificate& certificate,
                                             const Claim& claim = {});
[[nodiscard]] Verification verify_resection(const Eigen::MatrixX3d& points,
                                            const Eigen::MatrixX2d& pixels,
                                            const Certificate& certificate,
                                            const Claim& claim = {});
[[nodiscard]] Verification verify_resection_position(const Eigen::Matrix3d& image_from_direction,
                                                     const Eigen::MatrixX3d& points,
                                                     const Eigen::MatrixX2d& pixels,
                                                     const Certificate& certificate,
                                                     const Claim& claim = {});
[[nodiscard]] Verification verify_motion(const Directions& directions,
                                         const Certificate& certificate, const Claim& claim = {});

/// Versioned JSON. A file is written whole or not at all; a malformed one throws an Error.
[[nodiscard]] Certificate read_certificate(const std::filesystem::path& path);
void write_certificate(const std::filesystem::path& path, const Certificate& certificate);

}  // namespace linf
