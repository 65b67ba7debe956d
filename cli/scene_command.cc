#include "scene_command.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "describe.h"

namespace linf::cli {

void SceneCommand::declare_files(Flags& flags, bool with_certificate) {
  flags.positional("INPUT", input_, ModelReader::kHelp);
  flags.value("-o,--output", "OUTPUT", output_, "Write the solved model");
  writer_.declare(flags);
  if (with_certificate) {
    flags.value("--certificate", "FILE", certificate_,
                "Write the proof of the lower bound, for 'linf verify'");
  }
  declare_report(flags);
}

void SceneCommand::declare_shared(Flags& flags) {
  reader_.declare(flags);
  declare_solver(flags);
}

Model SceneCommand::read() {
  reader_.list_inputs(files_);
  prepare(/*output_may_be_folder=*/true);
  files_.check_side_output("--certificate", certificate_);
  return reader_.read(input_, console_);
}

void SceneCommand::conclude(const Model& input, const Scene& solved, const Summary& summary,
                            const std::vector<bool>& used) {
  Outcome outcome{.errors = reprojection_errors(solved, summary.norm), .name = [&](int k) {
                    const Observation& seen = solved.observations[k];
                    return fmt::format("{}, point {}", camera_name(input, seen.camera), seen.point);
                  }};
  std::vector<int> left_out = summary.removed;
  for (std::size_t k = 0; k < used.size(); ++k) {
    if (!used[k]) left_out.push_back(static_cast<int>(k));
  }
  std::sort(left_out.begin(), left_out.end());
  left_out.erase(std::unique(left_out.begin(), left_out.end()), left_out.end());
  std::vector<bool> cameras(solved.cameras.size());
  std::vector<bool> points(solved.points.size());
  for (const int k : left_out) outcome.errors[k] = std::numeric_limits<double>::quiet_NaN();
  for (std::size_t k = 0; k < outcome.errors.size(); ++k) {
    if (std::isnan(outcome.errors[k])) continue;
    cameras[solved.observations[k].camera] = true;
    points[solved.observations[k].point] = true;
  }
  outcome.cameras = std::count(cameras.begin(), cameras.end(), true);
  outcome.points = std::count(points.begin(), points.end(), true);

  Model output = input;
  output.scene = solved;
  outcome.max_raw_error = max_raw_error(output, summary.norm, left_out);
  summarise(summary, outcome);
  if (should_write(summary)) writer_.write(*output_, output, console_, summary.removed);
  if (report_) write_report(*report_, input, solved, summary, report_options());
}

void SceneCommand::write_proof(const Certificate& certificate) {
  if (!certificate_) return;
  write_certificate(*certificate_, certificate);
  console_.row("certificate", certificate_->string());
}

}  // namespace linf::cli
