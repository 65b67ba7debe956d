// Umeyama's weighted fit, with the directions added to its matrix of moments. It starts from the
// least-median fit to a triple of places, and then reweights under a Cauchy loss.
#include "mapper/known/similarity.h"

#include <algorithm>
#include <array>
#include <vector>

#include "base/norms.h"
#include "base/quantile.h"
#include "robust/sampling.h"
#include "scene/rotation.h"

namespace linf {
namespace {

struct Weighted {
  std::span<const Correspondence> items;
  std::vector<double> weights;

  /// Returns the median error, in stated deviations.
  template <typename Map>
  double reweigh(const Map& map) {
    // The median length of white noise in space, and the scale of the loss.
    constexpr double kMedianDeviations = 1.5;
    constexpr double kLossDeviations = 4;
    const auto error = [&](std::size_t i) {
      return (map(items[i].from) - items[i].to).norm() / items[i].deviation;
    };
    const double median = sampled_quantile(items.size(), 0.5, error);
    const double inflation = std::max(1.0, median / kMedianDeviations);
    for (std::size_t i = 0; i < items.size(); ++i) {
      weights[i] = 1 / (std::pow(inflation * items[i].deviation, 2) *
                        (1 + std::pow(error(i) / (kLossDeviations * inflation), 2)));
    }
    return median;
  }
};

Similarity weighted_similarity(const Weighted& places, const Weighted& directions,
                               SimilarityFreedom freedom) {
  // Keeps the identity about any axis that the data leave free.
  constexpr double kInertia = 1e-12;
  Eigen::Vector3d from = Eigen::Vector3d::Zero();
  Eigen::Vector3d to = Eigen::Vector3d::Zero();
  double total = 0;
  for (std::size_t i = 0; i < places.items.size(); ++i) {
    from += places.weights[i] * places.items[i].from;
    to += places.weights[i] * places.items[i].to;
    total += places.weights[i];
  }
  if (total > 0) from /= total;
  if (total > 0) to /= total;
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
  Eigen::Array2d squares = Eigen::Array2d::Zero();
  for (std::size_t i = 0; i < places.items.size(); ++i) {
    const Eigen::Vector3d a = places.items[i].from - from;
    const Eigen::Vector3d b = places.items[i].to - to;
    moments += places.weights[i] * b * a.transpose();
    squares += places.weights[i] * Eigen::Array2d(a.squaredNorm(), b.squaredNorm());
  }
  const bool has_extent = (squares > 0).all();
  Similarity fit;
  if (freedom.turns) {
    Eigen::Matrix3d all =
        (has_extent && freedom.scales ? std::sqrt(squares[1] / squares[0]) : 1) * moments;
    for (std::size_t i = 0; i < directions.items.size(); ++i) {
      all += directions.weights[i] * directions.items[i].to * directions.items[i].from.transpose();
    }
    if (all.norm() > 0)
      fit.rotation = nearest_rotation(all / all.norm() + kInertia * Eigen::Matrix3d::Identity());
  }
  const double agreement = fit.rotation.cwiseProduct(moments).sum();
  if (freedom.scales && has_extent && agreement > 0) fit.scale = agreement / squares[0];
  fit.shift = to - fit.scale * fit.rotation * from;
  return fit;
}

}  // namespace

Similarity fit_similarity(std::span<const Correspondence> places,
                          std::span<const Correspondence> directions, SimilarityFreedom freedom) {
  // With half of the places wrong, this many triples include a right one 9,998 times in 10,000.
  constexpr std::size_t kTriples = 64;
  constexpr int kReweightings = 12;
  Weighted all{places, std::vector(places.size(), 1.0)};
  Weighted turns{directions, std::vector(directions.size(), places.empty() ? 1.0 : 0.0)};
  Similarity best = weighted_similarity(all, turns, freedom);
  double least = all.reweigh(best);
  const auto try_triples = [&](const Samples& samples) {
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const std::array triple{places[samples[i][0]], places[samples[i][1]], places[samples[i][2]]};
      const Similarity trial = weighted_similarity({triple, {1, 1, 1}}, {}, freedom);
      const double median = all.reweigh(trial);
      if (median < least) best = trial;
      least = std::min(least, median);
    }
    return false;
  };
  // Any three of four places would have the median on their side.
  if (places.size() > 4) sample_in_rounds(places.size(), {3, kTriples}, try_triples);
  for (int i = 0; i < kReweightings; ++i) {
    all.reweigh(best);
    turns.reweigh([&](const Eigen::Vector3d& direction) {
      return Eigen::Vector3d(best.rotation * direction);
    });
    best = weighted_similarity(all, turns, freedom);
  }
  return best;
}

}  // namespace linf
