// Sim and Hartley (2006). With e3 a measured direction and e1, e2 across it, the baseline
// d = C_to - C_from is off by an angle whose tangent is ||(e1 . d, e2 . d)|| / (e3 . d). That is
// the error of a wide lens, so its rows serve here. A focal length of 180 / pi makes the ratio
// nearly the angle in degrees; what is reported is converted exactly.
#include "linf/motion.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "base/disjoint_sets.h"
#include "base/indices.h"
#include "base/norms.h"
#include "linf/error.h"
#include "problems/known_rotations/position_program.h"
#include "problems/motion/parallel_rigidity.h"
#include "problems/outcome.h"
#include "proof/observation_rows.h"

namespace linf {
namespace {

constexpr double kDegrees = 180 / std::numbers::pi;

double angle_of(double ratio) {
  return std::isfinite(ratio) ? kDegrees * std::atan(ratio / kDegrees) : ratio;
}
double angle_below(double ratio) { return angle_of(ratio) * (1 - 1e-14); }
double ratio_of(double angle) { return kDegrees * std::tan(std::min(angle, 89.99) / kDegrees); }

Options in_ratios(Options options) {
  if (options.outliers) options.outliers = ratio_of(*options.outliers);
  return options;
}

void to_angles(Summary& summary) {
  summary.lower_bound = angle_below(summary.lower_bound);
  summary.max_error = angle_of(summary.max_error);
  for (TraceEntry& entry : summary.trace) {
    entry.gamma = angle_of(entry.gamma);
    entry.lower_bound = angle_below(entry.lower_bound);
    entry.max_error = angle_of(entry.max_error);
  }
}

/// One wide camera whose observation k is direction k.
Scene as_rays(const Directions& input) {
  if (input.cameras < 0) throw Error(fmt::format("there are {} cameras", input.cameras));
  Scene scene{{Camera{.wide_focal_length = kDegrees}}};
  for (const Direction& measured : input.directions) {
    const std::size_t k = scene.rays.size();
    const auto [low, high] = std::minmax(measured.from, measured.to);
    if (low < 0 || high >= input.cameras || low == high) {
      throw Error(fmt::format(
          "direction {} joins cameras {} and {}; it needs two of the {}, counted from 0", k,
          measured.from, measured.to, input.cameras));
    }
    if (!std::isnormal(measured.direction.squaredNorm())) {
      throw Error(fmt::format("direction {} is zero or not finite", k));
    }
    scene.observations.emplace_back();
    scene.rays.push_back(measured.direction);
  }
  return scene;
}

/// A connected set of directions. Its first camera is the ground.
struct Part {
  std::vector<int> directions;
  std::vector<int> cameras;
  PositionGraph graph;
};

std::vector<Part> split(const Directions& input, const Scene& rays, const std::vector<int>& used) {
  DisjointSets sets(input.cameras);
  for (const int k : used) sets.join(input.directions[k].from, input.directions[k].to);
  std::map<int, std::size_t> part_of_root;
  std::map<int, int> nodes;
  std::vector<Part> parts;
  for (const int k : used) {
    const Direction& measured = input.directions[k];
    const auto [found, fresh] = part_of_root.try_emplace(sets.find(measured.from), parts.size());
    Part& part = fresh ? parts.emplace_back() : parts[found->second];
    for (const int camera : {measured.from, measured.to}) {
      const int next = static_cast<int>(part.cameras.size()) - 1;
      if (nodes.try_emplace(camera, next).second) part.cameras.push_back(camera);
    }
    part.directions.push_back(k);
    part.graph.nodes = static_cast<int>(part.cameras.size()) - 1;
    part.graph.edges.push_back(
        {nodes[measured.from], nodes[measured.to], observation_rows<Interval>(rays, k)});
  }
  return parts;
}

void store_centres(const Part& part, const std::vector<Eigen::Vector3d>& positions, double unit,
                   std::vector<Eigen::Vector3d>& centres) {
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  for (const Eigen::Vector3d& position : positions) mean += position / (part.graph.nodes + 1);
  for (int node = PositionGraph::kGround; node < part.graph.nodes; ++node) {
    centres[part.cameras[node + 1]] = (PositionSolution::of(positions, node) - mean) / unit;
  }
}

/// Whether the part can change shape while its directions turn by less than their own error.
bool is_loose(const Part& part, const MotionResult& result) {
  if (part.graph.nodes < 2) return false;
  std::vector<Eigen::Vector3d> positions;
  for (const int camera : std::span(part.cameras).subspan(1)) {
    positions.emplace_back(result.centres[camera] - result.centres[part.cameras[0]]);
  }
  // Beyond a degree or two the error comes from outliers, and says nothing of the noise.
  const double noise = std::clamp(result.max_error, 1e-3, 2.0) / kDegrees;
  return !(stiffness(part.graph, positions) > noise);
}

void warn_of_freedom(const std::vector<Part>& parts, MotionResult& result) {
  std::size_t idle = result.centres.size();
  for (const Part& part : parts) idle -= part.cameras.size();
  if (idle > 0) {
    result.warnings.push_back(
        fmt::format("No direction places {} of the {} cameras.", idle, result.centres.size()));
  }
  if (parts.size() > 1) {
    result.warnings.push_back(fmt::format(
        "The cameras fall into {} unconnected parts, each with its own position and scale.",
        parts.size()));
  }
  if (std::ranges::any_of(parts, [&](const Part& part) { return is_loose(part, result); })) {
    result.warnings.emplace_back(
        "The directions do not fix the positions: some cameras are collinear or have too few "
        "directions, so other centres fit as well.");
  }
}

}  // namespace

MotionResult solve_motion(const Directions& directions, const Options& options) {
  RunningSolve run(options);
  const Scene rays = as_rays(directions);
  const int count = static_cast<int>(rays.rays.size());
  std::vector<Eigen::Vector3d> centres(directions.cameras, Eigen::Vector3d::Zero());
  if (count == 0) return {run.refusal(Status::degenerate, "There are no directions."), centres};
  for (const Part& part : split(directions, rays, first_indices(count))) {
    PositionSolution solution =
        solve_positions(part.graph, in_ratios(options), run.deadline(),
                        [show = run.observer()](double lower_bound, double max_error) {
                          show(angle_below(lower_bound), angle_of(max_error));
                        });
    to_angles(solution);
    if (solution.status == Status::infeasible) {
      solution.message = "No centres lie within 90 degrees of every direction.";
    }
    run.add(solution, part.directions);
    if (solution.positions) {
      store_centres(part, *solution.positions, solution.nearest_depth, centres);
    }
  }
  MotionResult result{run.total(), centres};
  if (!std::isfinite(result.max_error)) return result;

  std::vector<double> angles;
  for (const Direction& measured : directions.directions) {
    const auto rows = observation_rows<double>(rays, angles.size());
    const Eigen::Vector3d y = Eigen::Matrix3d::Map(rows.data()).transpose() *
                              (centres[measured.to] - centres[measured.from]);
    angles.push_back(angle_of(ratio_error(options.norm, y.x(), y.y(), y.z())));
  }
  warn_of_freedom(split(directions, rays, complement(result.removed, count)), result);
  run.finish(result, angles);
  return result;
}

}  // namespace linf
