// The sampling loop of RANSAC. It draws minimal samples in rounds, for many small problems at once.
// As in PoseLib, the caller fits, scores and refines the models.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "base/deadline.h"
#include "base/groups.h"

namespace linf {

/// Lists of items, laid end to end.
struct Samples {
  [[nodiscard]] std::size_t size() const { return groups.size(); }
  [[nodiscard]] std::span<const int> operator[](std::size_t i) const {
    return {items.data() + starts[i], items.data() + starts[i + 1]};
  }
  void add(int group, std::span<const int> sample);

  std::vector<int> items;
  std::vector<std::size_t> starts{0};
  /// The group that each sample was drawn from.
  std::vector<int> groups;
};

struct SamplingOptions {
  std::size_t sample_size = 0;
  /// A group with no more than this many possible samples gets them all, in one round.
  std::size_t samples_per_round = 0;
  /// For each group.
  std::size_t max_samples = samples_per_round;
};

/// Passes each round's samples of the `open` groups to `try_round`. A group drops out once
/// `wants_more(group, samples so far)` is false. The first round runs even past the deadline, and
/// even if it has no samples.
void sample_in_rounds(const Groups& groups, std::vector<int> open, const SamplingOptions& options,
                      const std::function<bool(int, std::size_t)>& wants_more,
                      const std::function<void(const Samples&)>& try_round, Deadline& deadline);

/// The same for one short problem, whose items are 0, ..., count - 1. `try_round` returns whether
/// it wants more.
void sample_in_rounds(std::size_t count, const SamplingOptions& options,
                      const std::function<bool(const Samples&)>& try_round);

}  // namespace linf
