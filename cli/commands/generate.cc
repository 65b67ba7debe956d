#include "linf/generate.h"

#include "describe.h"
#include "model_flags.h"

namespace linf::cli {
namespace {

constexpr const char* kGenerateExamples = R"(Examples:
  linf generate scene.pmat
  linf generate drive.pmat.gz --layout forward --cameras 100 --points 20000 --seed 7
  linf generate dirty --format colmap-text --outlier-fraction 0.1 --min-track-length 4

The scene holds the true cameras and points. --json lists the gross errors.)";

class Generate : public Command {
 public:
  void declare(Flags& flags) override {
    flags.describe("Make a synthetic scene from a seed", kGenerateExamples);
    flags.positional("OUTPUT", output_, "With no known extension or --format, it is a pmat file");
    writer_.declare(flags);
    flags.group("Scene");
    flags.option("--layout", "NAME", "ring, sequence, forward or collection [ring]",
                 [this](const std::string& name) { options_.layout = parse_layout(name); });
    flags.value("--cameras", "N", options_.cameras, "[20]");
    flags.value("--points", "N", options_.points, "[1000]");
    flags.value("--observations", "N", options_.observations, "The exact total [about 6 a point]");
    flags.value("--min-track-length", "N", options_.min_track_length,
                "The fewest views of a point [2]");
    flags.value("--noise", "PX", options_.noise, "The standard deviation of each coordinate [0.5]");
    flags.value("--outlier-fraction", "FRACTION", options_.outlier_fraction,
                "The fraction of observations that are gross errors [0]");
    flags.value("--seed", "N", options_.seed, "[0]");
    console_.declare(flags);
  }

  Exit run() override {
    Files().check_output(output_, /*may_be_folder=*/true);
    GeneratedScene generated = generate_scene(options_);
    const Model model{.scene = std::move(generated.scene)};
    describe_size(model.scene, console_);
    console_.row("outliers", counted(generated.outliers.size(), "observation"));
    console_.json().add({{"outliers", generated.outliers}});
    writer_.write(output_, model, console_);
    console_.finish();
    return Exit::success;
  }

 private:
  Path output_;
  GenerateOptions options_;
  ModelWriter writer_;
  Console console_;
};

}  // namespace

std::unique_ptr<Command> generate_command() { return std::make_unique<Generate>(); }

}  // namespace linf::cli
