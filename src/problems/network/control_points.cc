#include "problems/network/control_points.h"

#include <array>
#include <utility>

#include "base/indices.h"
#include "base/norms.h"
#include "base/quantile.h"
#include "robust/consensus.h"

namespace linf {
namespace {

using Eigen::Vector3d;

/// The shift and the scale that carry the offsets of some tied leaves onto their free places.
class FrameEstimator final : public Estimator {
 public:
  FrameEstimator(const Network& network, std::span<const Tie> ties, std::span<const double> x)
      : network_(network), by_leaf_(edges_by_leaf(network.graph())), ties_(ties), x_(x) {}

  [[nodiscard]] Sizes sizes() const override {
    return {.parameters = 4, .minimal_sample = 2, .max_samples = 256};
  }

  void fit(const Samples& samples, std::span<double> frames) const override {
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const Tie& first = ties_[samples[i].front()];
      const Tie& last = ties_[samples[i].back()];
      const Vector3d place(&x_[3 * first.node]);
      const double scale =
          (Vector3d(&x_[3 * last.node]) - place).norm() / (last.offset - first.offset).norm();
      Vector3d::Map(&frames[4 * i]) = place - scale * first.offset;
      frames[4 * i + 3] = scale;
    }
  }

  /// A leaf's error is the median of its edges', since those may be wrong too.
  void measure(std::span<const int> items, std::span<const double> frame,
               std::span<double> errors) const override {
    const BipartiteGraph& graph = network_.graph();
    for (std::size_t i = 0; i < items.size(); ++i) {
      const Tie& tie = ties_[items[i]];
      const Vector3d place = Vector3d(frame.data()) + frame[3] * tie.offset;
      const std::span<const int> edges = by_leaf_[tie.node - graph.hubs];
      errors[i] = sampled_quantile(edges.size(), 0.5, [&](std::size_t j) {
        const Edge& edge = graph.edges[edges[j]];
        const Vector3d y = block_of(edge, &x_[3 * edge.hub], place.data());
        return ratio_error(network_.norm(), y.x(), y.y(), y.z());
      });
    }
  }

 private:
  const Network& network_;
  Groups by_leaf_;
  std::span<const Tie> ties_;
  std::span<const double> x_;
};

}  // namespace

std::vector<int> edges_without_wrong_ties(const Network& network,
                                          std::span<const double> free_point, double threshold,
                                          Deadline& deadline) {
  const BipartiteGraph& graph = network.graph();
  std::vector<Tie> ties = network.constraints().ties;
  std::erase_if(ties, [&](const Tie& tie) { return std::cmp_less(tie.node, graph.hubs); });
  std::array<double, 4> frame{};
  const std::vector<int> agreeing = find_consensus(FrameEstimator(network, ties, free_point),
                                                   ties.size(), threshold, frame, deadline);
  std::vector<bool> is_wrong(graph.leaves);
  for (const int i : complement(agreeing, ties.size())) is_wrong[ties[i].node - graph.hubs] = true;
  std::vector<int> edges = first_indices(graph.edges.size());
  std::erase_if(edges, [&](int k) { return is_wrong[graph.edges[k].leaf]; });
  return edges;
}

}  // namespace linf
