#include <fmt/format.h>

#include "flags/known_flags.h"
#include "linf/error.h"
#include "linf/known_rotations.h"
#include "scene_command.h"

namespace linf::cli {
namespace {

constexpr const char* kSolveExamples = R"(Examples:
  linf solve sparse/0 -o solved --certificate proof.json --report report.html
  linf solve sparse/0 -o solved --outliers 4
  linf solve sparse/0 -o solved --fixed-cameras a.jpg,b.jpg --centre-boxes gps.csv
  linf solve scene.pmat --norm l1 --algorithm gugat --json)";

class Solve : public SceneCommand {
 public:
  void declare(Flags& flags) override {
    flags.describe("Known rotations: find the camera centres and the points", kSolveExamples);
    declare_files(flags);
    known_.declare(flags);
    declare_shared(flags);
  }

  Exit run() override {
    known_.list_inputs(files_);
    Model model = read();
    const KnownPositions known = known_.read(model, console_);
    if (known.empty()) {
      require_a_track(model.scene, input_);
    } else {
      console_.row("known", to_string(known));
    }
    const KnownRotationsResult result = monitored(
        [&](const Options& options) { return solve_known_rotations(model.scene, options, known); });
    if (result.status == Status::degenerate && result.parts.empty() && result.removed.empty()) {
      throw Error(fmt::format("{}: {}", input_.string(), result.message));
    }
    conclude(model, result.scene, result);
    write_proof(result, result.certificate);
    describe_parts(result.parts);
    return finish(result);
  }

 private:
  void describe_parts(const std::vector<PartResult>& parts) {
    constexpr std::size_t kShown = 6;
    std::vector<Json> list;
    for (const PartResult& part : parts) {
      if (parts.size() > 1 && list.size() < kShown) {
        console_.row(
            fmt::format("part {} of {}", list.size() + 1, parts.size()),
            fmt::format("{}, {} to {} px, {}, {}", to_string(part.status),
                        format_lower_bound(part.lower_bound), format_upper_bound(part.max_error),
                        counted(part.cameras, "camera"), counted(part.points, "point")));
      }
      list.push_back(Json::object({{"status", to_string(part.status)},
                                   {"max_error", part.max_error},
                                   {"lower_bound", part.lower_bound},
                                   {"cameras", part.cameras},
                                   {"points", part.points},
                                   {"observations", part.observations}}));
    }
    console_.json().update({{"parts", list}});
  }

  KnownFlags known_;
};

}  // namespace

std::unique_ptr<Command> solve_command() { return std::make_unique<Solve>(); }

}  // namespace linf::cli
