#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "base/deadline.h"
#include "fractional/program.h"

namespace linf {

/// Finds, among a few ratios, a small set that cannot fit within a threshold. Each thread needs its
/// own. It borrows its arguments.
class ConflictProver {
 public:
  /// `near` is a point of the whole program to start from, or empty.
  ConflictProver(const Program& program, std::span<const double> near, double threshold,
                 Deadline& deadline)
      : program_(program), near_(near), threshold_(threshold), deadline_(deadline) {}

  /// The forces are indexed by the program's ratios. Nothing if the ratios fit, or if no proof was
  /// found. A conflict of `small_enough` ratios is not shrunk any further.
  [[nodiscard]] std::optional<DualSolution> find_among(std::span<const int> ratios,
                                                       std::size_t small_enough);

  [[nodiscard]] int subproblems() const { return subproblems_; }
  [[nodiscard]] int newton_steps() const { return newton_steps_; }

 private:
  struct Conflict {
    DualSolution proof;
    /// Sorted by their share of the proof's work, the largest first.
    std::vector<int> ratios;
    std::vector<double> shares;
  };

  [[nodiscard]] std::optional<Conflict> prove(std::span<const int> candidates,
                                              std::size_t small_enough);

  const Program& program_;
  std::span<const double> near_;
  double threshold_;
  Deadline& deadline_;
  int subproblems_ = 0;
  int newton_steps_ = 0;
};

}  // namespace linf
