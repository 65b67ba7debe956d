#include "flags/model_flags.h"
#include "output/describe.h"

namespace linf::cli {
namespace {

constexpr const char* kConvertExamples = R"(Examples:
  linf convert sparse/0 scene.pmat
  linf convert sparse/0 as_text --format colmap-text
  linf convert scene.nvm points.ply --principal-point 1416,1064

A warning names whatever the new format cannot hold.)";

class Convert : public Command {
 public:
  void declare(Flags& flags) override {
    flags.describe("Write a model in another format", kConvertExamples);
    flags.positional("INPUT", input_, ModelReader::kHelp);
    flags.positional("OUTPUT", output_, "A file, or a folder for COLMAP");
    writer_.declare(flags);
    reader_.declare(flags);
    console_.declare(flags);
  }

  Exit run() override {
    Files files;
    files.reads(input_);
    reader_.list_inputs(files);
    files.check_output(output_, OutputKind::model);
    const Model model = reader_.read(input_, console_);
    describe_size(model.scene, console_);
    writer_.write(output_, model, files);
    files.finish(Status::converged, console_);
    console_.finish();
    return Exit::success;
  }

 private:
  Path input_;
  Path output_;
  ModelReader reader_;
  ModelWriter writer_;
  Console console_;
};

}  // namespace

std::unique_ptr<Command> convert_command() { return std::make_unique<Convert>(); }

}  // namespace linf::cli
