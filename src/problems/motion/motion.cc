// Camera centres from the directions between them. proof/position_bound.h turns each angle into a
// ratio. In the network every camera is a hub, and a direction ends at a leaf that is tied to its
// hub.
#include "linf/motion.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/components.h"
#include "base/indices.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "problems/motion/parallel_rigidity.h"
#include "problems/network/infeasibility.h"
#include "problems/outcome.h"
#include "problems/solve.h"
#include "proof/conflict_bound.h"
#include "proof/observation_rows.h"
#include "proof/position_bound.h"

namespace linf {
namespace {

double angle_of(double ratio) {
  return std::isfinite(ratio) ? kDegreesPerRadian * std::atan(ratio / kDegreesPerRadian) : ratio;
}

Options in_ratios(Options options) {
  constexpr double kNearlyRight = 89.99;  // A right angle has no finite tangent.
  if (!options.outliers) return options;
  options.outliers =
      kDegreesPerRadian * std::tan(std::min(*options.outliers, kNearlyRight) / kDegreesPerRadian);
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

/// A connected set of directions.
class MotionPart {
 public:
  MotionPart(const Directions& input, const Scene& rays, std::vector<int> directions,
             const Options& options)
      : input_(input), rays_(rays), directions_(std::move(directions)), network_(build(options)) {}

  [[nodiscard]] std::size_t cameras() const { return cameras_.size(); }

  /// In degrees. The forces of the proof, and of the conflicts that it appends, are numbered as the
  /// input's directions are.
  [[nodiscard]] Solution solve(RunningSolve& run, bool is_last,
                               std::vector<DualSolution>& conflicts) {
    const auto in_degrees = [show = run.observer(is_last)](double lower_bound, double max_error) {
      show(angle_below(lower_bound), angle_of(max_error));
    };
    const Options options = with_headroom(in_ratios(run.options()));
    std::vector<DualSolution> found;
    Solution solution = linf::solve(network_, options, run.deadline(), in_degrees, &found);
    append_conflicts(std::move(found), directions_, conflicts);
    refute_positions(
        rays_, [&](const Proof& all) { return load(all); }, directions_.size(), {}, options,
        run.deadline(), solution);
    if (solution.status == Status::infeasible)
      solution.message = "No centres lie within 90 degrees of every direction.";
    to_angles(solution);
    solution.proof.lower_bound = angle_below(solution.proof.lower_bound);
    renumber_forces(directions_, solution.proof.forces);
    return solution;
  }

  /// With their mean at the origin, and a shortest kept baseline of 1.
  void store_centres(const Solution& solution, std::vector<Eigen::Vector3d>& centres) const {
    const LargeVector<double> depths = network_.evaluate(solution.x).depths;
    double unit = kInfinity;
    for (const int k : complement(solution.removed, depths.size()))
      unit = std::min(unit, depths[k]);
    const auto hubs = Eigen::Matrix3Xd::Map(solution.x.data(), 3, std::ssize(cameras_));
    const Eigen::Vector3d mean = hubs.rowwise().mean();
    for (int hub = 0; hub < hubs.cols(); ++hub)
      centres[cameras_[hub]] = (hubs.col(hub) - mean) / unit;
  }

  /// Whether the part can change shape while its directions turn by less than their own error.
  [[nodiscard]] bool is_loose(const MotionResult& result, Deadline& deadline) const {
    // Beyond a degree or two the error comes from outliers, and says nothing of the noise.
    constexpr double kMinNoise = 1e-3;
    constexpr double kMaxNoise = 2;
    if (cameras_.size() < 3) return false;
    std::vector<Eigen::Vector3d> baselines;
    for (const int k : directions_) {
      baselines.emplace_back(result.centres[input_.directions[k].to] -
                             result.centres[input_.directions[k].from]);
    }
    const double noise = std::clamp(result.max_error, kMinNoise, kMaxNoise) / kDegreesPerRadian;
    return is_flexible(network_, baselines, noise, deadline);
  }

 private:
  [[nodiscard]] LoadedGraph load(Proof duals) const {
    renumber_forces(directions_, duals.forces);
    return load_motion(input_, rays_, duals);
  }

  [[nodiscard]] Network build(const Options& options) {
    std::map<int, int> hub_of;
    std::map<int, int> leaf_of;
    for (const int k : directions_) {
      hub_of[input_.directions[k].from] = hub_of[input_.directions[k].to] =
          leaf_of[input_.directions[k].to] = 0;
    }
    BipartiteGraph graph;
    NodeConstraints copies;
    for (auto& [camera, hub] : hub_of) {
      hub = static_cast<int>(graph.hubs++);
      cameras_.push_back(camera);
    }
    for (auto& [camera, leaf] : leaf_of) {
      leaf = static_cast<int>(graph.leaves++);
      copies.ties.push_back({static_cast<int>(graph.hubs) + leaf, hub_of[camera]});
    }
    for (const int k : directions_) {
      const Direction& measured = input_.directions[k];
      graph.edges.push_back(
          {hub_of[measured.from], leaf_of[measured.to], observation_rows<double>(rays_, k)});
    }
    auto bound = [this](const Proof& duals) {
      return force_bound(load(duals), network_.norm(), network_.depth_range().max);
    };
    return {std::move(graph), options.norm, options.max_depth_ratio, bound, std::move(copies)};
  }

  const Directions& input_;
  const Scene& rays_;
  std::vector<int> directions_;
  std::vector<int> cameras_;  // Of each hub.
  Network network_;
};

/// The directions that are not removed, by connected part.
std::vector<std::vector<int>> motion_parts(const Directions& input, std::span<const int> removed) {
  const std::vector<int> used = complement(removed, input.directions.size());
  DisjointSets cameras(input.cameras);
  for (const int k : used) cameras.join(input.directions[k].from, input.directions[k].to);
  const Groups groups =
      edges_by_component(std::move(cameras), input.cameras, used.size(), [&](std::size_t i) {
        return std::pair(input.directions[used[i]].from, input.directions[used[i]].to);
      });
  std::vector<std::vector<int>> parts(groups.size());
  for (std::size_t part = 0; part < parts.size(); ++part) {
    for (const int i : groups[part]) parts[part].push_back(used[i]);
  }
  return parts;
}

void warn_of_free_centres(const Directions& input, const Scene& rays, RunningSolve& run,
                          MotionResult& result) {
  const std::vector<std::vector<int>> parts = motion_parts(input, result.removed);
  std::size_t idle = result.centres.size();
  bool is_loose = false;
  for (const std::vector<int>& directions : parts) {
    const MotionPart part(input, rays, directions, run.options());
    idle -= part.cameras();
    is_loose = is_loose || part.is_loose(result, run.deadline());
  }
  if (idle > 0) {
    result.warnings.push_back(
        fmt::format("No direction places {} of the {} cameras.", idle, result.centres.size()));
  }
  if (parts.size() > 1) {
    result.warnings.push_back(fmt::format(
        "The cameras fall into {} unconnected parts, each with its own position and scale.",
        parts.size()));
  }
  if (is_loose) {
    result.warnings.emplace_back(
        "The directions do not fix the positions: some cameras are collinear or have too few "
        "directions, so other centres fit as well.");
  }
}

MotionResult solve_motion_parts(const Directions& input, const Scene& rays, RunningSolve& run) {
  std::vector<Eigen::Vector3d> centres(input.cameras, Eigen::Vector3d::Zero());
  if (rays.rays.empty())
    return {run.refusal(Status::degenerate, "There are no directions."), centres};
  Proof proof;
  std::vector<DualSolution> conflicts;
  const std::vector<std::vector<int>> parts = motion_parts(input, {});
  for (const std::vector<int>& directions : parts) {
    MotionPart part(input, rays, directions, run.options());
    Solution solution = part.solve(run, &directions == &parts.back(), conflicts);
    if (!solution.x.empty()) part.store_centres(solution, centres);
    if (run.add(solution, directions)) proof = std::move(solution.proof);
  }
  MotionResult result{run.total(), std::move(centres)};
  result.certificate = run.certify(result, Problem::motion, std::move(proof));
  result.certificate.conflicts = std::move(conflicts);
  state_conflicts(conflict_bounds(input, result.certificate), result.certificate, result);
  if (!std::isfinite(result.max_error)) return result;

  std::vector<double> angles;
  for (const Direction& measured : input.directions) {
    const Eigen::Vector3d y =
        block_of({.rows = observation_rows<double>(rays, angles.size())},
                 result.centres[measured.from].data(), result.centres[measured.to].data());
    angles.push_back(angle_of(ratio_error(result.norm, y.x(), y.y(), y.z())));
  }
  warn_of_free_centres(input, rays, run, result);
  run.finish(result, angles);
  return result;
}

}  // namespace

MotionResult solve_motion(const Directions& directions, const Options& options) {
  RunningSolve run(options);
  const Scene rays = as_rays(directions);
  MotionResult result;
  with_threads(options.threads, [&] { result = solve_motion_parts(directions, rays, run); });
  return result;
}

}  // namespace linf
