// Structure and translation with known rotations. Each connected part is a network of its own, with
// its own gauge and its own optimum; the scene's optimum is the largest of them.
#include "linf/known_rotations.h"

#include <algorithm>
#include <utility>

#include "base/memory.h"
#include "base/parallel.h"
#include "fractional/solve.h"
#include "geometry/constrained_scene.h"
#include "geometry/outcome.h"
#include "geometry/output_frame.h"
#include "geometry/scene_network.h"
#include "scene/errors.h"

namespace linf {
namespace {

/// An early stop may leave no point, or a poor one.
void fall_back(SceneNetwork& part, fractional::Solution& solution) {
  for (std::vector<double> x : {part.stored_point(), part.trivial_point()}) {
    const double max_error = part.program().evaluate(x).max_error;
    if (!solution.x.empty() && !(max_error < solution.max_error)) continue;
    solution.x = std::move(x);
    solution.max_error = max_error;
  }
}

class SceneSolver {
 public:
  SceneSolver(const Scene& scene, const Options& options)
      : scene_(scene),
        options_(options),
        run_(options),
        result_{{}, scene, {options.norm, options.max_depth_ratio}} {}

  void solve_part(std::span<const int> observations) {
    SceneNetwork part(scene_, observations, options_);
    fractional::Solution solution = fractional::solve(part.program(), run_.options());
    if (solution.status != Status::optimal) fall_back(part, solution);
    place_in_frame(part, observations, solution);

    if (run_.add(solution, observations)) {
      result_.certificate.lower_bound = solution.lower_bound;
      result_.certificate.forces = std::move(solution.proof.forces);
      for (Force& force : result_.certificate.forces)
        force.observation = observations[force.observation];
    }
    result_.parts.push_back({solution.status, solution.max_error, solution.lower_bound,
                             static_cast<int>(part.cameras().size()),
                             static_cast<int>(part.points().size()),
                             static_cast<int>(observations.size())});
  }

  KnownRotationsResult finish() && {
    static_cast<Summary&>(result_) = run_.total();
    return std::move(result_);
  }

 private:
  /// Moves the part onto the stored centres, and recomputes its error from the moved scene.
  void place_in_frame(const SceneNetwork& part, std::span<const int> observations,
                      fractional::Solution& solution) {
    const double allowed = std::max(solution.max_error + 0.01 * options_.tolerance,
                                    solution.lower_bound + options_.tolerance);
    const auto try_placement = [&](const Placement& placement) {
      place(part, solution.x, placement, result_.scene);
      return largest_error(result_.scene, observations, options_.norm);
    };
    const Placement stored = onto_stored(scene_, part, solution.x);
    double max_error = try_placement(stored);
    if (max_error > allowed) {
      if (const double unshifted = try_placement({stored.scale}); unshifted <= allowed) {
        max_error = unshifted;
        solution.warnings.emplace_back(
            "The model is left near the origin: the input's coordinates are too large to hold its "
            "nearest points within the tolerance.");
      } else {
        max_error = try_placement(stored);
      }
    }
    run_.finish(solution, std::span(&max_error, 1));
  }

  const Scene& scene_;
  const Options& options_;
  RunningSolve run_;
  KnownRotationsResult result_;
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
    if (!known.empty()) {
      result = solve_constrained(scene, options, known);
      return;
    }
    SceneSolver solver(scene, options);
    const Parts parts = connected_parts(scene);
    const conic::Groups by_part(parts.count, scene.observations.size(), [&](std::size_t k) {
      return parts.of_camera[scene.observations[k].camera];
    });
    for (int part = 0; part < parts.count; ++part) solver.solve_part(by_part[part]);
    result = std::move(solver).finish();
  });
  return result;
}

}  // namespace linf
