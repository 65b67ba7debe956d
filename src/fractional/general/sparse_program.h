#pragma once

#include <memory>

#include "fractional/program.h"
#include "proof/rows_bound.h"

namespace linf {

/// A program with no structure beyond its sparsity.
class SparseProgram final : public Program {
 public:
  /// Once the deadline expires, `prove` no longer balances the duals, and so proves little.
  explicit SparseProgram(ProgramRows rows, Deadline& deadline = Deadline::never())
      : rows_(std::move(rows)), deadline_(deadline) {}

  [[nodiscard]] const ProgramRows& rows() const { return rows_; }

  [[nodiscard]] std::size_t variables() const override { return rows_.variables; }
  [[nodiscard]] std::size_t ratios() const override { return rows_.ratios.size() / 3; }
  [[nodiscard]] Norm norm() const override { return rows_.norm; }
  [[nodiscard]] DepthRange depth_range() const override { return rows_.depths; }
  [[nodiscard]] bool is_homogeneous() const override;
  [[nodiscard]] NewtonSystem& system(Deadline& deadline) override;
  /// A constraint counts as met within 1e-9 of the size of its terms.
  [[nodiscard]] Evaluation evaluate(std::span<const double> x) const override;
  [[nodiscard]] Proof prove(Proof duals) const override;
  [[nodiscard]] std::unique_ptr<Program> restricted(std::span<const int> ratios) const override;

 private:
  [[nodiscard]] bool is_feasible(std::span<const double> x, std::span<const double> depths) const;

  ProgramRows rows_;
  Deadline& deadline_;
  std::unique_ptr<NewtonSystem> system_;
};

}  // namespace linf
