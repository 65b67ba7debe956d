#include "problems/rotations/rotation_laplacian.h"

#include <cmath>

#include "scene/rotation.h"

namespace linf {
namespace {

/// The linear relaxation is solved only once, so its iteration has to be nearly exact.
constexpr double kLaplacianAccuracy = 1e-4;
/// Keeps the matrix definite where a cluster's edges to the rest have almost no weight.
constexpr double kLaplacianRegularisation = 1e-13;

EdgeEnds edges_as_leaves(const RotationGraph& graph) {
  EdgeEnds ends(graph.cameras, graph.edges.size(), 2 * graph.edges.size());
  for (int end = 0; end < std::ssize(ends.hub); ++end) {
    const RelativeRotation& edge = graph.edges[end / 2];
    ends.hub[end] = end % 2 == 0 ? edge.first : edge.second;
    ends.leaf[end] = end / 2;
  }
  return ends;
}

}  // namespace

RotationLaplacian::RotationLaplacian(const RotationGraph& graph, Deadline& deadline)
    : graph_(graph),
      deadline_(deadline),
      structure_(edges_as_leaves(graph), deadline),
      couplings_(2 * graph.edges.size(), true),
      gauge_blocks_(9 * static_cast<std::size_t>(graph.cameras)),
      solver_(make_sure_schur_solver(structure_, couplings_, gauge_blocks_, kLaplacianAccuracy)) {
  for (int camera = 0; camera < graph.cameras; ++camera) {
    if (is_pinned(camera)) Eigen::Matrix3d::Map(&gauge_blocks_[9L * camera]).setIdentity();
  }
}

bool RotationLaplacian::factor(std::span<const double> weights) { return factor(weights, false); }

bool RotationLaplacian::factor_connection() { return factor({}, true); }

bool RotationLaplacian::factor(std::span<const double> weights, bool turns) {
  for (std::size_t item = 0; item < couplings_.size(); ++item) {
    const int end = structure_.by_leaf.items()[item];
    const double weight = weights.empty() ? 1 : weights[end / 2];
    Eigen::Matrix3d::Map(couplings_.b[item].data()) =
        std::sqrt(weight) *
        (turns && end % 2 == 1 ? graph_.edges[end / 2].rotation : Eigen::Matrix3d::Identity());
    couplings_.w[item] = {2 * weight, 0, 0, 2 * weight, 0, 2 * weight};
  }
  return solver_->factor(kLaplacianRegularisation, deadline_);
}

bool RotationLaplacian::solve(std::span<Eigen::Vector3d> right_side) {
  std::vector<double> by_place(structure_.padded_size());
  const auto entry = [&](std::size_t camera) {
    return Eigen::Vector3d::Map(&by_place[3L * structure_.place_of_hub[camera]]);
  };
  for (std::size_t camera = 0; camera < right_side.size(); ++camera)
    entry(camera) = right_side[camera];
  if (!solver_->solve(by_place)) return false;
  for (std::size_t camera = 0; camera < right_side.size(); ++camera)
    right_side[camera] = entry(camera);
  return true;
}

void RotationLaplacian::minimise(
    const std::function<EdgeCost(std::size_t, const Eigen::Matrix3d&)>& cost_of,
    LeastSquaresOptions options, std::vector<Eigen::Matrix3d>& rotations) {
  struct State {
    std::vector<Eigen::Matrix3d> rotations;
    double cost = 0;
    std::vector<Eigen::Vector3d> gradient;
    std::vector<double> weights;
  };
  const auto linearise = [&](std::vector<Eigen::Matrix3d> at) {
    State state{std::move(at)};
    state.gradient.assign(graph_.cameras, Eigen::Vector3d::Zero());
    for (std::size_t k = 0; const RelativeRotation& edge : graph_.edges) {
      const EdgeCost term = cost_of(k++, misfit_of(edge, state.rotations));
      state.cost += term.cost;
      state.gradient[edge.first] += term.gradient;
      state.gradient[edge.second] -= term.gradient;
      state.weights.push_back(term.weight);
    }
    return state;
  };
  std::optional<std::vector<double>> factored;
  const auto take_step = [&](const State& from, double damping,
                             State& to) -> std::optional<TrialStep> {
    deadline_.count(0, 1);
    if (factored != from.weights) {
      factored.reset();
      if (!factor(from.weights)) return {};
      factored = from.weights;
    }
    std::vector<Eigen::Vector3d> steps = from.gradient;
    if (!solve(steps)) return {};
    TrialStep trial;
    std::vector<Eigen::Matrix3d> moved = from.rotations;
    for (std::size_t i = 0; i < steps.size(); ++i) {
      // Damping by a multiple of the whole matrix needs no new factor.
      steps[i] /= -(1 + damping);
      moved[i] *= rotation_by(steps[i]);
      trial.predicted_decrease -= from.gradient[i].dot(steps[i]) / 2;
      trial.size = std::max(trial.size, steps[i].norm());
    }
    to = linearise(std::move(moved));
    return trial;
  };
  State state = linearise(std::move(rotations));
  options.deadline = &deadline_;
  levenberg_marquardt(state, take_step, options);
  rotations = std::move(state.rotations);
}

}  // namespace linf
