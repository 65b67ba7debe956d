// Locally optimised RANSAC with an inlier threshold, on many small problems (groups of items) at
// once, such as all the points of a scene.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "robust/sampling.h"

namespace linf {

/// A kind of model that is fitted to items. Several threads may share one.
class Estimator {
 public:
  struct Sizes {
    /// The numbers in one model.
    std::size_t parameters = 0;
    /// The fewest items that determine a model.
    std::size_t minimal_sample = 0;
    /// The most minimal samples to try in one group.
    std::size_t max_samples = 0;
  };

  virtual ~Estimator() = default;

  [[nodiscard]] virtual Sizes sizes() const = 0;
  /// Whether a group's model is given, and only to be measured.
  [[nodiscard]] virtual bool is_given(int /*group*/) const { return false; }
  /// One model for each sample. They come in batches, for vector kernels.
  virtual void fit(const Samples& samples, std::span<double> models) const = 0;
  /// The error of each item under a model.
  virtual void measure(std::span<const int> items, std::span<const double> model,
                       std::span<double> errors) const = 0;
};

/// Replaces each group's model by the one with the most inliers that the search finds, and returns
/// all the inliers in ascending order. Past the deadline it still tries one round of samples.
std::vector<int> find_consensus(const Estimator& estimator, const Groups& groups, double threshold,
                                std::span<double> models, Deadline& deadline);

/// The same for one model, of the items 0, ..., count - 1.
std::vector<int> find_consensus(const Estimator& estimator, std::size_t count, double threshold,
                                std::span<double> model, Deadline& deadline);

}  // namespace linf
