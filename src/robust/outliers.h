#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "fractional/search.h"
#include "robust/conflict_search.h"

namespace linf {

struct Selection : Inliers {
  /// The work done. Its status is optimal unless the choice was interrupted.
  Summary effort;
  /// Under Options::conflicts. The forces are indexed by the program's ratios.
  std::vector<DualSolution> conflicts;
};

/// Chooses ratios that fit within Options::outliers, by Options::outlier_method. This class serves
/// any program, and a problem with structure overrides the steps that it can do better.
class OutlierRemoval {
 public:
  OutlierRemoval(Program& program, const Options& options, Deadline& deadline);
  virtual ~OutlierRemoval() = default;

  /// If it finds no point, because of an interruption or because there is none, every ratio is
  /// kept. A choice that is `given` takes the place of the method's.
  [[nodiscard]] Selection run(Inliers given = {}) &&;

 protected:
  /// Many ratios that fit, from no initial guess: OutlierMethod::slack.
  [[nodiscard]] virtual Inliers estimate();
  /// The ratios that fit at found.x or near it. found.kept need not fit there.
  [[nodiscard]] virtual Inliers readmit(Inliers found);
  /// Removes the ratios that fit trivially, such as the last view of a point.
  virtual void drop_unchecked(std::vector<int>& /*kept*/) const {}
  /// A few ratios that are likely to contradict these, if anything does. They include them.
  [[nodiscard]] virtual std::vector<int> witnesses(std::span<const int> suspects,
                                                   const Inliers& found) const;
  [[nodiscard]] virtual std::unique_ptr<ConflictSearch> conflict_search(Inliers found);
  /// Ratios of one track are put back together.
  [[nodiscard]] virtual int track_of(int ratio) const { return ratio; }
  /// Fits the variables that only removed ratios involve, so that their errors mean something.
  virtual void fit_loose_variables(Inliers& /*found*/) const {}

  /// Options::outliers itself, which a conflict must exceed.
  [[nodiscard]] double stated_threshold() const { return stated_threshold_; }
  /// A little inside Options::outliers, so that the result still fits once polished and rounded.
  [[nodiscard]] double threshold() const { return threshold_; }
  /// It only supplies the deadline and counts the steps. Its bracket is not used.
  [[nodiscard]] Search& search() { return search_; }

 private:
  [[nodiscard]] Selection conclude(Inliers found);
  [[nodiscard]] Solution solve_on(std::span<const int> ratios, std::span<const double> near = {});
  [[nodiscard]] std::vector<int> fitting_at(std::span<const double> x) const;
  [[nodiscard]] bool is_contradicted(const Inliers& found);
  [[nodiscard]] Inliers by_estimate();
  [[nodiscard]] std::vector<int> to_remove(std::span<const int> kept, const Solution& solution);
  [[nodiscard]] Inliers by_support();
  [[nodiscard]] Inliers better_of_support_and_estimate();
  void put_back(Inliers& found, ConflictSearch* conflicts);
  [[nodiscard]] std::vector<DualSolution> find_conflicts(Inliers& found);

  Program& program_;
  const Options& options_;
  double stated_threshold_;
  double threshold_;
  std::vector<int> all_;
  Search search_;
  int subproblems_ = 0;
  /// How many sets the support method has removed.
  std::size_t removed_sets_ = 0;
  std::vector<std::string> warnings_;
};

/// The inverse of Program::restrict_point. Variables that the restriction lacks are zero.
[[nodiscard]] std::vector<double> extend_point(const Program& program, std::span<const int> ratios,
                                               std::span<const double> x);

}  // namespace linf
