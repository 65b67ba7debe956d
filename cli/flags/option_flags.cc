#include "flags/option_flags.h"

namespace linf::cli {
namespace {

std::string value_name(const std::string& unit) { return unit == "px" ? "PX" : "DEGREES"; }

}  // namespace

void declare_norm(Flags& flags, Norm& norm) {
  flags.option("--norm", "NORM", "How one residual is measured: l2, l1 or box [l2]",
               [&norm](const std::string& name) { norm = parse_norm(name); });
}

void declare_resources(Flags& flags, int& threads, std::optional<double>& time_limit) {
  flags.value("--threads", "N", threads, "The result does not depend on it [all cores]");
  flags.value("--time-limit", "S", time_limit, "Stop after S seconds with the best answer so far");
}

void declare_certificate(Flags& flags, std::optional<Path>& path) {
  flags.value("--certificate", "FILE", path, "Write the proofs, for 'linf verify'");
}

void declare_report(Flags& flags, std::optional<Path>& path) {
  flags.value("--report", "FILE.html", path, "Write a visual report that needs no network");
}

void declare_limits(Flags& flags, Options& options, const std::string& unit) {
  flags.value("--tolerance", value_name(unit), options.tolerance,
              "Stop once the error is this close to the lower bound [0.001]");
  flags.value("--max-depth-ratio", "D", options.max_depth_ratio,
              "The largest depth is at most D times the smallest [1e6]");
  declare_resources(flags, options.threads, options.time_limit);
}

void declare_search(Flags& flags, Options& options) {
  SearchOptions& search = options.search;
  flags.group("Search, for the named algorithms");
  // Flags apply in the order of their declaration, so those below override this one.
  flags.toggle("--paper-settings", "Start at 50 in [0, 100], with eps1 0.01 and sigma 1e6",
               [&search] { search = SearchOptions::paper(); });
  flags.value("--search-start", "GAMMA", search.start, "The first gamma tried");
  flags.value("--search-upper", "GAMMA", search.upper, "A guess that the optimum is at most this");
  flags.value("--search-w-tolerance", "EPS", search.w_tolerance,
              "Stop once |w(gamma)| is this small, even with the bracket open");
  flags.value("--search-sigma", "SIGMA", search.sigma,
              "A bound on every depth, for Gugat's method");
  flags.toggle("--literal", "Run the algorithm exactly as the paper prints it, with no safeguards",
               [&search] { search.literal = true; });
}

void declare_options(Flags& flags, Options& options, const std::string& unit) {
  flags.group("Solving");
  declare_norm(flags, options.norm);
  flags.option("--algorithm", "NAME",
               "auto, bisection, parametric-bisection, brent, dinkelbach,\n"
               "scaled-dinkelbach, dual-dinkelbach, gugat or active-set [auto]",
               [&options](const std::string& name) { options.algorithm = parse_algorithm(name); });
  declare_limits(flags, options, unit);
  flags.toggle("--no-polish", "Keep the raw optimum, not the one of least squared error",
               [&options] { options.polish = false; });
  flags.value("--outliers", value_name(unit), options.outliers,
              "Remove outliers until the rest fit within this error");
  flags.option(
      "--outlier-method", "NAME",
      "slack: fast, a heuristic; support: each removed set provably\nholds an outlier [slack]",
      [&options](const std::string& name) { options.outlier_method = parse_outlier_method(name); });
  flags.toggle("--conflicts",
               "With --outliers: prove how many must be wrong, by small sets\nthat cannot all fit",
               [&options] { options.conflicts = true; });
  declare_search(flags, options);
}

}  // namespace linf::cli
