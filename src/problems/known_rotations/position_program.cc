#include "problems/known_rotations/position_program.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "base/indices.h"
#include "fractional/general/refutation.h"
#include "fractional/general/sparse_program.h"
#include "problems/outcome.h"
#include "problems/solve.h"

namespace linf {
namespace {

/// The proof works on the graph, so the solver need not see an interval around zero.
Interval unless_negligible(Interval value) { return value.magnitude() > 1e-100 ? value : 0; }

void add_edge(const PositionGraph::Edge& edge, int scale, AffineForms& ratios) {
  for (int i = 0; i < 3; ++i) {
    Interval per_scale;
    for (int j = 0; j < 3; ++j) {
      const Interval entry = unless_negligible(edge.rows[3 * i + j]);
      per_scale += entry * edge.offset[j];
      if (edge.from == edge.to) continue;
      if (edge.to != PositionGraph::kGround) ratios.add(3 * edge.to + j, entry);
      if (edge.from != PositionGraph::kGround) ratios.add(3 * edge.from + j, -entry);
    }
    ratios.add(scale, unless_negligible(per_scale));
    ratios.end_row();
  }
}

bool has_scale(const PositionGraph& graph) {
  return !graph.limits.empty() || std::ranges::any_of(graph.edges, [](const auto& edge) {
    return std::ranges::any_of(edge.offset, [](Interval x) { return x.magnitude() != 0; });
  });
}

/// The program's last constraints are the range of the scale, which graph_bound knows by itself.
std::vector<Multiplier> of_limits(std::vector<Multiplier> multipliers, const PositionGraph& graph) {
  std::erase_if(multipliers, [&](const Multiplier& multiplier) {
    return static_cast<std::size_t>(multiplier.constraint) >= graph.limits.size();
  });
  return multipliers;
}

}  // namespace

ProgramRows position_rows(const PositionGraph& graph, const Options& options) {
  const int scale = 3 * graph.nodes;
  ProgramRows rows{static_cast<std::size_t>(scale), options.norm, {1, options.max_depth_ratio}};
  for (const PositionGraph::Edge& edge : graph.edges) add_edge(edge, scale, rows.ratios);
  for (const PositionGraph::Limit& limit : graph.limits) {
    rows.constraints.add(3 * limit.node + limit.axis, limit.sign);
    rows.constraints.add(scale, unless_negligible(-limit.sign * limit.value));
    rows.constraints.end_row();
  }
  if (has_scale(graph)) rows.add_scale_variable(PositionGraph::kMaxScale);
  return rows;
}

PositionSolution solve_positions(PositionGraph graph, const Options& options, Deadline& deadline,
                                 const BracketObserver& observer) {
  const auto shared = std::make_shared<const PositionGraph>(std::move(graph));
  SparseProgram program(
      position_rows(*shared, options),
      [shared, norm = options.norm, ratio = options.max_depth_ratio](const Proof& duals) {
        return graph_bound(*shared, duals.forces, of_limits(duals.multipliers, *shared), norm,
                           ratio);
      });
  Solution solution = solve(program, with_headroom(options), deadline, observer);
  refute_if_unsolved(program, deadline, solution);
  PositionSolution result{
      solution, {}, 1, solution.proof.forces, of_limits(solution.proof.multipliers, *shared)};
  if (solution.x.empty()) return result;

  const double scale = program.rows().scale_variable ? solution.x.back() : 1;
  std::vector<Eigen::Vector3d> positions(shared->nodes);
  for (std::size_t node = 0; node < positions.size(); ++node) {
    positions[node] = Eigen::Vector3d::Map(&solution.x[3 * node]) / scale;
  }
  result.positions = std::move(positions);
  const LargeVector<double> depths = program.evaluate(solution.x).depths;
  double nearest = kInfinity;
  for (const int k : complement(solution.removed, depths.size())) {
    nearest = std::min(nearest, depths[k]);
  }
  if (nearest < kInfinity) result.nearest_depth = nearest / scale;
  return result;
}

}  // namespace linf
