// Sample consensus with local optimisation, on many small problems at once: the points of a scene,
// or the one matrix of a projective fit.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "base/deadline.h"
#include "base/groups.h"

namespace linf {

/// Lists of items, laid end to end.
struct Samples {
  [[nodiscard]] std::size_t size() const { return starts.size() - 1; }
  [[nodiscard]] std::span<const int> operator[](std::size_t i) const {
    return {items.data() + starts[i], items.data() + starts[i + 1]};
  }

  std::vector<int> items;
  std::vector<std::size_t> starts{0};
};

/// A kind of model that is fitted to items. Several threads may share one.
class Estimator {
 public:
  struct Sizes {
    /// The numbers in one model.
    std::size_t parameters = 0;
    /// The fewest items that determine a model.
    std::size_t minimal_sample = 0;
    /// The most minimal samples to try in one group.
    std::size_t most_samples = 0;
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

/// Replaces each group's model by one under which the most of its items are within the threshold,
/// as far as the search finds, and returns those items in ascending order. Past the deadline it
/// tries one round of samples.
std::vector<int> find_consensus(const Estimator& estimator, const Groups& groups, double threshold,
                                std::span<double> models, Deadline& deadline);

}  // namespace linf
