#include <fmt/format.h>

#include <algorithm>

#include "files.h"
#include "flags/option_flags.h"
#include "linf/report.h"
#include "output/describe.h"
#include "output/monitor.h"
#include "rotation_input.h"

namespace linf::cli {
namespace {

constexpr const char* kAveragingExamples = R"(Examples:
  linf average-rotations graph.g2o -o rotations.txt --certificate proof.json
  linf verify graph.g2o proof.json
  linf average-rotations database.db -o rotations.txt --outliers 5

The cost is the sum over the edges of |Rj - Rij Ri|^2, in the Frobenius norm.
Exit status: 0 proved to the tolerance, 1 stopped short of it, 2 bad usage or input.)";

class AverageRotations : public Command {
 public:
  void declare(Flags& flags) override {
    flags.describe("Rotations from relative ones, with a proved lower bound", kAveragingExamples);
    flags.positional("INPUT", input_,
                     "g2o, rows 'i j qw qx qy qz' with Rj = Rij Ri, or a COLMAP database");
    flags.value("-o,--output", "FILE", output_, "Write rows 'i qw qx qy qz', camera from world");
    declare_certificate(flags, certificate_);
    declare_report(flags, report_);
    declare_table(flags, options_);
    console_.declare(flags);
  }

  Exit run() override {
    Files files;
    files.also_reads(input_);
    files.check_output(output_, OutputKind::file);
    files.check_side_output("--certificate", certificate_);
    files.check_side_output("--report", report_);
    const AveragingResult result = average();
    describe(result);
    if (output_) {
      files.add_rotations(*output_, graph_, result);
      files.announce("output", *output_);
    }
    if (certificate_) files.add_proof(*certificate_, result.certificate);
    if (report_) files.add_report(*report_, report_page(result, {.title = last_part(input_)}));
    files.finish(result.status, console_);
    console_.finish();
    return result.status == Status::optimal ? Exit::success : Exit::fell_short;
  }

 private:
  AveragingResult average() {
    graph_ = read_relative_rotations(input_, options_.threads, console_);
    Monitor monitor(console_.quiet());
    return average_rotations(graph_, monitor.watch(options_));
  }

  void describe(const AveragingResult& result) {
    const ErrorStatistics errors = error_statistics(result.errors, result.removed);
    const auto cameras = static_cast<std::size_t>(
        std::ranges::count_if(result.parts, [](int part) { return part >= 0; }));
    console_.warn(result.warnings);
    describe_status(result.status, result.message, console_);
    console_.row("cost", format_upper_bound(result.cost));
    console_.row("lower bound", fmt::format("{}, proved{}", format_lower_bound(result.lower_bound),
                                            options_.outliers ? " for the edges kept" : ""));
    console_.row("error",
                 fmt::format("median {:.4g}, largest {:.4g} degrees", errors.median, errors.max));
    console_.row("used",
                 fmt::format("{}, {}", counted(cameras, "camera"), counted(errors.count, "edge")));
    if (options_.outliers) {
      console_.row("removed", counted(result.removed.size(), "edge") +
                                  "; that choice is not part of the proof");
    }
    console_.row("time", fmt::format("{:.3f} s", result.seconds));
    console_.json().update({{"cost", result.cost},
                            {"lower_bound", result.lower_bound},
                            {"median_error", errors.median},
                            {"max_error", errors.max},
                            {"cameras", cameras},
                            {"edges", errors.count},
                            {"removed", result.removed},
                            {"seconds", result.seconds}});
  }

  Path input_;
  std::optional<Path> output_;
  std::optional<Path> certificate_;
  std::optional<Path> report_;
  AveragingOptions options_;
  RotationGraph graph_;
  Console console_;
};

}  // namespace

std::unique_ptr<Command> average_rotations_command() {
  return std::make_unique<AverageRotations>();
}

}  // namespace linf::cli
