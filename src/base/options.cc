#include "linf/options.h"

#include <fmt/format.h>

#include <cmath>

#include "base/names.h"
#include "linf/summary.h"

namespace linf {
namespace {

constexpr Names<Norm, 3> kNorms{"norm", {"l2", "l1", "box"}};
constexpr Names<Algorithm, 9> kAlgorithms{
    "algorithm",
    {"auto", "bisection", "parametric-bisection", "brent", "dinkelbach", "scaled-dinkelbach",
     "dual-dinkelbach", "gugat", "active-set"}};
constexpr Names<OutlierMethod, 2> kOutlierMethods{"outlier method", {"slack", "support"}};
constexpr Names<Status, 11> kStatuses{
    "status",
    {"not_solved", "optimal", "time_limit", "cancelled", "stalled", "stopping_rule", "infeasible",
     "not_attained", "degenerate", "failed", "converged"}};

void require_above(std::string_view field, std::optional<double> value, double floor) {
  if (value && !(std::isfinite(*value) && *value > floor)) {
    throw Error(fmt::format("{} must be a finite number above {}, not {}", field, floor, *value));
  }
}

}  // namespace

SearchOptions SearchOptions::paper() {
  return {.start = 50, .upper = 100, .w_tolerance = 0.01, .sigma = 1e6};
}

void Options::validate() const {
  require_above("tolerance", tolerance, 0);
  require_above("max_depth_ratio", max_depth_ratio, 1);
  require_above("outliers", outliers, 0);
  require_above("search.start", search.start, 0);
  require_above("search.upper", search.upper, 0);
  require_above("search.w_tolerance", search.w_tolerance, 0);
  require_above("search.sigma", search.sigma, 0);
  if (conflicts && !outliers) {
    throw Error("conflicts needs outliers, the error that the rest must fit within");
  }
  if (search.literal && (algorithm == Algorithm::automatic || algorithm == Algorithm::active_set)) {
    throw Error(fmt::format(
        "literal runs an algorithm as the paper prints it, and the paper does not print {}; choose "
        "bisection, parametric-bisection, brent, dinkelbach, scaled-dinkelbach, dual-dinkelbach or "
        "gugat",
        to_string(algorithm)));
  }
  if (threads < 0) throw Error(fmt::format("threads must be 0 or more, not {}", threads));
  if (time_limit && !(*time_limit >= 0)) {
    throw Error(fmt::format("time_limit must be 0 or more, not {}", *time_limit));
  }
}

std::string_view to_string(Norm norm) { return kNorms.of(norm); }
std::string_view to_string(Algorithm algorithm) { return kAlgorithms.of(algorithm); }
std::string_view to_string(OutlierMethod method) { return kOutlierMethods.of(method); }
std::string_view to_string(Status status) { return kStatuses.of(status); }

Norm parse_norm(std::string_view name) { return kNorms.parse(name); }
Algorithm parse_algorithm(std::string_view name) { return kAlgorithms.parse(name); }
OutlierMethod parse_outlier_method(std::string_view name) { return kOutlierMethods.parse(name); }

std::vector<Algorithm> all_algorithms() {
  std::vector<Algorithm> algorithms;
  for (std::size_t i = 0; i < kAlgorithms.names.size(); ++i) {
    algorithms.push_back(static_cast<Algorithm>(i));
  }
  return algorithms;
}

}  // namespace linf
