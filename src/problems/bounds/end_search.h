#pragma once

#include <span>
#include <vector>

#include "base/deadline.h"
#include "problems/bounds/end_bound.h"
#include "problems/bounds/end_program.h"
#include "problems/bounds/free_part.h"

namespace linf {

/// Finds the ends of one part's boxes in turn. Each reuses the last one's working set, so it is
/// fastest on the same end of neighbouring cameras.
class EndSearch {
 public:
  EndSearch(const FreePart& part, Deadline& deadline);

  /// Improves on what is known of an end, until it is final or nothing more can be done.
  void find(BoxEnd end, EndBound& reach);

  int subproblems = 0;
  int newton_steps = 0;

 private:
  enum class Round {
    converged,
    open,      ///< Only the horizon holds the end back.
    violated,  ///< The working set must grow.
    outran,    ///< The end is far beyond the guess that the iteration started from.
    stalled,
  };

  /// A leaf that does not fit the cameras of an iterate.
  struct Violator {
    /// It fits over this fraction of the way from the reference.
    double share;
    int leaf;
  };

  void turn_to(BoxEnd end);
  void blend(std::span<const double> x, double share, std::span<double> between) const;
  [[nodiscard]] double tolerance(double gain = 0) const;
  [[nodiscard]] bool is_tight(const EndBound& reach) const;
  [[nodiscard]] bool step(EndProgram& program);
  [[nodiscard]] Round solve(EndProgram& program, double guess, double max_imbalance);

  void extend(const EndProgram& program);
  [[nodiscard]] double error_of(int k) const;
  [[nodiscard]] double fitting_share(int leaf, const double* position) const;
  void grow();
  [[nodiscard]] std::vector<int> worst_edges(int leaf) const;
  void take_in(int leaf, std::span<const int> edges);

  void prove(EndProgram& program, EndBound& reach);
  std::vector<int> prove_on(std::vector<int> edges, const EndStart& start, EndBound& reach);
  [[nodiscard]] bool seek_proof(EndProgram& program, EndBound& reach);

  const FreePart& part_;
  Deadline& deadline_;

  /// The working set.
  std::vector<int> edges_;
  std::vector<bool> has_edge_;
  /// The number of the last end that had a use for each leaf; 0 if it is not in the set.
  std::vector<int> last_use_;
  int ends_ = 0;

  BoxEnd end_;
  Pull pull_;
  /// The most that a reconstruction which fits is known to gain on the reference, and about where.
  double sure_gain_ = 0;
  std::vector<double> best_;
  /// The gain of the last end, if it was tight.
  double last_gain_ = 0;
  /// From the origin to the pulled node, in the last iterate.
  double distance_ = 0;

  /// The last extension, and the fraction of the way from the reference to it over which everything
  /// fits.
  std::vector<double> x_;
  double share_ = 0;
  std::vector<double> fitted_;
  std::vector<double> errors_;
  std::vector<Violator> violators_;
};

}  // namespace linf
