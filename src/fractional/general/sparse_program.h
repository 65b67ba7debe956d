#pragma once

#include <functional>
#include <memory>

#include "fractional/program.h"
#include "proof/program_rows.h"

namespace linf {

/// A program with no structure beyond its sparsity.
class SparseProgram final : public Program {
 public:
  /// The rigorous bound that follows from duals which balance to rounding error.
  using Bound = std::function<double(const Proof&)>;

  /// Without a `bound`, rows_bound is used.
  explicit SparseProgram(ProgramRows rows, Bound bound = {})
      : rows_(std::move(rows)), bound_(std::move(bound)) {}

  [[nodiscard]] const ProgramRows& rows() const { return rows_; }

  [[nodiscard]] std::size_t variables() const override { return rows_.variables; }
  [[nodiscard]] std::size_t ratios() const override { return rows_.ratios.size() / 3; }
  [[nodiscard]] Norm norm() const override { return rows_.norm; }
  [[nodiscard]] DepthRange depth_range() const override { return rows_.depths; }
  [[nodiscard]] bool is_homogeneous() const override;
  [[nodiscard]] NewtonSystem& system() override;
  /// A constraint counts as met within 1e-9 of the size of its terms.
  [[nodiscard]] Evaluation evaluate(std::span<const double> x) const override;
  [[nodiscard]] Proof prove(Proof duals) const override;
  [[nodiscard]] std::unique_ptr<Program> restricted(std::span<const int> ratios) const override;

 private:
  [[nodiscard]] bool is_feasible(std::span<const double> x, std::span<const double> depths) const;

  ProgramRows rows_;
  Bound bound_;
  std::unique_ptr<NewtonSystem> system_;
};

}  // namespace linf
