#pragma once

#include "fractional/search.h"
#include "fractional/subproblem.h"

namespace linf::fractional {

/// What every named algorithm does with a gamma: solve Q_gamma on the search's program, offer the
/// point, prove the bound if w is positive, and record the step.
class Probe {
 public:
  explicit Probe(Search& search) : search_(search), subproblem_(search.program()) {}

  Answer operator()(Query query);

  /// The first gamma, when the user names none.
  [[nodiscard]] double start() const;

  /// Whether to go on: the bracket is open, and recent probes have moved it.
  [[nodiscard]] bool running();

  /// The gamma to try, given an estimate of the root. w has a kink at its root, so an estimate
  /// within the tolerance of one end of the bracket is moved just past the root, where the answer
  /// closes the bracket.
  [[nodiscard]] double aim(double estimate) const;

 private:
  Search& search_;
  Subproblem subproblem_;
  int idle_ = 0;
};

}  // namespace linf::fractional
