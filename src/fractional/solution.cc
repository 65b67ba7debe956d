#include "fractional/solution.h"

#include <fmt/format.h>

namespace linf {

std::string describe_nothing_kept(double threshold) {
  return fmt::format("No observations were found that fit together within {}.", threshold);
}

std::string describe(Status status, double tolerance) {
  switch (status) {
    case Status::optimal:
      return fmt::format("The largest error is proved to be within {} of the optimum.", tolerance);
    case Status::time_limit:
      return "The time limit ran out; this is the best solution so far.";
    case Status::cancelled:
      return "Cancelled; this is the best solution so far.";
    case Status::stopping_rule:
      return "The stopping rule on w was met before the bracket closed.";
    case Status::stalled:
      return fmt::format("Rounding error kept the bracket from closing to {}.", tolerance);
    default:
      return {};
  }
}

}  // namespace linf
