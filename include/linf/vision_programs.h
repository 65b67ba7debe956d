// The vision problems as general programs, for outer methods of your own. Each has the optimum of
// its native solver, to the rounding of its rows. The denominators are depths, scaled to lie in
// [1, max_depth_ratio]. Each function that turns an x back takes the input that made the program.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <array>
#include <limits>
#include <vector>

#include "linf/fractional_program.h"
#include "linf/known_positions.h"
#include "linf/options.h"
#include "linf/scene.h"

namespace linf {

// Eigen's dynamic types are made on the caller's side: see fractional_program.h.
namespace detail {

using Entries = std::vector<Eigen::Triplet<double>>;

/// A program with no offsets, whose constraints are C x <= 0.
struct PlainProgram {
  int variables = 0;
  int ratios = 0;
  int constraints = 0;
  /// Of u, v and g.
  std::array<Entries, 3> ratio_entries;
  Entries constraint_entries;
  double variable_bound = std::numeric_limits<double>::infinity();
  double max_depth_ratio = 0;
};

PlainProgram plain_scene_program(const Scene& scene, const Options& options,
                                 const KnownPositions& known);
PlainProgram plain_triangulation_program(const Scene& scene, int point, const Options& options);
PlainProgram plain_homography_program(const Eigen::MatrixX2d& first, const Eigen::MatrixX2d& second,
                                      const Options& options);

inline FractionalProgram with_eigen(const PlainProgram& plain) {
  const auto fill = [&](SparseMatrix& matrix, int rows, const Entries& entries) {
    matrix.resize(rows, plain.variables);
    matrix.setFromTriplets(entries.begin(), entries.end());
  };
  FractionalProgram program;
  fill(program.numerator_u.matrix, plain.ratios, plain.ratio_entries[0]);
  fill(program.numerator_v.matrix, plain.ratios, plain.ratio_entries[1]);
  fill(program.denominator.matrix, plain.ratios, plain.ratio_entries[2]);
  fill(program.constraint_matrix, plain.constraints, plain.constraint_entries);
  program.variable_bound = plain.variable_bound;
  program.min_denominator = 1;
  program.max_denominator = plain.max_depth_ratio;
  return program;
}

}  // namespace detail

/// The problem of solve_known_rotations. Ratio k is observation k. Of the options, only
/// max_depth_ratio is used.
[[nodiscard]] inline FractionalProgram scene_program(const Scene& scene,
                                                     const Options& options = {},
                                                     const KnownPositions& known = {}) {
  return detail::with_eigen(detail::plain_scene_program(scene, options, known));
}

/// The scene with the centres and points that x stands for. Where no known position says otherwise,
/// the first camera of each connected part is at the origin, and the depths are the denominators.
[[nodiscard]] Scene scene_from_solution(const Scene& scene, const Eigen::VectorXd& x,
                                        const KnownPositions& known = {});

/// The problem of triangulate, for one point. The ratios are its observations, in their order.
[[nodiscard]] inline FractionalProgram triangulation_program(const Scene& scene, int point,
                                                             const Options& options = {}) {
  return detail::with_eigen(detail::plain_triangulation_program(scene, point, options));
}

[[nodiscard]] Eigen::Vector3d point_from_solution(const Scene& scene, int point,
                                                  const Eigen::VectorXd& x);

/// The problem of fit_homography. Ratio k is match k.
[[nodiscard]] inline FractionalProgram homography_program(const Eigen::MatrixX2d& first,
                                                          const Eigen::MatrixX2d& second,
                                                          const Options& options = {}) {
  return detail::with_eigen(detail::plain_homography_program(first, second, options));
}

/// In the caller's pixels, and at the scale where its third coordinates are the denominators.
[[nodiscard]] Eigen::Matrix3d homography_from_solution(const Eigen::MatrixX2d& first,
                                                       const Eigen::MatrixX2d& second,
                                                       const Eigen::VectorXd& x);

}  // namespace linf
