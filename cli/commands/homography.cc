#include "linf/homography.h"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "linf/tables.h"
#include "output/labels.h"
#include "solver_command.h"

namespace linf::cli {
namespace {

constexpr const char* kHomographyExamples = R"(Examples:
  linf homography matches.txt
  linf homography matches.csv --outliers 3 -o H.txt
  linf homography labelled.txt --label 1 --json

Matches count from 0, in the order of the file.)";

// The transfer error is the reprojection error of the point H x in the camera [I | 0].
std::vector<double> transfer_errors(const Matches& matches, const HomographyResult& result) {
  Scene scene{.cameras = {Camera()}};
  for (int k = 0; k < matches.first.rows(); ++k) {
    const Eigen::Vector3d first(matches.first(k, 0), matches.first(k, 1), 1);
    scene.points.emplace_back(result.second_from_first * first);
    scene.observations.push_back({0, k, matches.second.row(k).transpose()});
  }
  return reprojection_errors(scene, result.norm);
}

/// Turns indices into `rows` into row numbers of the file.
void number_by_rows(const std::vector<int>& rows, HomographyResult& result) {
  const auto renumber = [&](std::vector<int>& matches) {
    for (int& k : matches) k = rows[k];
  };
  const auto renumber_forces = [&](std::vector<Force>& forces) {
    for (Force& force : forces) force.observation = rows[force.observation];
  };
  renumber(result.support);
  renumber(result.removed);
  for (std::vector<int>& conflict : result.conflicts) renumber(conflict);
  renumber_forces(result.certificate.forces);
  for (DualSolution& conflict : result.certificate.conflicts) renumber_forces(conflict.forces);
  result.certificate.removed = result.removed;
}

class Homography : public SolverCommand {
 public:
  Homography() : SolverCommand("px", "match") {}

  void declare(Flags& flags) override {
    flags.describe("Fit a homography, with the error measured in the second image",
                   kHomographyExamples);
    flags.positional("MATCHES", input_,
                     "Text or CSV: rows 'x1 y1 x2 y2', or 'x1 y1 1 x2 y2 1 label'");
    flags.value("-o,--output", "FILE", output_, "Write the matrix, image 1 to image 2, as 3 rows");
    flags.value("--label", "K", label_, "Use only the matches with this label");
    declare_side_outputs(flags);
    declare_solver(flags);
  }

  Exit run() override {
    prepare(OutputKind::file);
    const Matches matches = read_matches(input_);
    const std::vector<int> rows = rows_with_label(matches, label_, input_);
    HomographyResult result = monitored([&](const Options& options) {
      return fit_homography(matches.first(rows, Eigen::indexing::all),
                            matches.second(rows, Eigen::indexing::all), options);
    });
    number_by_rows(rows, result);
    remove_other_rows(matches, rows, result.certificate);

    const std::vector<double> errors = transfer_errors(matches, result);
    Outcome outcome{.cameras = 2,
                    .points = rows.size() - result.removed.size(),
                    .errors = std::vector(errors.size(), std::numeric_limits<double>::quiet_NaN()),
                    .name = [&](int k) {
                      return fmt::format("match {} at ({:.6g}, {:.6g})", k, matches.second(k, 0),
                                         matches.second(k, 1));
                    }};
    for (const int k : rows) outcome.errors[k] = errors[k];
    summarise(result, outcome);

    const Eigen::Matrix3d& h = result.second_from_first;
    const bool solved = std::isfinite(result.max_error);
    std::string text;
    for (int i = 0; solved && i < 3; ++i) {
      console_.row(i == 0 ? "homography" : "",
                   fmt::format("{:<17.10g} {:<17.10g} {:.10g}", h(i, 0), h(i, 1), h(i, 2)));
      text += fmt::format("{} {} {}\n", h(i, 0), h(i, 1), h(i, 2));
    }
    console_.json().update({{"homography", solved ? Json{h.row(0), h.row(1), h.row(2)} : Json()}});
    write_outputs(result, outcome, text);
    write_proof(result, result.certificate);
    return finish(result);
  }

 private:
  std::optional<int> label_;
};

}  // namespace

std::unique_ptr<Command> homography_command() { return std::make_unique<Homography>(); }

}  // namespace linf::cli
