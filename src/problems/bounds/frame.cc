#include "problems/bounds/frame.h"

#include <fmt/format.h>

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/naming.h"
#include "base/norms.h"
#include "linf/error.h"
#include "linf/known_rotations.h"
#include "problems/known_rotations/known_positions.h"
#include "problems/known_rotations/small_conflict.h"
#include "problems/outcome.h"
#include "proof/box_bound.h"
#include "proof/conflict_bound.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

/// The connected part of each camera; -1 if neither it nor its rig sees anything. The largest is 0.
std::vector<int> part_of_each_camera(const Scene& scene, const Constraints& constraints) {
  const Groups parts = observations_by_part(scene, &constraints);
  std::size_t largest = 0;
  for (std::size_t part = 0; part < parts.size(); ++part) {
    if (parts[part].size() > parts[largest].size()) largest = part;
  }
  std::vector<int> part_of(scene.cameras.size(), -1);
  for (std::size_t part = 0; part < parts.size(); ++part) {
    for (const int k : parts[part]) {
      part_of[constraints.root(scene.observations[k].camera)] =
          part == largest ? 0 : static_cast<int>(part) + 1;
    }
  }
  for (int camera = 0; camera < std::ssize(part_of); ++camera) {
    part_of[camera] = part_of[constraints.root(camera)];
  }
  return part_of;
}

/// There must be two or more cameras, with known centres.
Gauge farthest_apart(const Scene& scene, const std::vector<int>& cameras) {
  struct Centre {
    int camera;
    Eigen::Vector3d position;
    double radius = 0;
  };
  std::vector<Centre> centres;
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  for (const int camera : cameras) {
    centres.push_back({camera, scene.cameras[camera].centre()});
    mean += centres.back().position / static_cast<double>(cameras.size());
  }
  for (Centre& centre : centres) centre.radius = (centre.position - mean).norm();
  std::ranges::stable_sort(centres, std::ranges::greater(), &Centre::radius);
  Gauge gauge{cameras[0], cameras[1]};
  double longest = 0;
  for (auto a = centres.begin(); a != centres.end(); ++a) {
    for (auto b = a + 1; b != centres.end() && a->radius + b->radius > longest; ++b) {
      const double baseline = (a->position - b->position).norm();
      if (baseline <= longest) continue;
      longest = baseline;
      gauge = {std::min(a->camera, b->camera), std::max(a->camera, b->camera)};
    }
  }
  return gauge;
}

void check_gauge(const Scene& scene, Gauge gauge, const std::vector<int>& part_of,
                 const Naming& naming) {
  if (const std::string fault = gauge_fault(scene, gauge, naming); !fault.empty()) {
    throw Error("the gauge " + fault);
  }
  for (const int camera : {gauge.first, gauge.second}) {
    if (part_of[camera] >= 0) continue;
    throw Error(
        fmt::format("the gauge names {}, which sees no point", camera_name(naming, camera)));
  }
  if (part_of[gauge.first] == part_of[gauge.second]) return;
  throw Error(fmt::format("the gauge fixes no scale: no chain of observations joins {} to {}",
                          camera_name(naming, gauge.first), camera_name(naming, gauge.second)));
}

double largest_error_of(const Scene& scene, Norm norm) {
  double largest = 0;
  for (const double error : reprojection_errors(scene, norm)) {
    if (std::isnan(error)) return kInfinity;
    largest = std::max(largest, error);
  }
  return largest;
}

/// Shifts and scales a reconstruction into the stored scene's gauge. Returns false if that would
/// take a scale that is not positive.
bool move_into_gauge(const Scene& stored, Gauge gauge, Scene& scene) {
  const Eigen::Vector3d to = stored.cameras[gauge.first].centre();
  const Eigen::Vector3d from = scene.cameras[gauge.first].centre();
  const Eigen::Vector3d baseline = stored.cameras[gauge.second].centre() - to;
  const double scale =
      baseline.squaredNorm() / baseline.dot(scene.cameras[gauge.second].centre() - from);
  if (!(scale > 0 && std::isfinite(scale))) return false;
  for (Camera& camera : scene.cameras) camera.set_centre(to + scale * (camera.centre() - from));
  for (Eigen::Vector3d& point : scene.points) point = to + scale * (point - from);
  scene.cameras[gauge.first] = stored.cameras[gauge.first];
  return true;
}

/// Where no track has two views, the cameras may be anywhere that is allowed.
Scene with_points_on_their_rays(Scene scene, const KnownPositions& known, const Naming& naming) {
  for (Camera& camera : scene.cameras) {
    if (!camera.image_from_world.allFinite()) camera.set_centre(Eigen::Vector3d::Zero());
  }
  std::ignore = place_unobserved_cameras({scene, known}, std::vector<bool>(scene.cameras.size()),
                                         naming, scene);
  for (std::size_t k = 0; k < scene.observations.size(); ++k) {
    const auto& [camera, point, pixel, keypoint] = scene.observations[k];
    const std::array<double, 9> rows = observation_rows<double>(scene, k);
    scene.points[point] = scene.cameras[camera].centre() +
                          Eigen::Matrix3d::Map(rows.data()).inverse().row(2).transpose();
  }
  return scene;
}

class NoiseFit {
 public:
  NoiseFit(double noise, const Scene& scene, const BoxFrame& frame, const Options& options,
           Deadline& deadline)
      : noise_(noise), scene_(scene), frame_(frame), options_(options), deadline_(deadline) {
    options_.polish = false;
    result_.norm = result_.certificate.norm = options.norm;
    result_.algorithm = options.algorithm;
    result_.certificate.max_depth_ratio = options.max_depth_ratio;
  }

  BoundsResult find() && {
    // If the noise lies inside the bracket, a second solve with this fraction of the tolerance
    // decides which side of the optimum it is on.
    constexpr double kFiner = 1e-3;
    if (stored_scene_fits()) return std::move(result_);
    solve(scene_);
    if (is_undecided()) {
      options_.tolerance *= kFiner;
      solve(without_stored_positions());
    }
    if (result_.status == Status::failed) return std::move(result_);
    if (result_.lower_bound > noise_ || result_.status == Status::infeasible) {
      refute();
    } else if (result_.max_error < noise_) {
      enter_frame();
    } else if (is_undecided()) {
      result_.status = Status::stalled;
      result_.message = fmt::format(
          "No box is proved: the least largest error, between {} and {} px, is too near the noise "
          "to tell whether anything fits.",
          result_.lower_bound, result_.max_error);
    }
    return std::move(result_);
  }

 private:
  /// If the stored scene fits, no solve is needed.
  bool stored_scene_fits() {
    // With less room than this, it is a poor place to start from.
    constexpr double kRoomy = 0.99;
    const KnownPositions& known = frame_.known;
    if (!known.rig_links.empty() || !are_known_positions_consistent() ||
        !find_broken_constraint(scene_, known, options_.naming).empty()) {
      return false;
    }
    const double error = largest_error_of(scene_, options_.norm);
    if (!(error < kRoomy * noise_)) return false;
    result_.status = Status::optimal;
    result_.max_error = error;
    result_.scene = scene_;
    return true;
  }

  KnownRotationsResult solve_under(const Scene& scene, const KnownPositions& known) {
    Options options = options_;
    if (options.time_limit) {
      *options.time_limit = std::max(*options.time_limit - deadline_.seconds(), 1e-9);
    }
    return solve_known_rotations(scene, options, known);
  }

  void solve(const Scene& scene) {
    KnownRotationsResult solved = solve_under(scene, frame_.known);
    add_effort(result_, solved);
    // The warnings are about one solution, and the boxes make them redundant.
    solved.warnings.clear();
    if (solved.status == Status::degenerate && solved.parts.empty()) {
      solved.scene = with_points_on_their_rays(scene, frame_.known, options_.naming);
      solved.max_error = largest_error_of(solved.scene, options_.norm);
    }
    result_.scene = std::move(solved.scene);
    result_.certificate = std::move(solved.certificate);
    static_cast<Summary&>(result_) = solved;
  }

  [[nodiscard]] bool is_undecided() const {
    return result_.lower_bound <= noise_ && noise_ <= result_.max_error &&
           std::isfinite(result_.max_error) && !interrupted(result_) &&
           result_.status != Status::failed;
  }

  /// Keeps the solver from preferring the stored scale to a smaller error.
  [[nodiscard]] Scene without_stored_positions() const {
    Scene scene = scene_;
    if (frame_.gauge) return scene;
    for (Camera& camera : scene.cameras) {
      camera.set_centre(Eigen::Vector3d::Constant(std::numeric_limits<double>::quiet_NaN()));
    }
    for (const int fixed : frame_.known.fixed_cameras) scene.cameras[fixed] = scene_.cameras[fixed];
    return scene;
  }

  /// Known positions that contradict each other need no observation to be wrong.
  void refute() {
    Certificate& certificate = result_.certificate;
    if (!are_known_positions_consistent()) return;
    const DualSolution conflict =
        small_conflict(scene_, frame_.known, options_, noise_, deadline_)
            .value_or(DualSolution{certificate.forces, certificate.multipliers});
    if (!conflict.forces.empty()) {
      certificate.conflicts = {conflict};
      result_.conflicts = {observations_of(conflict)};
    }
    if (std::exchange(result_.status, Status::infeasible) == Status::infeasible) return;
    result_.message = fmt::format("Nothing fits within {:g} px: no largest error is below {} px.",
                                  noise_, result_.lower_bound);
  }

  [[nodiscard]] bool are_known_positions_consistent() const {
    return find_contradiction(scene_, {scene_, frame_.known}, options_).empty();
  }

  void enter_frame() {
    if (interrupted(result_)) {
      // The boxes will not be begun.
      if (frame_.gauge) move_into_gauge(scene_, *frame_.gauge, result_.scene);
      result_.max_error = largest_error_of(result_.scene, options_.norm);
      return;
    }
    result_.status = Status::optimal;
    if (!frame_.gauge) return;
    const Gauge gauge = *frame_.gauge;
    if (!move_into_gauge(scene_, gauge, result_.scene)) {
      // The data may leave the baseline's direction open, and the stored one is in the gauge.
      KnownPositions held = frame_.known;
      held.fixed_cameras = {gauge.first, gauge.second};
      KnownRotationsResult solved = solve_under(scene_, held);
      add_effort(solved, result_);
      if (!(solved.max_error < noise_)) {
        result_.status = interrupted(solved) ? solved.status : Status::degenerate;
        result_.message = fmt::format(
            "No box is proved: the observations put {} on the other side of {} from where it is "
            "stored. Solve the model first, or choose another gauge.",
            camera_name(options_.naming, gauge.second), camera_name(options_.naming, gauge.first));
        if (interrupted(solved)) result_.message = solved.message;
        return;
      }
      result_.scene = std::move(solved.scene);
    }
    result_.max_error = largest_error_of(result_.scene, options_.norm);
    if (result_.max_error < noise_) return;
    result_.status = Status::stalled;
    result_.message =
        "No box is proved: rounding the fit to the gauge's coordinates exceeds the noise.";
  }

  double noise_;
  const Scene& scene_;
  const BoxFrame& frame_;
  Options options_;
  Deadline& deadline_;
  BoundsResult result_;
};

}  // namespace

BoxFrame choose_frame(const Scene& scene, const KnownPositions& known, std::optional<Gauge> wanted,
                      const Naming& naming) {
  const Constraints constraints(scene, known);
  const bool has_ground =
      !known.fixed_cameras.empty() || !known.fixed_points.empty() || !known.centre_boxes.empty();
  const bool has_length = std::ranges::any_of(
      known.rig_links, [](const RigLink& link) { return !link.offset.isZero(0); });
  if (wanted && (has_ground || has_length)) {
    throw Error(
        fmt::format("a gauge is for a scene without known positions, but this has {}; leave out "
                    "one or the other",
                    to_string(known)));
  }
  if (has_ground) return {known};

  const std::vector<int> part_of = part_of_each_camera(scene, constraints);
  if (wanted) {
    check_gauge(scene, *wanted, part_of, naming);
    return {known, wanted};
  }
  std::vector<int> placed;
  for (int camera = 0; camera < std::ssize(part_of); ++camera) {
    if (part_of[camera] == 0 && scene.cameras[camera].centre().allFinite())
      placed.push_back(camera);
  }
  if (has_length && !placed.empty()) {
    BoxFrame frame{known,
                   {},
                   fmt::format("The rigs fix the scale but not the shift, so {} keeps its centre.",
                               camera_name(naming, placed[0]))};
    frame.known.fixed_cameras = {placed[0]};
    return frame;
  }
  if (std::ranges::count(part_of, 0) < 2) {
    throw Error("there is no gauge: it needs two cameras that share a point, or known positions");
  }
  const Gauge gauge = placed.size() < 2 ? Gauge() : farthest_apart(scene, placed);
  if (!gauge_fault(scene, gauge).empty()) {
    throw Error(
        "there is no gauge: the stored centres are unknown or all the same, and give no baseline; "
        "solve the model first, or give known positions");
  }
  return {known, gauge};
}

BoundsResult fit_within(double noise, const Scene& scene, const BoxFrame& frame,
                        const Options& options, Deadline& deadline) {
  return NoiseFit(noise, scene, frame, options, deadline).find();
}

}  // namespace linf
