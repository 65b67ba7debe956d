#include "flags/option_flags.h"
#include "linf/error.h"
#include "output/describe.h"
#include "photo_input.h"

namespace linf::cli {
namespace {

constexpr const char* kMatchExamples = R"(Examples:
  linf match photos -o database.db
  linf match walk.mp4 -o scene/database.db --max-features 4096

The database is COLMAP's. A later run keeps what it has of the files that have not changed.
A video's frames go to images/ beside it.
Exit status: 0 some images match, 1 none do or the run was stopped, 2 bad usage or input.)";

class Match : public Command {
 public:
  void declare(Flags& flags) override {
    flags.describe("From photographs or a video to features and verified matches", kMatchExamples);
    flags.positional("PHOTOS", input_, "A folder, with its subfolders, or a video");
    flags.value("-o,--output", "DATABASE", output_, "Make or update this database");
    console_.declare(flags);
    declare_table(flags, options_);
  }

  Exit run() override {
    if (!output_) throw Error("match needs --output, for the database");
    const MatchResult result = match_and_describe(input_, *output_, options_, console_);
    describe_status(result.status, result.message, console_);
    console_.finish();
    return result.status == Status::converged ? Exit::success : Exit::fell_short;
  }

 private:
  Path input_;
  std::optional<Path> output_;
  MatchOptions options_;
  Console console_;
};

}  // namespace

std::unique_ptr<Command> match_command() { return std::make_unique<Match>(); }

}  // namespace linf::cli
