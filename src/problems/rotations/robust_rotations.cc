// Edges are trusted as far as they close triangles. The most trusted spanning tree is the start,
// and iteratively reweighted least squares does the rest: with R_i exp(w_i) for R_i, an edge's
// misfit changes by w_first - w_second, so each step solves with the graph's Laplacian.
#include "problems/rotations/robust_rotations.h"

#include <algorithm>
#include <cmath>

#include "base/disjoint_sets.h"
#include "base/groups.h"
#include "base/indices.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "problems/rotations/rotation_laplacian.h"
#include "scene/rotation.h"

namespace linf {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

/// Enough to tell an edge that closes half of its triangles from one that closes none.
constexpr int kMaxTriangles = 24;
/// A camera chooses among the proposals of its most trusted edges.
constexpr std::size_t kMaxProposals = 16;
/// The first steps have the convex L1 loss, which closes long loops whatever their drift.
constexpr int kConvexSteps = 3;
constexpr int kMaxRobustSteps = 8;
/// Steps end once no camera turns by this fraction of the threshold.
constexpr double kStepTolerance = 0.01;

/// A loss and its derivative, at a squared error that is in units of the loss's scale.
struct LossValue {
  double loss;
  double weight;
};

LossValue soft_l1_loss(double square) {
  const double root = std::sqrt(1 + square);
  return {2 * square / (1 + root), 1 / root};
}

LossValue geman_mcclure_loss(double square) {
  return {square / (1 + square), 1 / ((1 + square) * (1 + square))};
}

/// Whether two rotations are within the angle of this cosine.
bool are_within(const Matrix3d& a, const Matrix3d& b, double cosine) {
  return a.cwiseProduct(b).sum() >= 1 + 2 * cosine;
}

class RobustAveraging {
 public:
  RobustAveraging(const RotationGraph& graph, double threshold, Deadline& deadline)
      : graph_(graph),
        threshold_(threshold),
        cosine_(std::cos(threshold)),
        deadline_(deadline),
        ends_(graph.cameras, 2 * graph.edges.size(),
              [&](std::size_t end) { return camera_at(static_cast<int>(end)); }),
        trust_(graph.edges.size()),
        rotations_(graph.cameras, Matrix3d::Identity()),
        laplacian_(graph, deadline) {
    for (int camera = 0; camera < graph.cameras; ++camera) {
      std::ranges::stable_sort(ends_[camera], {}, [&](int end) { return neighbour(end); });
    }
  }

  std::vector<Matrix3d> run() && {
    constexpr std::size_t kRotationEdgesPerPiece = 256;
    parallel_ranges(trust_.size(), kRotationEdgesPerPiece, [&](std::size_t begin, std::size_t end) {
      const bool is_late = deadline_.poll();
      for (std::size_t k = begin; k < end; ++k) trust_[k] = is_late ? 1 : trust_in(graph_.edges[k]);
    });
    follow_best_tree();
    revote();
    minimise(soft_l1_loss, threshold_ / 4, kConvexSteps);
    minimise(geman_mcclure_loss, threshold_, kMaxRobustSteps);
    revote();
    minimise(geman_mcclure_loss, threshold_ / 2, kMaxRobustSteps);
    return std::move(rotations_);
  }

 private:
  /// End 2 k of edge k is at its first camera, and end 2 k + 1 at its second.
  [[nodiscard]] int camera_at(int end) const {
    const RelativeRotation& edge = graph_.edges[end / 2];
    return end % 2 == 0 ? edge.first : edge.second;
  }
  [[nodiscard]] int neighbour(int end) const { return camera_at(end ^ 1); }
  /// The camera at this end, from its neighbour.
  [[nodiscard]] Matrix3d towards(int end) const {
    const Matrix3d& rotation = graph_.edges[end / 2].rotation;
    return end % 2 == 0 ? rotation.transpose() : rotation;
  }

  [[nodiscard]] double trust_in(const RelativeRotation& edge) const {
    const std::span<const int> ours = ends_[edge.first];
    const std::span<const int> theirs = ends_[edge.second];
    const auto neighbour_of = [&](int end) { return neighbour(end); };
    int tried = 0;
    int closed = 0;
    // Each edge starts at a different neighbour, so that the same few cameras do not decide every
    // edge.
    const std::size_t start = 31 * static_cast<std::size_t>(edge.second);
    for (std::size_t i = 0; i < ours.size() && tried < kMaxTriangles; ++i) {
      const int end = ours[(start + i) % ours.size()];
      const std::span<const int> shared(
          std::ranges::lower_bound(theirs, neighbour(end), {}, neighbour_of),
          std::ranges::upper_bound(theirs, neighbour(end), {}, neighbour_of));
      for (const int other : shared) {
        ++tried;
        closed += are_within(edge.rotation * towards(end), towards(other), cosine_) ? 1 : 0;
      }
    }
    return edge.confidence * (closed + 0.5) / (tried + 1);
  }

  void follow_best_tree() {
    std::vector<int> order = first_indices(trust_.size());
    std::ranges::stable_sort(order, std::ranges::greater(), [&](int k) { return trust_[k]; });
    DisjointSets joined(graph_.cameras);
    std::vector<bool> is_in_tree(order.size());
    for (const int k : order) is_in_tree[k] = joined.join(camera_at(2 * k), camera_at(2 * k + 1));
    std::vector<bool> is_reached(graph_.cameras);
    for (int root = 0; root < graph_.cameras; ++root) {
      if (is_reached[root]) continue;
      for (std::vector<int> waiting{root}; !waiting.empty();) {
        const int camera = waiting.back();
        waiting.pop_back();
        is_reached[camera] = true;
        for (const int end : ends_[camera]) {
          if (!is_in_tree[end / 2] || is_reached[neighbour(end)]) continue;
          rotations_[neighbour(end)] = towards(end ^ 1) * rotations_[camera];
          waiting.push_back(neighbour(end));
        }
      }
    }
  }

  /// Each edge proposes a rotation for a camera, and the camera takes the proposal that has the
  /// most support. That frees cameras which wrong edges hold.
  void revote() {
    std::vector<std::pair<double, Matrix3d>> votes;
    const auto support = [&](const Matrix3d& rotation) {
      double sum = 0;
      for (const auto& [trust, vote] : votes)
        sum += are_within(vote, rotation, cosine_) ? trust : 0;
      return sum;
    };
    for (int camera = 0; camera < graph_.cameras && !deadline_.poll(); ++camera) {
      votes.clear();
      for (const int end : ends_[camera]) {
        votes.emplace_back(trust_[end / 2], towards(end) * rotations_[neighbour(end)]);
      }
      std::ranges::stable_sort(votes, std::ranges::greater(),
                               [](auto& vote) { return vote.first; });
      double best = support(rotations_[camera]);
      for (std::size_t i = 0; i < std::min(votes.size(), kMaxProposals); ++i) {
        if (are_within(votes[i].second, rotations_[camera], cosine_)) continue;
        const double rival = support(votes[i].second);
        if (rival <= best) continue;
        best = rival;
        rotations_[camera] = votes[i].second;
      }
    }
  }

  /// `scale` is in radians.
  void minimise(LossValue (*loss_at)(double), double scale, int max_steps) {
    const auto cost_of = [&](std::size_t k, const Matrix3d& misfit) {
      const Vector3d residual = tangent_of(misfit);
      const auto [loss, weight] = loss_at((residual / scale).squaredNorm());
      return EdgeCost{trust_[k] * scale * scale * loss / 2, trust_[k] * weight * residual,
                      trust_[k] * weight};
    };
    // Only the size of the step decides when to stop.
    laplacian_.minimise(cost_of,
                        {.max_steps = max_steps,
                         .negligible_cost = kInfinity,
                         .step_tolerance = kStepTolerance * threshold_},
                        rotations_);
  }

  const RotationGraph& graph_;
  double threshold_;
  double cosine_;
  Deadline& deadline_;
  Groups ends_;  // At each camera, by neighbour.
  std::vector<double> trust_;
  std::vector<Matrix3d> rotations_;
  RotationLaplacian laplacian_;
};

}  // namespace

double misfit_angle(const RelativeRotation& edge, const std::vector<Matrix3d>& rotations) {
  return angle_between(rotations[edge.second], edge.rotation * rotations[edge.first]);
}

std::vector<int> outlying_edges(const RotationGraph& graph, const std::vector<Matrix3d>& rotations,
                                double threshold) {
  // Gaussian noise is beyond this many medians twice in 1,000 times. On Ellis Island, cutting there
  // takes a quarter off the median error of the rotations.
  constexpr double kTailMedians = 2.5;
  constexpr double kMinTail = 0.1;  // In thresholds.
  constexpr int kPlentyOfEdges = 20;
  std::vector<double> misfits;
  for (const RelativeRotation& edge : graph.edges) misfits.push_back(misfit_angle(edge, rotations));
  std::vector<int> order = first_indices(misfits.size());
  std::ranges::stable_sort(order, {}, [&](int k) { return misfits[k]; });
  double tail = threshold;
  for (double last = kInfinity; tail < last;) {
    last = tail;
    const auto within =
        std::ranges::partition_point(order, [&](int k) { return misfits[k] <= tail; }) -
        order.begin();
    if (within > 0)
      tail = std::clamp(kTailMedians * misfits[order[within / 2]], kMinTail * threshold, tail);
  }
  std::vector<int> degrees(graph.cameras);
  DisjointSets joined(graph.cameras);
  for (const int k : order) {
    if (misfits[k] <= tail) joined.join(graph.edges[k].first, graph.edges[k].second);
  }
  std::vector<int> removed;
  for (const int k : order) {
    const RelativeRotation& edge = graph.edges[k];
    const bool is_spare =
        std::min(degrees[edge.first]++, degrees[edge.second]++) >= kPlentyOfEdges &&
        joined.find(edge.first) == joined.find(edge.second);
    if (misfits[k] > (is_spare ? tail : threshold)) removed.push_back(k);
  }
  std::ranges::sort(removed);
  return removed;
}

std::vector<Matrix3d> robust_rotations(const RotationGraph& graph, double threshold,
                                       Deadline& deadline) {
  return RobustAveraging(graph, threshold, deadline).run();
}

}  // namespace linf
