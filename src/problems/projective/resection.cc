// The full matrix is a projective fit. The position alone is known rotations with every point
// fixed.
#include "linf/resection.h"

#include <fmt/format.h>

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/indices.h"
#include "base/names.h"
#include "base/naming.h"
#include "base/normalisation.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "linf/error.h"
#include "problems/known_rotations/scene_network.h"
#include "problems/network/network_inliers.h"
#include "problems/outcome.h"
#include "problems/pose/absolute_pose.h"
#include "problems/projective/projective_fit.h"
#include "problems/solve.h"
#include "proof/conflict_bound.h"
#include "scene/calibration.h"

namespace linf {
namespace {

constexpr Names<ResectionMode, 3> kModes{"resection mode", {"matrix", "position", "pose"}};

/// Cameras solved side by side before their bounds reach the progress callback.
constexpr std::size_t kBatch = 16;

/// One camera, with point k and observation k for each of its matches.
struct View {
  Scene scene;

  [[nodiscard]] int size() const { return static_cast<int>(scene.points.size()); }
  void add(const Eigen::Vector3d& point, const Eigen::Vector2d& pixel) {
    scene.observations.push_back({0, size(), pixel});
    scene.points.push_back(point);
  }
  [[nodiscard]] Eigen::MatrixX3d points() const {
    Eigen::MatrixX3d rows(size(), 3);
    for (int k = 0; k < size(); ++k) rows.row(k) = scene.points[k];
    return rows;
  }
  [[nodiscard]] Eigen::MatrixX2d pixels() const {
    Eigen::MatrixX2d rows(size(), 2);
    for (int k = 0; k < size(); ++k) rows.row(k) = scene.observations[k].pixel;
    return rows;
  }
};

View view_of(const Scene& scene, const Camera& camera, const std::vector<int>& observations) {
  View view{{{camera}}};
  for (const int k : observations) {
    view.add(scene.points[scene.observations[k].point], scene.observations[k].pixel);
    if (camera.is_wide()) view.scene.rays.push_back(scene.rays[k]);
  }
  return view;
}

/// The matches that fit the stored camera; nothing if they are too few to place it.
Inliers inliers_as_stored(const SceneNetwork& network, const Scene& scene, const Options& options) {
  constexpr double kRoomForRounding = 0.999;
  Inliers found{first_indices(scene.points.size()), network.stored_point(scene)};
  const std::vector<double> errors = reprojection_errors(scene, options.norm);
  std::erase_if(found.kept, [&](int k) {
    return !(errors[k] <= kRoomForRounding * options.outliers.value_or(kInfinity));
  });
  return found.kept.size() > 1 ? found : Inliers();
}

/// If `is_near`, the camera's stored position is good enough to identify the outliers.
ResectionResult place(View view, RunningSolve& run, bool is_near = false) {
  const Options& options = run.options();
  Camera& camera = view.scene.cameras[0];
  if (!Normalisation(view.points()).has_extent) {
    return {run.refusal(Status::degenerate, "Too few matches: a position needs 2 distinct points."),
            camera};
  }
  const std::vector<int> matches = first_indices(view.size());
  const Constraints fixed(view.scene, {.fixed_points = matches});
  SceneNetwork network(view.scene, matches, options, &fixed);
  const Options finer = with_headroom(options);
  Selection selection;
  if (options.outliers) {
    selection =
        select_inliers(network.program(), finer, run.deadline(),
                       is_near ? inliers_as_stored(network, view.scene, options) : Inliers());
  }
  Solution solution =
      options.outliers
          ? solve_inliers(network.program(), selection, finer, run.deadline(), run.observer())
          : solve_from({}, network.program(), finer, run.deadline(), run.observer());
  network.refute_if_unsolved(options, run.deadline(), solution);
  Certificate certificate = run.certify(solution, Problem::resection_position, solution.proof);
  certificate.conflicts = std::move(selection.conflicts);
  state_conflicts(conflict_bounds(view.scene, certificate), certificate, solution);
  if (solution.x.empty()) return {solution, camera, certificate};
  camera.set_centre(network.in_scene(solution.x, 0));
  run.finish(solution, reprojection_errors(view.scene, options.norm));
  if (view.size() - static_cast<int>(solution.removed.size()) < 2) {
    solution.status = Status::degenerate;
    solution.message = "Outlier removal left fewer than 2 matches.";
  }
  return {solution, camera, certificate};
}

ResectionResult fit_matrix(const Eigen::MatrixX3d& points, const Eigen::MatrixX2d& pixels,
                           RunningSolve& run) {
  const ProjectiveFit fit = fit_projective(points, pixels, run);
  ResectionResult result{fit, {}, fit.certificate};
  if (fit.matrix.size() == 0) return result;
  const Matrix34d matrix = fit.matrix;
  const Eigen::Matrix3d unit_rows = matrix.leftCols<3>().rowwise().normalized();
  if (std::abs(unit_rows.determinant()) > 1e-12) {
    result.camera.image_from_world = matrix / matrix.row(2).head<3>().norm();
  } else {
    result.camera.image_from_world = matrix;
    result.status = Status::degenerate;
    result.message = "The best matrix has its centre at infinity.";
  }
  return result;
}

ResectionResult turn_and_place(View view, RunningSolve& run) {
  // In pixels. Where nothing is to be removed, the rotation is still fitted to what is not gross.
  constexpr double kGrossError = 50;
  Camera& camera = view.scene.cameras[0];
  Eigen::Matrix3d calibration = calibration_of(camera);
  if (camera.image_from_world.leftCols<3>().determinant() < 0)
    calibration.col(0) *= -1;  // A mirrored world.
  const Eigen::Matrix3d inverse = calibration.inverse();
  std::vector<Sighting> sightings;
  for (const Observation& seen : view.scene.observations) {
    const Eigen::Vector3d image = camera.is_wide()
                                      ? view.scene.rays[seen.point]
                                      : Eigen::Vector3d(seen.pixel.x(), seen.pixel.y(), 1);
    sightings.push_back({(inverse * image).normalized(), view.scene.points[seen.point]});
  }
  const double focal_length = camera.is_wide() ? camera.wide_focal_length : calibration(1, 1);
  const AbsolutePose pose = absolute_pose(
      sightings, run.options().outliers.value_or(kGrossError) / focal_length, run.deadline());
  if (pose.inliers.empty()) {
    return {run.refusal(Status::degenerate, "No pose fits 4 of the matches."), camera};
  }
  camera.image_from_world.leftCols<3>() = calibration * pose.rotation;
  camera.set_centre(pose.centre);
  return place(std::move(view), run, /*is_near=*/true);
}

std::string pose_caveat(const Options& options) {
  return fmt::format(
      "The rotation is a least-squares fit, and is not proved. The {} for every position under "
      "that rotation.",
      options.conflicts ? "bound and the conflicts hold" : "bound holds");
}

ResectionResult resect_view(View view, ResectionMode mode, RunningSolve& run) {
  if (mode == ResectionMode::pose) return turn_and_place(std::move(view), run);
  if (mode == ResectionMode::position || view.scene.cameras[0].is_wide()) {
    return place(std::move(view), run);
  }
  return fit_matrix(view.points(), view.pixels(), run);
}

ResectionResult resect_matches(const Eigen::Matrix3d& image_from_direction,
                               const Eigen::MatrixX3d& points, const Eigen::MatrixX2d& pixels,
                               ResectionMode mode, const Options& options) {
  validate_matches(points, pixels);
  View view{{{Camera()}}};
  view.scene.cameras[0].image_from_world.leftCols<3>() = image_from_direction;
  for (Eigen::Index k = 0; k < points.rows(); ++k) view.add(points.row(k), pixels.row(k));
  view.scene.validate();
  RunningSolve run(options);
  ResectionResult result;
  with_threads(options.threads, [&] { result = resect_view(std::move(view), mode, run); });
  return result;
}

}  // namespace

std::string_view to_string(ResectionMode mode) { return kModes.of(mode); }
ResectionMode parse_resection_mode(std::string_view name) { return kModes.parse(name); }

ResectionResult resect(const Eigen::MatrixX3d& points, const Eigen::MatrixX2d& pixels,
                       const Options& options) {
  RunningSolve run(options);
  ResectionResult result;
  with_threads(options.threads, [&] { result = fit_matrix(points, pixels, run); });
  return result;
}

ResectionResult resect_position(const Eigen::Matrix3d& image_from_direction,
                                const Eigen::MatrixX3d& points, const Eigen::MatrixX2d& pixels,
                                const Options& options) {
  return resect_matches(image_from_direction, points, pixels, ResectionMode::position, options);
}

ResectionResult resect_pose(const Eigen::Matrix3d& calibration, const Eigen::MatrixX3d& points,
                            const Eigen::MatrixX2d& pixels, const Options& options) {
  ResectionResult result =
      resect_matches(calibration, points, pixels, ResectionMode::pose, options);
  if (std::isfinite(result.max_error)) result.warnings.push_back(pose_caveat(options));
  return result;
}

SceneResectionResult resect(const Scene& scene, ResectionMode mode, const Options& options) {
  RunningSolve run(options);
  scene.validate();
  for (const Observation& observation : scene.observations) {
    if (scene.points[observation.point].allFinite()) continue;
    throw Error(fmt::format("resection needs the points, but the position of {} is not finite",
                            point_name(options.naming, observation.point)));
  }
  std::vector<std::vector<int>> seen(scene.cameras.size());
  for (std::size_t k = 0; k < scene.observations.size(); ++k) {
    seen[scene.observations[k].camera].push_back(static_cast<int>(k));
  }
  SceneResectionResult result{{}, scene, std::vector<Summary>(seen.size())};
  std::vector<std::string> unsolved;
  std::vector<DualSolution> conflicts;
  bool any_solved = false;
  for (std::size_t first = 0; first < seen.size(); first += kBatch) {
    std::vector<ResectionResult> batch(std::min(kBatch, seen.size() - first));
    with_threads(options.threads, [&] {
      parallel_for(batch.size(), [&](std::size_t i) {
        RunningSolve alone = run.side_part();
        batch[i] =
            resect_view(view_of(scene, scene.cameras[first + i], seen[first + i]), mode, alone);
      });
    });
    for (std::size_t i = first; i < first + batch.size(); ++i) {
      ResectionResult& outcome = batch[i - first];
      if (outcome.status != Status::degenerate) {
        append_conflicts(std::exchange(outcome.certificate.conflicts, {}), seen[i], conflicts);
        if (run.add(outcome, seen[i])) {
          result.certificate = std::move(outcome.certificate);
          renumber_forces(seen[i], result.certificate.forces);
        }
        any_solved = true;
        if (std::isfinite(outcome.max_error)) result.scene.cameras[i] = outcome.camera;
      } else if (!seen[i].empty()) {
        unsolved.push_back(fmt::format("No place was found for {}, and it has not moved. {}",
                                       camera_name(options.naming, static_cast<int>(i)),
                                       outcome.message));
      }
      for (int& k : outcome.support) k = seen[i][k];
      for (int& k : outcome.removed) k = seen[i][k];
      for (std::vector<int>& conflict : outcome.conflicts) {
        for (int& k : conflict) k = seen[i][k];
      }
      result.cameras[i] = outcome;
    }
  }

  const std::string why = unsolved.empty() ? "There are no observations." : unsolved.front();
  Summary& summary = result;
  summary = any_solved ? run.total()
                       : run.refusal(Status::degenerate, "No camera could be solved. " + why);
  Certificate& certificate = result.certificate;
  certificate.removed = summary.removed;
  // The decisive camera may have a wide lens, while conflicts are about the others' matrices.
  if (mode == ResectionMode::matrix && !conflicts.empty()) {
    certificate.problem = Problem::resection_matrix;
  }
  certificate.conflicts = std::move(conflicts);
  state_conflicts(conflict_bounds(result.scene, certificate), certificate, summary);
  summary.warnings.insert(summary.warnings.end(), unsolved.begin(), unsolved.end());
  if (mode == ResectionMode::pose && any_solved) summary.warnings.push_back(pose_caveat(options));
  if (mode == ResectionMode::matrix && std::ranges::any_of(scene.cameras, &Camera::is_wide)) {
    summary.warnings.emplace_back("Cameras with a wide lens keep their rotations.");
  }
  return result;
}

}  // namespace linf
