#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "base/interval.h"

namespace linf {

/// Sparse rows a . x + b. Each number is an interval around its exact value: proofs use the
/// interval and the solver its middle.
class AffineForms {
 public:
  struct Term {
    int variable = 0;
    Interval coefficient;
  };

  /// Adds to the row being written.
  void add(int variable, Interval coefficient) {
    if (coefficient.magnitude() != 0) terms_.push_back({variable, coefficient});
  }
  void add(std::span<const Term> terms, bool negated = false) {
    for (const auto& [variable, coefficient] : terms) {
      add(variable, negated ? -coefficient : coefficient);
    }
  }
  void end_row(Interval offset = 0) {
    starts_.push_back(terms_.size());
    offsets_.push_back(offset);
  }
  void copy_row(const AffineForms& source, std::size_t row) {
    add(source.terms(row));
    end_row(source.offset(row));
  }

  [[nodiscard]] std::size_t size() const { return offsets_.size(); }
  [[nodiscard]] std::span<const Term> terms(std::size_t row) const {
    return {terms_.data() + starts_[row], terms_.data() + starts_[row + 1]};
  }
  [[nodiscard]] Interval offset(std::size_t row) const { return offsets_[row]; }

  [[nodiscard]] double value(std::size_t row, std::span<const double> x) const {
    double sum = offsets_[row].middle();
    for (const Term& term : terms(row)) sum += term.coefficient.middle() * x[term.variable];
    return sum;
  }
  /// The 1-norm of a.
  [[nodiscard]] double length(std::size_t row) const {
    double sum = 0;
    for (const Term& term : terms(row)) sum += term.coefficient.magnitude();
    return sum;
  }

 private:
  std::vector<std::size_t> starts_{0};
  std::vector<Term> terms_;
  std::vector<Interval> offsets_;
};

}  // namespace linf
