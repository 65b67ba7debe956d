#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "fractional/search.h"

namespace linf {

struct Inliers {
  /// Ascending.
  std::vector<int> kept;
  /// A point of the whole program at which they fit. Empty if none was found.
  std::vector<double> x;
};

/// Seeks disjoint conflicts. Each is built around one removed ratio, the suspect, together with
/// some other ratios that may contradict it, the witnesses. This class serves any program, and a
/// problem with structure overrides the choice of witnesses.
class ConflictSearch {
 public:
  /// The search supplies the deadline and counts the steps. found.x must not be empty.
  ConflictSearch(Inliers found, double threshold, Search& search);
  virtual ~ConflictSearch() = default;

  /// Tries every removed ratio, unless it is interrupted.
  void run();
  /// Adds a conflict if these ratios hold one that is disjoint from the others.
  void seek_among(std::vector<int> ratios);

  /// Marks the removed ratios that a conflict shows to contradict kept ones.
  [[nodiscard]] const std::vector<bool>& refuted() const { return is_refuted_; }
  [[nodiscard]] int subproblems() const { return subproblems_; }
  /// The forces are indexed by the program's ratios.
  [[nodiscard]] const std::vector<DualSolution>& conflicts() const { return conflicts_; }

 protected:
  /// Each level has more witnesses than the one before.
  [[nodiscard]] virtual int levels() const;
  /// A removed ratio, and some that are in no conflict and likely to contradict it. Empty if the
  /// level has none to offer. Several threads call it at once.
  [[nodiscard]] virtual std::vector<int> with_witnesses(int suspect, int level) const;
  /// The size below which a conflict is not worth shrinking.
  [[nodiscard]] virtual std::size_t small_enough() const { return 2; }

  /// Whether these removed ratios can only be put back together.
  [[nodiscard]] virtual bool are_inseparable(std::span<const int> ratios) const {
    return ratios.size() == 1;
  }

  /// These two are false for a ratio that is in a conflict.
  [[nodiscard]] bool is_kept(int ratio) const { return standing_[ratio] == Standing::kept; }
  [[nodiscard]] bool is_removed(int ratio) const { return standing_[ratio] == Standing::removed; }
  [[nodiscard]] std::span<const double> x() const { return x_; }
  [[nodiscard]] double error(int ratio) const { return errors_[ratio]; }
  [[nodiscard]] double threshold() const { return threshold_; }

  /// A pseudo-random start in a list of this size, so that suspects choose different witnesses.
  [[nodiscard]] static std::size_t scattered(int suspect, std::size_t size);

 private:
  enum class Standing : char { kept, removed, taken };
  struct Attempt;

  [[nodiscard]] bool is_in_conflict(int ratio) const { return standing_[ratio] == Standing::taken; }
  [[nodiscard]] Attempt attempt(std::span<const int> ratios) const;
  /// Counts the work, and takes the conflict unless it overlaps an earlier one.
  void take(Attempt attempt);
  void run_level(int level);

  Search& search_;
  std::vector<double> x_;
  double threshold_;
  LargeVector<double> errors_;
  std::vector<Standing> standing_;
  std::vector<bool> is_refuted_;
  /// Those in no conflict. The removed ones are sorted, the worst first.
  std::vector<int> kept_;
  std::vector<int> removed_;
  std::vector<DualSolution> conflicts_;
  int subproblems_ = 0;
};

}  // namespace linf
