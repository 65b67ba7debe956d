// The chordal cost of an edge is 6 - 2 tr(misfit). Its gradient is the misfit's sine vector, and
// the graph's Laplacian stands in for the Hessian, so one factor serves every step. The start is
// the linear relaxation (Martinec and Pajdla).
//
// At a minimum, L R = Y R with the blocks Y_i = (L R)_i R_i^T. Those are the duals of
// proof/chordal_bound.h, once they are lowered a little so that L - Y has a Cholesky factor.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/disjoint_sets.h"
#include "base/indices.h"
#include "base/parallel.h"
#include "linf/error.h"
#include "linf/rotations.h"
#include "problems/outcome.h"
#include "problems/rotations/robust_rotations.h"
#include "problems/rotations/rotation_laplacian.h"
#include "proof/chordal_bound.h"
#include "scene/rotation.h"

namespace linf {
namespace {

using Rotations = std::vector<Eigen::Matrix3d>;

/// Tens are usual. A camera whose edges are mostly wrong takes hundreds.
constexpr int kMaxChordalSteps = 2000;
/// Steps end once they would gain this fraction of the cost.
constexpr double kChordalTolerance = 2e-13;
/// A gap of this much for each edge is rounding: it is the cost of a misfit of 0.0005 degrees.
constexpr double kChordalGapPerEdge = 1e-10;
/// Where the relaxation is not tight, the duals are lowered by this factor more at each try.
constexpr double kShiftGrowth = 8;

double chordal_cost(const RotationGraph& graph, const Rotations& rotations) {
  double cost = 0;
  for (const RelativeRotation& edge : graph.edges) {
    cost += (rotations[edge.second] - edge.rotation * rotations[edge.first]).squaredNorm();
  }
  return cost;
}

Rotations relaxed_rotations(const RotationGraph& graph, RotationLaplacian& laplacian) {
  Rotations rotations(graph.cameras, Eigen::Matrix3d::Identity());
  if (!laplacian.factor_connection()) return rotations;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<Eigen::Vector3d> column(graph.cameras, Eigen::Vector3d::Zero());
    for (int i = 0; i < graph.cameras; ++i) column[i][axis] = laplacian.is_pinned(i) ? 1 : 0;
    if (!laplacian.solve(column)) break;
    for (int i = 0; i < graph.cameras; ++i) rotations[i].col(axis) = column[i];
  }
  for (Eigen::Matrix3d& rotation : rotations) rotation = nearest_rotation(rotation);
  return rotations;
}

void minimise_chordal_cost(RotationLaplacian& laplacian, Rotations& rotations) {
  // A quarter of the chordal cost has the sine vector as its gradient.
  const auto cost_of = [](std::size_t /*edge*/, const Eigen::Matrix3d& misfit) {
    return EdgeCost{(misfit - Eigen::Matrix3d::Identity()).squaredNorm() / 4, sine_vector(misfit)};
  };
  laplacian.minimise(cost_of,
                     {.max_steps = kMaxChordalSteps,
                      .function_tolerance = kChordalTolerance,
                      .negligible_cost = kChordalTolerance * kChordalGapPerEdge},
                     rotations);
}

/// Numbers the parts, and turns each so that its first camera has the identity.
void fix_gauges(const RotationGraph& graph, AveragingResult& result) {
  DisjointSets sets(graph.cameras);
  std::vector<bool> has_edge(graph.cameras);
  for (const RelativeRotation& edge : graph.edges) {
    sets.join(edge.first, edge.second);
    has_edge[edge.first] = has_edge[edge.second] = true;
  }
  std::vector<int> part_of_set(graph.cameras, -1);
  Rotations firsts;
  result.parts.assign(graph.cameras, -1);
  for (int i = 0; i < graph.cameras; ++i) {
    if (!has_edge[i]) continue;
    int& part = part_of_set[sets.find(i)];
    Eigen::Matrix3d& rotation = result.rotations[i];
    if (part < 0) {
      part = static_cast<int>(firsts.size());
      firsts.push_back(std::exchange(rotation, Eigen::Matrix3d::Identity()));
    } else {
      rotation = nearest_rotation(rotation * firsts[part].transpose());
    }
    result.parts[i] = part;
  }
  if (firsts.size() > 1) {
    result.warnings.push_back(fmt::format(
        "The graph has {} unconnected parts, and nothing determines their relative rotation.",
        firsts.size()));
  }
  if (const auto alone = std::ranges::count(has_edge, false); alone > 0) {
    const auto first = std::ranges::find(has_edge, false) - has_edge.begin();
    result.warnings.push_back(
        fmt::format("No edge is left at {} of the cameras, which get no rotation. The first is {}.",
                    alone, graph.ids.empty() ? first : graph.ids[first]));
  }
}

std::vector<double> chordal_duals(const RotationGraph& graph, const Rotations& rotations,
                                  double shift) {
  Rotations blocks(graph.cameras, -shift * Eigen::Matrix3d::Identity());
  for (const RelativeRotation& edge : graph.edges) {
    const Eigen::Matrix3d& first = rotations[edge.first];
    const Eigen::Matrix3d& second = rotations[edge.second];
    blocks[edge.first] += (first - edge.rotation.transpose() * second) * first.transpose();
    blocks[edge.second] += (second - edge.rotation * first) * second.transpose();
  }
  std::vector<double> duals;
  for (const Eigen::Matrix3d& block : blocks) {
    for (int i = 0; i < 3; ++i) {
      for (int j = i; j < 3; ++j) duals.push_back((block(i, j) + block(j, i)) / 2);
    }
  }
  return duals;
}

void prove_chordal_bound(const RotationGraph& graph, double gap, AveragingResult& result,
                         Deadline& deadline) {
  const std::vector<int> all = first_indices(graph.edges.size());
  for (double loss = gap / 2; loss < result.cost && !deadline.expired(); loss *= kShiftGrowth) {
    std::vector<double> duals = chordal_duals(graph, result.rotations, loss / (3 * graph.cameras));
    const std::optional<double> bound = chordal_bound(graph, all, duals);
    if (!bound) continue;
    result.certificate.lower_bound = result.lower_bound = *bound;
    result.certificate.rotation_duals = std::move(duals);
    return;
  }
}

void state_averaging_status(double gap, AveragingResult& result, const Deadline& deadline) {
  if (is_crossed(result.lower_bound, result.cost)) {
    result.status = Status::failed;
    result.message = "The bound lies above the cost, which is a defect in linf.";
  } else if (result.cost - result.lower_bound <= gap) {
    result.status = Status::optimal;
    result.message = fmt::format("The cost is proved to be within {:.2g} of the optimum.", gap);
  } else if (deadline.reason() != Status::not_solved) {
    result.status = deadline.reason();
    result.message = describe(result.status, gap);
  } else {
    result.status = Status::stalled;
    result.message =
        "The cost is at a local minimum that the bound does not reach. Wrong edges can cause "
        "this, and --outliers removes them.";
  }
}

AveragingResult average(const RotationGraph& given, const AveragingOptions& options,
                        Deadline& deadline) {
  AveragingResult result;
  RotationGraph graph{given.cameras, {}, given.ids};
  if (options.outliers) {
    result.rotations = robust_rotations(given, *options.outliers * kDegree, deadline);
    result.removed = outlying_edges(given, result.rotations, *options.outliers * kDegree);
  }
  for (const int k : complement(result.removed, given.edges.size()))
    graph.edges.push_back(given.edges[k]);
  if (!options.robust_only) {
    RotationLaplacian laplacian(graph, deadline);
    if (!options.outliers) result.rotations = relaxed_rotations(graph, laplacian);
    minimise_chordal_cost(laplacian, result.rotations);
  }
  fix_gauges(graph, result);
  result.cost = chordal_cost(graph, result.rotations);
  for (const RelativeRotation& edge : given.edges) {
    result.errors.push_back(misfit_angle(edge, result.rotations) / kDegree);
  }
  result.certificate = {
      .problem = Problem::rotations, .outliers = options.outliers, .removed = result.removed};
  if (options.robust_only) {
    result.status = deadline.expired() ? deadline.reason() : Status::converged;
    result.message = "This is the robust estimate, for which no bound was asked.";
    return result;
  }
  const double gap = options.tolerance * result.cost +
                     kChordalGapPerEdge * static_cast<double>(graph.edges.size());
  prove_chordal_bound(graph, gap, result, deadline);
  state_averaging_status(gap, result, deadline);
  return result;
}

void warn_of_wrong_edges(AveragingResult& result) {
  constexpr double kWrongDegrees = 30;
  const auto wrong =
      std::ranges::count_if(result.errors, [](double e) { return e > kWrongDegrees; });
  if (wrong == 0) return;
  result.warnings.push_back(fmt::format(
      "{} of the {} edges are over {} degrees off, and bend the rotations. Try --outliers 5.",
      wrong, result.errors.size(), kWrongDegrees));
}

}  // namespace

AveragingResult average_rotations(const RotationGraph& graph, const AveragingOptions& options) {
  constexpr double kBytesPerCamera = 1000;
  const Options shared{.tolerance = options.tolerance,
                       .threads = options.threads,
                       .time_limit = options.time_limit,
                       .outliers = options.outliers,
                       .progress = options.progress};
  shared.validate();
  if (options.robust_only && !options.outliers) throw Error("robust_only needs outliers to be set");
  graph.validate();
  if (graph.edges.empty()) throw Error("there is nothing to average: the graph has no edges");
  require_memory(kBytesPerCamera * graph.cameras, "the rotations");
  Deadline deadline(shared);
  deadline.show_stage("rotations");
  AveragingResult result;
  with_threads(options.threads, [&] { result = average(graph, options, deadline); });
  if (!options.outliers) warn_of_wrong_edges(result);
  result.seconds = deadline.seconds();
  return result;
}

}  // namespace linf
