#pragma once

#include <memory>

#include "fractional/general/equilibrium.h"
#include "fractional/program.h"
#include "proof/rows_bound.h"

namespace linf {

/// The fraction of the size of its terms by which a row may be missed. An equality needs some room.
inline constexpr double kFeasibility = 1e-9;

/// A program with no structure beyond its sparsity.
class SparseProgram final : public Program {
 public:
  /// Once the deadline expires, `prove` no longer balances the duals, and so proves little.
  explicit SparseProgram(ProgramRows rows, Deadline& deadline = Deadline::never(),
                         SystemMaker make_system = make_sparse_system)
      : rows_(std::move(rows)), deadline_(deadline), make_system_(make_system) {}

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
  SystemMaker make_system_;
  std::unique_ptr<NewtonSystem> system_;
};

}  // namespace linf
