// Homography and resection are one program, whose rows are in proof/projective_rows.h.
#include "problems/projective/projective_fit.h"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <utility>

#include "base/indices.h"
#include "base/normalisation.h"
#include "fractional/general/sparse_program.h"
#include "problems/outcome.h"
#include "problems/projective/linear_fit.h"
#include "problems/solve.h"
#include "robust/consensus.h"

namespace linf {
namespace {

constexpr double kFlat = 1e-6;
constexpr double kNearlyFlat = 1e-3;

class Correspondences {
 public:
  Correspondences(Eigen::MatrixXd points, Eigen::MatrixXd pixels)
      : points_(std::move(points)), pixels_(std::move(pixels)), source_(points_), image_(pixels_) {}

  [[nodiscard]] int size() const { return static_cast<int>(points_.rows()); }
  [[nodiscard]] Correspondences subset(const std::vector<int>& kept) const {
    return {points_(kept, Eigen::all), pixels_(kept, Eigen::all)};
  }

  /// Why the matches cannot determine a matrix, or nothing.
  [[nodiscard]] std::string defect() const {
    if (size() < minimal_matches(width())) {
      return fmt::format("Too few matches: {} needs {}, and there are {}.", name(),
                         minimal_matches(width()), size());
    }
    if (thickness(source_.homogeneous(points_)) < kFlat) {
      return fmt::format("The points are {}, so they do not determine {}.", flat(), name());
    }
    if (thickness(image_.homogeneous(pixels_)) < kFlat) {
      return fmt::format("The pixels are collinear, so they do not determine {}.", name());
    }
    return {};
  }

  [[nodiscard]] ProjectiveFit solve(const Options& options, RunningSolve& run) const {
    SparseProgram program(
        projective_rows(points_, pixels_, source_, image_, options.norm, options.max_depth_ratio));
    const Solution solution =
        linf::solve(program, with_headroom(options), run.deadline(), run.observer());
    ProjectiveFit fit{solution, {}};
    if (solution.x.empty()) return fit;
    const auto local = Eigen::MatrixXd::Map(solution.x.data(), width(), 3).transpose();
    fit.matrix = image_.given_from_local() * local * source_.local_from_given();
    return fit;
  }

  [[nodiscard]] std::vector<double> errors(const Eigen::MatrixXd& matrix, Norm norm) const {
    Eigen::MatrixXd homogeneous = Eigen::MatrixXd::Ones(size(), width());
    homogeneous.leftCols(points_.cols()) = points_;
    return transfer_errors(matrix, homogeneous, pixels_, norm);
  }

  [[nodiscard]] std::vector<int> consensus(Norm norm, double threshold) const {
    return sample_consensus(source_.homogeneous(points_), image_.homogeneous(pixels_), norm,
                            threshold / image_.unit);
  }

  /// Whether other matrices map the points to nearly the same pixels as the fitted one.
  void warn_if_loose(ProjectiveFit& fit) const {
    const Eigen::MatrixXd points = source_.homogeneous(points_);
    Eigen::MatrixXd mapped =
        points * (image_.local_from_given() * fit.matrix * source_.given_from_local()).transpose();
    mapped = mapped.array().colwise() / mapped.col(2).eval().array();
    if (NullSpace(linear_equations(points, mapped)).second_smallest > kNearlyFlat) return;
    fit.warnings.push_back(fmt::format(
        "The points, or all but one, are nearly {}: very different matrices fit them as well.",
        flat()));
  }

 private:
  [[nodiscard]] int width() const { return static_cast<int>(points_.cols()) + 1; }
  [[nodiscard]] const char* name() const { return width() == 3 ? "a homography" : "a 3x4 matrix"; }
  [[nodiscard]] const char* flat() const { return width() == 3 ? "collinear" : "coplanar"; }

  Eigen::MatrixXd points_;
  Eigen::MatrixXd pixels_;
  Normalisation source_;
  Normalisation image_;
};

/// Convex removal fails when most matches are wrong. If sampling finds a larger set that fits,
/// that set is solved instead, and grown by whatever then fits too.
void keep_more_by_sampling(const Correspondences& matches, double threshold, RunningSolve& run,
                           ProjectiveFit& fit) {
  const Norm norm = run.options().norm;
  std::vector<int> set = matches.consensus(norm, threshold);
  while (set.size() + fit.removed.size() > static_cast<std::size_t>(matches.size())) {
    const Correspondences subset = matches.subset(set);
    if (!subset.defect().empty()) return;
    Options options = run.options();
    options.outliers.reset();
    ProjectiveFit better = subset.solve(options, run);
    if (better.status != Status::optimal || better.max_error > threshold) return;
    for (int& index : better.support) index = set[index];
    better.removed = complement(set, matches.size());
    better.subproblems += fit.subproblems;
    better.newton_steps += fit.newton_steps;
    fit = std::move(better);
    set = within(matches.errors(fit.matrix, norm), threshold);
  }
}

}  // namespace

ProjectiveFit fit_projective(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels,
                             RunningSolve& run) {
  const Options& options = run.options();
  validate_matches(points, pixels);
  const Correspondences matches(points, pixels);
  if (const std::string defect = matches.defect(); !defect.empty()) {
    return {run.refusal(Status::degenerate, defect), {}};
  }
  ProjectiveFit fit = matches.solve(options, run);
  if (options.outliers && options.outlier_method == OutlierMethod::slack && !interrupted(fit)) {
    keep_more_by_sampling(matches, *options.outliers, run, fit);
  }
  if (fit.matrix.size() == 0) return fit;
  run.finish(fit, matches.errors(fit.matrix, options.norm));
  const Correspondences kept = matches.subset(complement(fit.removed, matches.size()));
  if (const std::string defect = kept.defect(); !defect.empty()) {
    fit.status = Status::degenerate;
    fit.message = "Outlier removal left too little. " + defect;
  } else {
    kept.warn_if_loose(fit);
  }
  return fit;
}

}  // namespace linf
