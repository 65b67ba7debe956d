// Structure and translation with known rotations. Each connected part is a network of its own, with
// its own gauge and its own optimum; the scene's optimum is the largest of them.
#include "linf/known_rotations.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/indices.h"
#include "base/memory.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "problems/known_rotations/constrained_scene.h"
#include "problems/known_rotations/diagnostics.h"
#include "problems/known_rotations/output_frame.h"
#include "problems/known_rotations/scene_network.h"
#include "problems/outcome.h"
#include "problems/solve.h"
#include "robust/outliers.h"
#include "scene/parts.h"

namespace linf {
namespace {

/// An early stop may leave no point, or a poor one.
void fall_back(const Scene& scene, SceneNetwork& part, Solution& solution) {
  for (std::vector<double> x : {part.stored_point(scene), part.trivial_point()}) {
    const double max_error = part.program().evaluate(x).max_error;
    if (!solution.x.empty() && !(max_error < solution.max_error)) continue;
    solution.x = std::move(x);
    solution.max_error = max_error;
  }
}

/// The observations of each connected part.
Groups observations_by_part(const Scene& scene) {
  scene.validate();
  const Parts parts = parts_of_cameras(scene);
  return {static_cast<std::size_t>(parts.count), scene.observations.size(),
          [&](std::size_t k) { return parts.of_camera[scene.observations[k].camera]; }};
}

class SceneSolver {
 public:
  SceneSolver(const Scene& scene, const Options& options)
      : scene_(scene),
        options_(options),
        run_(options),
        result_{{}, {}, {options.norm, options.max_depth_ratio}},
        diagnostics_(scene, options),
        copying_scene_([this] { result_.scene = scene_; }) {}

  KnownRotationsResult solve() && {
    const Groups parts = observations_by_part(scene_);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      SceneNetwork part(scene_, parts[i], options_);
      const bool is_last = i + 1 == parts.size();
      if (options_.outliers) {
        solve_inliers(part, is_last);
      } else {
        solve_part(part, {}, is_last);
      }
    }
    copying_scene_.finish();
    static_cast<Summary&>(result_) = run_.total();
    if (result_.parts.empty() && !result_.removed.empty() && !interrupted(result_)) {
      result_.status = Status::degenerate;
      result_.message = describe_nothing_kept(*options_.outliers);
    }
    diagnostics_.warn(result_);
    result_.seconds = run_.deadline().seconds();
    return std::move(result_);
  }

 private:
  /// Removal may split the part, and each piece then has its own gauge and optimum.
  void solve_inliers(SceneNetwork& part, bool is_last) {
    Network& network = part.program();
    Selection selection = select_inliers(network, options_, run_.deadline());
    selection.effort.removed = complement(selection.kept, network.ratios());
    run_.add(selection.effort, part.observations());

    const Groups pieces = part.pieces(selection.kept);
    for (std::size_t i = 0; i < pieces.size(); ++i) {
      std::vector<int> observations;
      for (const int edge : pieces[i]) observations.push_back(part.observations()[edge]);
      SceneNetwork piece(scene_, observations, options_);
      solve_part(piece, selection.x.empty() ? selection.x : piece.point_from(part, selection.x),
                 is_last && i + 1 == pieces.size());
    }
  }

  void solve_part(SceneNetwork& part, std::span<const double> start, bool is_last) {
    Connections connections;
    BackgroundTask surveying([&] { connections = connections_of(part); });
    Solution solution =
        solve_from(start, part.program(), options_, run_.deadline(), run_.observer(is_last));
    if (solution.status != Status::optimal) fall_back(scene_, part, solution);
    copying_scene_.finish();
    const Evaluation placed = place_in_frame(part, solution);
    run_.finish(solution, std::span(&placed.max_error, 1));
    surveying.finish();
    diagnostics_.inspect(part, connections, solution, placed);

    if (run_.add(solution, part.observations())) {
      result_.certificate.lower_bound = solution.lower_bound;
      result_.certificate.forces = std::move(solution.proof.forces);
      for (Force& force : result_.certificate.forces) {
        force.observation = part.observations()[force.observation];
      }
    }
    result_.parts.push_back({solution.status, solution.max_error, solution.lower_bound,
                             static_cast<int>(part.cameras().size()),
                             static_cast<int>(part.points().size()),
                             static_cast<int>(part.observations().size())});
  }

  /// Moves the part onto the stored centres, and recomputes its errors from the moved scene.
  Evaluation place_in_frame(SceneNetwork& part, Solution& solution) {
    const double allowed = std::max(solution.max_error + 0.01 * options_.tolerance,
                                    solution.lower_bound + options_.tolerance);
    const auto try_placement = [&](const Placement& placement) {
      place(part, solution.x, placement, result_.scene);
      Evaluation at = part.program().evaluate(part.stored_point(result_.scene));
      // Rounding may take depths that span the whole range a hair beyond it.
      if (std::isinf(at.max_error)) at.max_error = std::ranges::max(at.errors);
      return at;
    };
    const Placement stored = onto_stored(scene_, part, solution.x);
    Evaluation at = try_placement(stored);
    if (at.max_error <= allowed) return at;
    at = try_placement({stored.scale});
    if (at.max_error > allowed) return try_placement(stored);
    solution.warnings.emplace_back(
        "The model is left near the origin: the input's coordinates are too large to hold its "
        "nearest points within the tolerance.");
    return at;
  }

  const Scene& scene_;
  const Options& options_;
  RunningSolve run_;
  KnownRotationsResult result_;
  Diagnostics diagnostics_;
  BackgroundTask copying_scene_;
};

}  // namespace

KnownRotationsResult solve_known_rotations(const Scene& scene, const Options& options,
                                           const KnownPositions& known) {
  constexpr double kBytesPerObservation = 300;
  options.validate();
  require_memory(kBytesPerObservation * static_cast<double>(scene.observations.size()),
                 "the solve");
  KnownRotationsResult result;
  with_threads(options.threads, [&] {
    result = known.empty() ? SceneSolver(scene, options).solve()
                           : solve_constrained(scene, options, known);
  });
  return result;
}

}  // namespace linf
