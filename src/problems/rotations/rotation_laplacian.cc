#include "problems/rotations/rotation_laplacian.h"

#include <cmath>

namespace linf {
namespace {

/// The linear relaxation is solved only once, so its iteration has to be nearly exact.
constexpr double kLaplacianAccuracy = 1e-4;
/// Holds a cluster whose edges to the rest have all but lost their weight.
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
      springs_(9 * static_cast<std::size_t>(graph.cameras)),
      solver_(make_sure_schur_solver(structure_, couplings_, springs_, kLaplacianAccuracy)) {
  for (int camera = 0; camera < graph.cameras; ++camera) {
    if (has_spring(camera)) Eigen::Matrix3d::Map(&springs_[9L * camera]).setIdentity();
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

bool RotationLaplacian::solve(std::span<Eigen::Vector3d> loads) {
  std::vector<double> by_place(structure_.padded_size());
  const auto entry = [&](std::size_t camera) {
    return Eigen::Vector3d::Map(&by_place[3L * structure_.place_of_hub[camera]]);
  };
  for (std::size_t camera = 0; camera < loads.size(); ++camera) entry(camera) = loads[camera];
  if (!solver_->solve(by_place)) return false;
  for (std::size_t camera = 0; camera < loads.size(); ++camera) loads[camera] = entry(camera);
  return true;
}

}  // namespace linf
