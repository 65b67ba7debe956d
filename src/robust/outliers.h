#pragma once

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

struct Selection : Inliers {
  /// The work done. Its status is optimal unless the choice was interrupted.
  Summary effort;
};

/// Chooses ratios that fit within Options::outliers, by Options::outlier_method. As it stands it
/// serves any program; a problem with structure overrides the steps that it can do better.
class OutlierRemoval {
 public:
  OutlierRemoval(Program& program, const Options& options, Deadline& deadline);
  virtual ~OutlierRemoval() = default;

  /// If it finds no point, because of an interruption or because there is none, every ratio is
  /// kept.
  [[nodiscard]] Selection run() &&;

 protected:
  /// Many ratios that fit, from no initial guess: OutlierMethod::slack.
  [[nodiscard]] virtual Inliers estimate();
  /// The ratios that fit at found.x or near it. found.kept need not fit there.
  [[nodiscard]] virtual Inliers readmit(Inliers found);
  /// Also removes the ratios that fit only because too little is left to contradict them.
  virtual void drop_unchecked(std::vector<int>& /*kept*/) const {}
  /// A few ratios that are likely to contradict these, if anything does. They include them.
  [[nodiscard]] virtual std::vector<int> witnesses(std::span<const int> suspects,
                                                   const Inliers& found) const;

  /// A little inside Options::outliers, so that the result still fits once polished and rounded.
  [[nodiscard]] double threshold() const { return threshold_; }
  /// It keeps the time and counts the steps. Its bracket stays wide open.
  [[nodiscard]] Search& search() { return search_; }

 private:
  [[nodiscard]] Selection conclude(Inliers found);
  [[nodiscard]] Solution solve_on(std::span<const int> ratios, std::span<const double> near = {});
  [[nodiscard]] std::vector<int> fitting_at(std::span<const double> x) const;
  [[nodiscard]] bool is_contradicted(const Inliers& found);
  [[nodiscard]] Inliers by_estimate();
  [[nodiscard]] std::vector<int> conflict(std::span<const int> kept, const Solution& solution);
  [[nodiscard]] Inliers by_support();

  Program& program_;
  const Options& options_;
  double threshold_;
  std::vector<int> all_;
  Search search_;
  int subproblems_ = 0;
};

/// The inverse of Program::restrict_point. Variables that the restriction lacks are zero.
[[nodiscard]] std::vector<double> extend_point(const Program& program, std::span<const int> ratios,
                                               std::span<const double> x);

}  // namespace linf
