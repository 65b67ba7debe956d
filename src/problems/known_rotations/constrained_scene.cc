// Each part is solved by itself. Where its constraints might do no more than choose the shift and
// scale, the ordinary solver goes first, and its optimum stands if it can be moved to meet them.
// Any other part is solved as a position graph.
#include "problems/known_rotations/constrained_scene.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "base/indices.h"
#include "problems/known_rotations/placement.h"
#include "problems/known_rotations/position_program.h"
#include "problems/known_rotations/tied_part.h"
#include "problems/outcome.h"

namespace linf {
namespace {

/// Its summary counts the part's observations, and its certificate the scene's.
struct PartSolution : Summary {
  /// One per item of the part. Empty if no feasible point was found.
  std::vector<Eigen::Vector3d> positions;
  Certificate certificate;
};

class PartSolver {
 public:
  PartSolver(const Ties& ties, const TiedPart& part)
      : ties_(ties),
        part_(part),
        cameras_(std::ranges::lower_bound(part.items, ties.item_of_point(0)) - part.items.begin()) {
  }

  [[nodiscard]] int cameras() const { return static_cast<int>(cameras_); }

  [[nodiscard]] PartSolution solve(RunningSolve& run) const {
    PartSolution free;
    if (!ties_two_items()) {
      free = solve_freely(run.options());
      if (move_into_place(free.positions, {}, false)) return free;
    }
    PartSolution solution = solve_graph(run);
    solution.subproblems += free.subproblems;
    solution.newton_steps += free.newton_steps;
    solution.polish_seconds += free.polish_seconds;
    if (free.status == Status::cancelled) solution.status = Status::cancelled;
    return solution;
  }

 private:
  [[nodiscard]] bool ties_two_items() const {
    const auto grounded =
        std::ranges::count_if(part_.items, [&](int item) { return ties_.is_grounded(item); });
    return grounded > 1 || part_.free_roots.size() + grounded < part_.items.size();
  }

  [[nodiscard]] Scene extract() const {
    const Scene& whole = ties_.scene();
    Scene scene;
    for (const int item : part_.items) {
      if (item < ties_.item_of_point(0)) {
        scene.cameras.push_back(whole.cameras[item]);
      } else {
        scene.points.push_back(ties_.stored_position(item));
      }
    }
    for (const int k : part_.observations) {
      const auto& [camera, point, pixel] = whole.observations[k];
      scene.observations.push_back({place_in(part_.items, camera),
                                    place_in(part_.items, ties_.item_of_point(point)) - cameras(),
                                    pixel});
      if (!whole.rays.empty()) scene.rays.push_back(whole.rays[k]);
    }
    return scene;
  }

  [[nodiscard]] PartSolution solve_freely(const Options& options) const {
    const KnownRotationsResult result = solve_known_rotations(extract(), with_headroom(options));
    PartSolution solution{result, {}, result.certificate};
    for (const Camera& camera : result.scene.cameras) solution.positions.push_back(camera.centre());
    for (const Eigen::Vector3d& point : result.scene.points) solution.positions.push_back(point);
    for (Force& force : solution.certificate.forces) {
      force.observation = part_.observations[force.observation];
    }
    return solution;
  }

  [[nodiscard]] PartSolution solve_graph(RunningSolve& run) const {
    const Options& options = run.options();
    PartGraph local(ties_, part_);
    const PositionSolution found =
        solve_positions(std::move(local.graph), options, run.deadline(), run.observer());
    PartSolution solution{found,
                          {},
                          {options.norm, options.max_depth_ratio, found.lower_bound, found.forces,
                           ties_.known(), found.multipliers}};
    for (Force& force : solution.certificate.forces) {
      force.observation = part_.observations[force.observation];
    }
    for (auto& [limit, value] : solution.certificate.multipliers) {
      constexpr int kLimits = PartGraph::kLimitsPerBox;
      limit = kLimits * part_.boxes[limit / kLimits] + limit % kLimits;
    }
    if (found.status == Status::infeasible) solution.message = explain_refutation(solution);
    if (!found.positions) return solution;

    const auto& [origin, unit, has_extent] = local.frame;
    for (const int item : part_.items) {
      const int node = place_in(part_.free_roots, ties_.root(item));
      const Eigen::Vector3d root = node < 0
                                       ? (ties_.stored_position(ties_.root(item)) - origin).eval()
                                       : unit * (*found.positions)[node];
      solution.positions.emplace_back(root + ties_.offset(item));
    }
    const double scale = local.has_known_distance ? 1 : 1 / (unit * found.nearest_depth);
    if (!move_into_place(solution.positions, {scale, origin}, local.has_known_distance)) {
      for (Eigen::Vector3d& position : solution.positions) position += origin;
    }
    return solution;
  }

  /// Names the cameras of the observations that the proof of infeasibility rests on.
  [[nodiscard]] std::string explain_refutation(const Summary& summary) const {
    constexpr std::size_t kMaxNamed = 6;
    std::vector<int> named;
    std::string list;
    for (const int k : summary.support) {
      const int camera = ties_.scene().observations[part_.observations[k]].camera;
      if (named.size() == kMaxNamed || std::ranges::count(named, camera) > 0) continue;
      list += (named.empty() ? "" : ", ") + std::to_string(camera);
      named.push_back(camera);
    }
    return "The known positions leave no place for every point to be in front of its cameras; see "
           "cameras " +
           list + ".";
  }

  /// Shifts and scales a solution to meet the constraints, as near the stored centres as they
  /// allow. If the stored centres coincide or break their boxes, the boxes' middles are aimed at.
  [[nodiscard]] bool move_into_place(std::vector<Eigen::Vector3d>& positions,
                                     const Placement& fallback, bool keep_scale) const {
    std::vector<Destination> required;
    std::vector<Destination> stored;
    for (std::size_t i = 0; i < positions.size(); ++i) {
      const int item = part_.items[i];
      const Eigen::Vector3d at = ties_.stored_position(item);
      if (i < cameras_) stored.push_back({positions[i], at, at});
      if (ties_.is_grounded(item) && required.empty()) {
        const Eigen::Vector3d known = ties_.grounded_position(item);
        required.push_back({positions[i], known, known});
      }
    }
    bool stored_fit = part_.boxes.empty() || std::ranges::any_of(stored, [&](const auto& centre) {
                        return !centre.min.isApprox(stored.front().min);
                      });
    for (const int index : part_.boxes) {
      const auto& [camera, min, max] = ties_.known().centre_boxes[index];
      // An idle camera's offset does not scale, so its box is moved to a camera with observations.
      const int member = observed_member(camera);
      const Eigen::Vector3d shift = ties_.offset(member) - ties_.offset(camera);
      required.push_back({positions[place_in(part_.items, member)], min + shift, max + shift});
      const Eigen::Vector3d at = ties_.stored_position(camera);
      stored_fit = stored_fit && at.cwiseMax(min).cwiseMin(max) == at;
    }
    const std::optional<Placement> placement =
        place_within({required, stored_fit ? stored : required, fallback, keep_scale});
    if (!placement) return false;
    for (Eigen::Vector3d& position : positions) position = (*placement)(position);
    return true;
  }

  /// A camera of the same rig that has observations; the camera itself if it has.
  [[nodiscard]] int observed_member(int camera) const {
    if (place_in(part_.items, camera) >= 0) return camera;
    return *std::ranges::find(part_.items, ties_.root(camera),
                              [&](int item) { return ties_.root(item); });
  }

  const Ties& ties_;
  const TiedPart& part_;
  std::size_t cameras_;
};

/// Moves each item that is not fixed to its root's position, if that is known, plus its offset.
void move_items(const Ties& ties, std::vector<std::optional<Eigen::Vector3d>> roots, Scene& scene) {
  // The solver meets a box only to rounding error.
  for (const auto& [camera, min, max] : ties.known().centre_boxes) {
    std::optional<Eigen::Vector3d>& root = roots[ties.root(camera)];
    if (root) root = root->cwiseMax(min - ties.offset(camera)).cwiseMin(max - ties.offset(camera));
  }
  for (int item = 0; item < ties.items(); ++item) {
    const std::optional<Eigen::Vector3d>& root = roots[ties.root(item)];
    if (ties.is_fixed(item)) continue;
    if (ties.is_grounded(item)) {
      scene.cameras[item].set_centre(ties.grounded_position(item));
    } else if (root && item < ties.item_of_point(0)) {
      scene.cameras[item].set_centre(*root + ties.offset(item));
    } else if (root) {
      scene.points[item - ties.item_of_point(0)] = *root;
    }
  }
}

}  // namespace

KnownRotationsResult solve_constrained(const Scene& scene, const Options& options,
                                       const KnownPositions& known) {
  RunningSolve run(options);
  const Ties ties(scene, known);
  KnownRotationsResult result{{}, scene, {options.norm, options.max_depth_ratio}};
  Summary& summary = result;
  std::string contradiction = ties.contradiction();
  if (contradiction.empty() && !options.outliers) contradiction = ties.hidden_point();
  if (!contradiction.empty()) {
    summary = run.refusal(Status::infeasible, contradiction);
    return result;
  }

  std::vector<std::optional<Eigen::Vector3d>> roots(ties.items());
  for (const TiedPart& part : tied_parts(ties)) {
    const PartSolver solver(ties, part);
    PartSolution solution = solver.solve(run);
    if (run.add(solution, part.observations)) result.certificate = std::move(solution.certificate);
    result.parts.push_back({solution.status, solution.max_error, solution.lower_bound,
                            solver.cameras(),
                            static_cast<int>(part.items.size()) - solver.cameras(),
                            static_cast<int>(part.observations.size())});
    if (solution.positions.empty()) continue;
    for (const int k : complement(solution.removed, part.observations.size())) {
      const Observation& kept = scene.observations[part.observations[k]];
      for (const int item : {kept.camera, ties.item_of_point(kept.point)}) {
        roots[ties.root(item)] = solution.positions[place_in(part.items, item)] - ties.offset(item);
      }
    }
  }
  move_items(ties, std::move(roots), result.scene);
  summary = run.total();
  if (std::isfinite(summary.max_error)) {
    run.finish(summary, reprojection_errors(result.scene, options.norm));
  }
  result.certificate.lower_bound = std::min(result.certificate.lower_bound, summary.lower_bound);
  return result;
}

}  // namespace linf
