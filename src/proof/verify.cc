// Checks a certificate against an input. Nothing in the certificate is trusted: the bound is
// recomputed from the input and the forces, with no solver, for the claim that the caller states.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include "base/indices.h"
#include "linf/certificate.h"
#include "linf/measurements.h"
#include "proof/box_bound.h"
#include "proof/chordal_bound.h"
#include "proof/conflict_bound.h"
#include "proof/position_bound.h"
#include "proof/projective_rows.h"

namespace linf {
namespace {

/// What a certificate is checked against.
struct VerifiedInput {
  /// The problems that it can be the input of.
  std::vector<Problem> problems;
  /// What it calls its terms, and how many there are.
  std::string_view terms;
  std::size_t size = 0;
  /// For a certificate whose indices are in range.
  std::function<double(const Certificate&)> bound;
  /// Likewise. Unset where there are no conflicts.
  std::function<std::vector<double>(const Certificate&)> conflict_bounds;
  /// Null for the other kinds of input.
  const Scene* scene = nullptr;
};

/// For the boxes `from`, the same cameras' boxes among `to`. A camera's boxes are paired in order.
std::map<int, int> paired_boxes(const std::vector<CentreBox>& from,
                                const std::vector<CentreBox>& to) {
  std::multimap<int, int> unpaired;
  for (int b = 0; const CentreBox& box : to) unpaired.emplace(box.camera, b++);
  std::map<int, int> partners;
  for (const int b : first_indices(from.size())) {
    const auto next = unpaired.lower_bound(from[b].camera);
    if (next == unpaired.end() || next->first != from[b].camera) continue;
    partners[b] = next->second;
    unpaired.erase(next);
  }
  // The constraints of the gauge are numbered as one more box.
  partners[static_cast<int>(from.size())] = static_cast<int>(to.size());
  return partners;
}

std::vector<Multiplier> moved_multipliers(const std::vector<Multiplier>& multipliers,
                                          const std::map<int, int>& partners) {
  std::vector<Multiplier> moved;
  for (const auto& [constraint, value] : multipliers) {
    const auto partner = partners.find(constraint / kLimitsPerBox);
    if (constraint < 0 || partner == partners.end()) continue;
    moved.push_back({kLimitsPerBox * partner->second + constraint % kLimitsPerBox, value});
  }
  return moved;
}

Certificate restated(Certificate certificate, const Claim& claim) {
  if (claim.max_depth_ratio) Options{.max_depth_ratio = *claim.max_depth_ratio}.validate();
  certificate.norm = claim.norm.value_or(certificate.norm);
  certificate.max_depth_ratio = claim.max_depth_ratio.value_or(certificate.max_depth_ratio);
  if (claim.known) {
    const std::map<int, int> partners =
        paired_boxes(certificate.known.centre_boxes, claim.known->centre_boxes);
    const auto move_to_claim = [&](std::vector<Multiplier>& multipliers) {
      multipliers = moved_multipliers(multipliers, partners);
    };
    move_to_claim(certificate.multipliers);
    for (DualSolution& conflict : certificate.conflicts) move_to_claim(conflict.multipliers);
    for (auto* boxes : {&certificate.camera_boxes, &certificate.point_boxes}) {
      for (ProvedBox& box : *boxes) {
        for (DualSolution& end : box.ends) move_to_claim(end.multipliers);
      }
    }
    certificate.known = *claim.known;
  }
  return certificate;
}

/// Why the certificate is not about the problem in question, or nothing.
std::string wrong_problem(const VerifiedInput& input, Problem problem, const Claim& claim) {
  const Problem wanted = claim.problem.value_or(problem);
  if (wanted != problem || (claim.known && problem != Problem::known_rotations)) {
    return fmt::format("The certificate is about {}, and proves nothing of {}.", to_string(problem),
                       to_string(wanted != problem ? wanted : Problem::known_rotations));
  }
  if (std::ranges::count(input.problems, problem) > 0) return {};
  return fmt::format("The certificate is about {}, which takes another kind of input.",
                     to_string(problem));
}

/// The first index of the certificate that the input lacks, as a sentence; or nothing.
std::string absent_index(const VerifiedInput& input, const Certificate& certificate) {
  std::string sentence;
  const auto look_up = [&](std::string_view what, int index, std::size_t count) {
    if (!sentence.empty() || (index >= 0 && static_cast<std::size_t>(index) < count)) return;
    sentence =
        fmt::format("The certificate names {} {}, but the input has only {}.", what, index, count);
  };
  for (const Force& force : certificate.forces)
    look_up("observation", force.observation, input.size);
  for (const int k : certificate.removed) look_up("removed observation", k, input.size);
  for (const DualSolution& conflict : certificate.conflicts) {
    for (const Force& force : conflict.forces)
      look_up("observation", force.observation, input.size);
  }
  const std::size_t cameras = input.scene != nullptr ? input.scene->cameras.size() : 0;
  const std::size_t points = input.scene != nullptr ? input.scene->points.size() : 0;
  const KnownPositions& known = certificate.known;
  for (const int camera : known.fixed_cameras) look_up("camera", camera, cameras);
  for (const int point : known.fixed_points) look_up("point", point, points);
  for (const CentreBox& box : known.centre_boxes) look_up("camera", box.camera, cameras);
  for (const RigLink& link : known.rig_links) {
    for (const int camera : {link.camera, link.reference}) look_up("camera", camera, cameras);
  }
  return sentence;
}

/// How the certificate contradicts itself, or nothing.
std::string inconsistency(const Certificate& certificate) {
  if (!(certificate.max_depth_ratio >= 1 && std::isfinite(certificate.max_depth_ratio))) {
    return fmt::format("The certificate's max_depth_ratio, {}, admits no solution.",
                       certificate.max_depth_ratio);
  }
  if (certificate.problem != Problem::known_rotations && !certificate.known.empty()) {
    return fmt::format("A certificate about {} cannot assume known positions.",
                       to_string(certificate.problem));
  }
  const std::vector<int>& removed = certificate.removed;
  if (std::ranges::adjacent_find(removed, std::greater_equal()) != removed.end()) {
    return "The certificate's removed observations are not in ascending order.";
  }
  for (const Force& force : certificate.forces) {
    if (!std::ranges::binary_search(removed, force.observation)) continue;
    return fmt::format("The certificate has a force on observation {}, which it says was removed.",
                       force.observation);
  }
  return {};
}

/// The error that a certificate's conflicts are said to exceed.
double conflict_threshold(const Certificate& certificate) {
  return certificate.outliers.value_or(certificate.noise.value_or(0));
}

/// Why a conflict does not count, or nothing if all do. The indices must be in range.
std::string unproved_conflict(const VerifiedInput& input, const Certificate& certificate) {
  if (certificate.conflicts.empty()) return {};
  if (!input.conflict_bounds) {
    return fmt::format("A certificate about {} cannot have conflicts.",
                       to_string(certificate.problem));
  }
  const double threshold = conflict_threshold(certificate);
  if (!(threshold > 0)) return "The certificate has conflicts, but no positive threshold for them.";
  std::vector<int> conflict_of(input.size, -1);
  for (const int i : first_indices(certificate.conflicts.size())) {
    for (const int k : observations_of(certificate.conflicts[i])) {
      if (const int other = std::exchange(conflict_of[k], i); other >= 0) {
        return fmt::format("Conflicts {} and {} share observation {}, so they do not both count.",
                           other, i, k);
      }
    }
  }
  const std::vector<double> bounds = input.conflict_bounds(certificate);
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    if (bounds[i] > threshold) continue;
    return fmt::format(
        "Conflict {} does not follow: its forces prove an error of only {}, which is not above {}.",
        i, bounds[i], threshold);
  }
  return {};
}

std::string what_conflicts_prove(const VerifiedInput& input, const Certificate& certificate) {
  const std::size_t count = certificate.conflicts.size();
  if (count == 0) return {};
  return fmt::format(" {} that at least {} of the {} must go for the rest to fit within {}{}.",
                     count == 1 ? "A conflict proves" : "Disjoint conflicts prove", count,
                     input.terms, conflict_threshold(certificate),
                     count == certificate.removed.size() ? ", so no smaller removal exists" : "");
}

std::size_t boxes_in(const Certificate& certificate) {
  return certificate.camera_boxes.size() + certificate.point_boxes.size();
}

/// Why a box does not hold, or nothing if all do.
std::string box_objection(const VerifiedInput& input, const Certificate& certificate) {
  if (boxes_in(certificate) == 0) return {};
  if (input.scene == nullptr || certificate.problem != Problem::known_rotations) {
    return fmt::format("A certificate about {} cannot have boxes.", to_string(certificate.problem));
  }
  return unproved_box(*input.scene, certificate);
}

std::string what_boxes_prove(const Certificate& certificate) {
  const std::size_t count = boxes_in(certificate);
  if (count == 0) return {};
  std::string given = certificate.known.empty() ? "" : ", given " + to_string(certificate.known);
  if (certificate.gauge) {
    given += fmt::format(
        ", where camera {} keeps its centre and camera {} stays in the plane square to their "
        "baseline",
        certificate.gauge->first, certificate.gauge->second);
  }
  return fmt::format(" Its {} {} every solution whose errors are all within {} in the {} norm{}.",
                     count, count == 1 ? "box holds" : "boxes hold", certificate.noise.value_or(0),
                     to_string(certificate.norm), given);
}

std::string_view what_is_given(const VerifiedInput& input, Problem problem) {
  if (problem == Problem::resection_matrix && input.scene != nullptr &&
      std::ranges::any_of(input.scene->cameras, &Camera::is_wide)) {
    return "the points and the rotations of wide lenses as stored, ";
  }
  switch (problem) {
    case Problem::known_rotations:
      return "no known positions, ";
    case Problem::triangulation:
      return "the cameras as stored, ";
    case Problem::resection_position:
    case Problem::resection_matrix:
      return "the points as stored, ";
    default:
      return "";
  }
}

/// All that the bound is conditional on.
std::string conditions_of(const Certificate& certificate, const VerifiedInput& input) {
  const std::size_t removed = certificate.removed.size();
  const std::string terms =
      removed == 0 ? fmt::format("all {} {}", input.size, input.terms)
                   : fmt::format("{} of {} {} removed", removed, input.size, input.terms);
  if (certificate.problem == Problem::rotations) return "rotations with " + terms;
  return fmt::format("{} in the {} norm, with {}depths within a ratio of {:g} and {}",
                     to_string(certificate.problem), to_string(certificate.norm),
                     certificate.known.empty()
                         ? std::string(what_is_given(input, certificate.problem))
                         : to_string(certificate.known) + ", ",
                     certificate.max_depth_ratio, terms);
}

Verification verify_input(const VerifiedInput& input, const Certificate& given,
                          const Claim& claim) {
  const Certificate certificate = restated(given, claim);
  for (const std::string& objection :
       {wrong_problem(input, certificate.problem, claim), inconsistency(certificate),
        absent_index(input, certificate)}) {
    if (!objection.empty()) return {.message = objection};
  }
  const double bound = input.bound(certificate);
  const std::string conditions = conditions_of(certificate, input);
  const bool is_chordal = certificate.problem == Problem::rotations;
  if (!(certificate.lower_bound <= bound)) {
    return {
        false, bound,
        fmt::format("The claimed bound {} does not follow: the {} prove only {} for {}.",
                    certificate.lower_bound, is_chordal ? "duals" : "forces", bound, conditions)};
  }
  for (const auto object_to : {unproved_conflict, box_objection}) {
    std::string objection = object_to(input, certificate);
    if (!objection.empty()) return {false, bound, std::move(objection)};
  }
  return {true, bound,
          fmt::format("No solution has a {} below {}, for {}.{}{}",
                      is_chordal ? "chordal cost" : "largest error", certificate.lower_bound,
                      conditions, what_conflicts_prove(input, certificate),
                      what_boxes_prove(certificate)),
          static_cast<int>(certificate.conflicts.size()), static_cast<int>(boxes_in(certificate))};
}

/// For the camera of the first force. Its matrix is fitted to the points that have a position. A
/// wide lens has no such matrix, and keeps its rotation.
double camera_matrix_bound(const Scene& scene, const Certificate& certificate) {
  if (certificate.forces.empty()) return 0;
  const int camera = scene.observations[certificate.forces.front().observation].camera;
  if (scene.cameras[camera].is_wide()) {
    std::vector<Force> own = certificate.forces;
    std::erase_if(own, [&](const Force& force) {
      return scene.observations[force.observation].camera != camera;
    });
    return scene_bound(scene, {.norm = certificate.norm,
                               .max_depth_ratio = certificate.max_depth_ratio,
                               .forces = std::move(own),
                               .problem = Problem::resection_position});
  }
  std::vector<int> kept = complement(certificate.removed, scene.observations.size());
  std::erase_if(kept, [&](int k) {
    const Observation& seen = scene.observations[k];
    return seen.camera != camera || !scene.points[seen.point].allFinite();
  });
  return matrix_bound(scene, kept, certificate.forces, certificate.norm,
                      certificate.max_depth_ratio);
}

VerifiedInput scene_input(const Scene& scene, std::vector<Problem> problems) {
  scene.validate();
  const auto bound = [&scene](const Certificate& certificate) {
    return certificate.problem == Problem::resection_matrix
               ? camera_matrix_bound(scene, certificate)
               : scene_bound(scene, certificate);
  };
  const auto conflicts = [&scene](const Certificate& of) { return conflict_bounds(scene, of); };
  return {std::move(problems), "observations", scene.observations.size(), bound, conflicts, &scene};
}

Verification verify_projective(Problem problem, const Eigen::MatrixXd& points,
                               const Eigen::MatrixXd& pixels, const Certificate& certificate,
                               const Claim& claim) {
  validate_matches(points, pixels);
  const auto bound = [&](const Certificate& of) { return projective_bound(points, pixels, of); };
  const auto conflicts = [&](const Certificate& of) { return conflict_bounds(points, pixels, of); };
  return verify_input(
      {{problem}, "matches", static_cast<std::size_t>(points.rows()), bound, conflicts},
      certificate, claim);
}

}  // namespace

Verification verify(const Scene& scene, const Certificate& certificate, const Claim& claim) {
  return verify_input(scene_input(scene, {Problem::known_rotations, Problem::triangulation,
                                          Problem::resection_position, Problem::resection_matrix}),
                      certificate, claim);
}

Verification verify_homography(const Eigen::MatrixX2d& first, const Eigen::MatrixX2d& second,
                               const Certificate& certificate, const Claim& claim) {
  return verify_projective(Problem::homography, first, second, certificate, claim);
}

Verification verify_resection(const Eigen::MatrixX3d& points, const Eigen::MatrixX2d& pixels,
                              const Certificate& certificate, const Claim& claim) {
  return verify_projective(Problem::resection_matrix, points, pixels, certificate, claim);
}

Verification verify_resection_position(const Eigen::Matrix3d& image_from_direction,
                                       const Eigen::MatrixX3d& points,
                                       const Eigen::MatrixX2d& pixels,
                                       const Certificate& certificate, const Claim& claim) {
  validate_matches(points, pixels);
  Scene scene{.cameras = {Camera()}};
  scene.cameras[0].image_from_world.leftCols<3>() = image_from_direction;
  for (int k = 0; k < points.rows(); ++k) {
    scene.points.emplace_back(points.row(k));
    scene.observations.push_back({0, k, pixels.row(k)});
  }
  return verify_input(scene_input(scene, {Problem::resection_position}), certificate, claim);
}

Verification verify_rotations(const RotationGraph& graph, const Certificate& certificate,
                              const Claim& claim) {
  graph.validate();
  const auto bound = [&](const Certificate& of) {
    return chordal_bound(graph, complement(of.removed, graph.edges.size()), of.rotation_duals)
        .value_or(0);
  };
  return verify_input({{Problem::rotations}, "edges", graph.edges.size(), bound}, certificate,
                      claim);
}

Verification verify_motion(const Directions& directions, const Certificate& certificate,
                           const Claim& claim) {
  const auto bound = [&](const Certificate& of) { return motion_bound(directions, of); };
  const auto conflicts = [&](const Certificate& of) { return conflict_bounds(directions, of); };
  return verify_input(
      {{Problem::motion}, "directions", directions.directions.size(), bound, conflicts},
      certificate, claim);
}

}  // namespace linf
