#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "fractional/general/scaling.h"
#include "fractional/program.h"
#include "proof/program_bound.h"
#include "proof/rows_bound.h"

namespace linf {

/// A user's program in the solver's units, and within the solver's limits.
///
/// Its `prove` only steers the search: it takes duals that balance to rounding error as balanced,
/// and where the solver's limits hold the optimum up it gives the bound within them, so that the
/// search ends. What is reported comes from `stated_bound`.
class ScaledProgram final : public Program {
 public:
  /// The stated program must outlive it. `tolerance` is in the user's units.
  ScaledProgram(const StatedProgram& stated, Scaling scaling, double tolerance, Deadline& deadline);

  [[nodiscard]] const Scaling& scaling() const { return frame_->scaling; }
  [[nodiscard]] double scaled_error(double error) const;
  [[nodiscard]] double stated_error(double error) const;
  [[nodiscard]] std::vector<double> scaled_point(std::span<const double> x) const;
  [[nodiscard]] std::vector<double> stated_point(std::span<const double> y) const;
  /// One for each row of the stated program.
  [[nodiscard]] std::vector<double> stated_duals(const Proof& duals) const;

  /// What the duals prove of the stated program within these ranges, in the user's units. It stops
  /// once the bound reaches `enough`.
  [[nodiscard]] double stated_bound(const Proof& duals, const ProgramRanges& ranges,
                                    double enough) const;
  /// Whether duals that `prove` gave need none of the solver's limits, and balance but for
  /// rounding.
  [[nodiscard]] bool stand_alone(const Proof& duals) const;
  /// Duals that `prove` finds to leave no feasible point; or none.
  [[nodiscard]] Proof refutation() const;

  /// The limit that y is nearest to: the solver's, variable_bound, or a lone min_denominator.
  struct NearestLimit {
    /// 1 at the limit, and near 0 far from it.
    double nearness = 0;
    bool is_stated = false;
    /// For a message: what approaches the limit, such as "x grows".
    std::string motion;
  };
  [[nodiscard]] NearestLimit nearest_limit(std::span<const double> y) const;
  /// As pull_of_limits, for all the limits of nearest_limit.
  [[nodiscard]] double pull_of_all_limits(const Duals& duals, double gamma) const;

  /// After `failures` proofs have fallen short, `prove` gives the bound that was hoped for. That
  /// ends a search which another scaling would do better.
  void give_up_after(int failures) { frame_->patience = failures; }
  /// A working set then starts from y.
  void start_from(std::vector<double> y) { start_ = std::move(y); }

  [[nodiscard]] std::size_t variables() const override { return rows_.variables; }
  [[nodiscard]] std::size_t ratios() const override { return stated_ratios_.size(); }
  [[nodiscard]] Norm norm() const override { return rows_.norm; }
  [[nodiscard]] DepthRange depth_range() const override { return rows_.depths; }
  [[nodiscard]] bool is_homogeneous() const override { return frame_->is_homogeneous; }
  [[nodiscard]] NewtonSystem& system(Deadline& deadline) override;
  /// A constraint counts as met within 1e-9 of the size of its terms.
  [[nodiscard]] Evaluation evaluate(std::span<const double> y) const override;
  [[nodiscard]] Proof prove(Proof duals) const override;
  [[nodiscard]] std::unique_ptr<Program> restricted(std::span<const int> ratios) const override;
  [[nodiscard]] std::unique_ptr<WorkingSet> working_set() override;
  [[nodiscard]] bool gains_from_long_double() const override;
  [[nodiscard]] double pull_of_limits(const Duals& duals, double gamma) const override;

 private:
  /// What a program and its restrictions share.
  struct Frame {
    const StatedProgram& stated;
    Scaling scaling;
    double tolerance;
    Deadline& deadline;
    /// Of the stated constraints. The solver's limits on y come after those.
    std::vector<double> constraint_units;
    /// Failed proofs to go before `prove` gives up; 0 if it never does.
    int patience = 0;
    bool has_given_up = false;
    /// As in a scene, there are no offsets, and the range of the denominators is stated.
    bool is_homogeneous = false;
  };

  ScaledProgram(const ScaledProgram& whole, std::span<const int> ratios);

  [[nodiscard]] static std::unique_ptr<NewtonSystem> make_system(std::size_t variables,
                                                                 const AffineForms& ratios,
                                                                 const AffineForms& constraints,
                                                                 bool is_signed);
  /// Whether the solver limits y_j on the side of this sign.
  [[nodiscard]] bool needs_limit(std::size_t j, double direction) const;
  [[nodiscard]] std::vector<double> cold_start() const;
  [[nodiscard]] bool is_feasible(std::span<const double> y, std::span<const double> depths) const;
  [[nodiscard]] double pull(const Proof& duals, double gamma, bool with_stated) const;
  [[nodiscard]] double bound_within_limits(const Proof& duals) const;
  [[nodiscard]] Proof balanced_alone(Proof duals, double enough) const;
  [[nodiscard]] std::vector<double> stated_weights(const Proof& duals) const;

  std::shared_ptr<Frame> frame_;
  ProgramRows rows_;
  /// The stated program's number for each ratio.
  std::vector<int> stated_ratios_;
  std::vector<double> start_;
  std::unique_ptr<NewtonSystem> system_;
};

}  // namespace linf
