// Homography and resection are one program, whose rows are in proof/projective_rows.h.
#include "problems/projective/projective_fit.h"

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <utility>

#include "base/indices.h"
#include "base/normalisation.h"
#include "fractional/general/sparse_program.h"
#include "problems/outcome.h"
#include "problems/projective/linear_fit.h"
#include "problems/solve.h"
#include "proof/conflict_bound.h"
#include "robust/consensus.h"

namespace linf {
namespace {

/// Relative singular values: where a matrix is refused, and where it draws a warning.
constexpr double kFlat = 1e-6;
constexpr double kNearlyFlat = 1e-3;

class Correspondences {
 public:
  Correspondences(Eigen::MatrixXd points, Eigen::MatrixXd pixels)
      : points_(std::move(points)), pixels_(std::move(pixels)), source_(points_), image_(pixels_) {}

  [[nodiscard]] int size() const { return static_cast<int>(points_.rows()); }
  [[nodiscard]] Problem problem() const {
    return width() == 3 ? Problem::homography : Problem::resection_matrix;
  }
  [[nodiscard]] Correspondences subset(const std::vector<int>& kept) const {
    return {points_(kept, Eigen::indexing::all), pixels_(kept, Eigen::indexing::all)};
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

  [[nodiscard]] ProgramRows rows(const Options& options) const {
    return projective_rows(points_, pixels_, source_, image_, options.norm,
                           options.max_depth_ratio);
  }

  /// The matrix that a point of the program stands for.
  [[nodiscard]] Eigen::MatrixXd matrix_at(std::span<const double> x) const {
    const auto local = Eigen::MatrixXd::Map(x.data(), width(), 3).transpose();
    return image_.given_from_local() * local * source_.local_from_given();
  }

  [[nodiscard]] std::vector<double> errors(const Eigen::MatrixXd& matrix, Norm norm) const {
    Eigen::MatrixXd homogeneous = Eigen::MatrixXd::Ones(size(), width());
    homogeneous.leftCols(points_.cols()) = points_;
    const Eigen::MatrixXd columns = matrix.transpose();
    const std::span rows(columns.data(), columns.size());
    std::vector<double> errors(size());
    for (int k = 0; k < size(); ++k)
      errors[k] = transfer_error(rows, homogeneous, pixels_, k, norm);
    return errors;
  }

  [[nodiscard]] Inliers consensus(Norm norm, double threshold, Deadline& deadline) const {
    const MatrixEstimator estimator(source_.homogeneous(points_), image_.homogeneous(pixels_),
                                    norm);
    Inliers found{{}, std::vector<double>(estimator.sizes().parameters)};
    found.kept = find_consensus(estimator, size(), threshold / image_.unit, found.x, deadline);
    return found;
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

/// Convex removal fails when most matches are wrong, so the estimate comes from sampling.
class SampledRemoval final : public OutlierRemoval {
 public:
  SampledRemoval(const Correspondences& matches, Program& program, const Options& options,
                 Deadline& deadline)
      : OutlierRemoval(program, options, deadline), matches_(matches) {}

 private:
  Inliers estimate() override {
    Inliers found = matches_.consensus(search().program().norm(), threshold(), search().deadline());
    // Matches that share one pixel all agree with a singular matrix.
    if (found.kept.empty() || !matches_.subset(found.kept).defect().empty())
      return OutlierRemoval::estimate();
    return readmit(std::move(found));
  }

  const Correspondences& matches_;
};

ProjectiveFit solve_matches(const Correspondences& matches, RunningSolve& run) {
  const Options options = with_headroom(run.options());
  SparseProgram program(matches.rows(options), run.deadline());
  Deadline& deadline = run.deadline();
  Selection selection;
  if (options.outliers) selection = SampledRemoval(matches, program, options, deadline).run();
  const Solution solution =
      options.outliers ? solve_inliers(program, selection, options, deadline, run.observer())
                       : solve_from({}, program, options, deadline, run.observer());
  ProjectiveFit fit{solution, {}, run.certify(solution, matches.problem(), solution.proof)};
  fit.certificate.conflicts = std::move(selection.conflicts);
  if (!solution.x.empty()) fit.matrix = matches.matrix_at(solution.x);
  return fit;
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
  ProjectiveFit fit = solve_matches(matches, run);
  state_conflicts(conflict_bounds(points, pixels, fit.certificate), fit.certificate, fit);
  if (fit.matrix.size() == 0) return fit;
  if (!fit.removed.empty()) {
    // Verifying normalises the kept matches alone, and so rounds differently.
    fit.lower_bound = std::min(fit.lower_bound, projective_bound(points, pixels, fit.certificate));
    fit.certificate.lower_bound = fit.lower_bound;
  }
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
