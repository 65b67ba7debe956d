#include "linf/generate.h"

#include <fmt/format.h>

#include "flags/model_flags.h"
#include "flags/option_flags.h"
#include "linf/error.h"
#include "linf/photos.h"
#include "output/describe.h"

namespace linf::cli {
namespace {

constexpr const char* kGenerateExamples = R"(Examples:
  linf generate scene.pmat
  linf generate drive.pmat.gz --layout forward --cameras 100 --points 20000 --seed 7
  linf generate dirty --format colmap-text --outlier-fraction 0.1 --min-track-length 4
  linf generate matches.db --false-pairs 0.1 --outlier-fraction 0.05
  linf generate photos --photos --cameras 12

The scene holds the true cameras and points. --json lists the gross errors. A name that ends in .db
gets a COLMAP database, with the truth beside it as the model NAME.truth. Only what this command
made, and nothing has changed since, is ever replaced.)";

class Generate : public Command {
 public:
  void declare(Flags& flags) override {
    flags.describe("Make a synthetic scene from a seed", kGenerateExamples);
    flags.toggle("--photos",
                 "Render photographs into the folder OUTPUT, with OUTPUT.truth beside it",
                 [this] { photos_ = true; });
    flags.positional("OUTPUT", output_, "With no known extension or --format, it is a pmat file");
    writer_.declare(flags);
    declare_table(flags, options_);
    declare_table(flags, matching_);
    console_.declare(flags);
  }

  Exit run() override {
    files_.replace_only_generated();
    if (!photos_ && output_.extension() == ".db" && !writer_.has_format()) return make_database();
    if (matching_.false_pair_fraction != 0 || matching_.guessed_lens) {
      throw Error("--false-pairs and --guessed-lens go only with an output that ends in .db");
    }
    if (photos_) return make_photos();
    files_.check_output(output_, OutputKind::model);
    GeneratedScene generated = generate_scene(options_);
    const Model model{.scene = std::move(generated.scene)};
    describe_size(model.scene, console_);
    console_.row("outliers", counted(generated.outliers.size(), "observation"));
    console_.json().update({{"outliers", generated.outliers}});
    writer_.write(output_, model, files_);
    files_.finish(Status::converged, console_);
    console_.finish();
    return Exit::success;
  }

 private:
  Exit make_database() {
    const Path truth = Path(output_).replace_extension(".truth");
    files_.check_output(output_, OutputKind::file);
    files_.check_output(truth, OutputKind::model);
    const GeneratedDatabase generated = generate_database(options_, matching_);
    const Database& database = generated.database;
    std::size_t matches = 0;
    for (const ImagePair& pair : database.pairs) matches += pair.matches.size();
    describe_size(generated.truth.scene, console_);
    console_.row("pairs", fmt::format("{}, of which {} are false, with {}", database.pairs.size(),
                                      generated.false_pairs.size(), counted(matches, "match")));
    console_.json().update({{"pairs", database.pairs.size()},
                            {"false_pairs", generated.false_pairs.size()},
                            {"matches", matches}});
    files_.add_database(output_, database);
    files_.announce("output", output_);
    files_.add_model(truth, generated.truth);
    files_.announce("truth", truth);
    files_.finish(Status::converged, console_);
    console_.finish();
    return Exit::success;
  }

  Exit make_photos() {
    if (writer_.has_format()) throw Error("--format does not go with --photos");
    const Path truth = (output_.has_filename() ? Path(output_) : output_.parent_path()) += ".truth";
    files_.check_output(truth, OutputKind::model);
    const GeneratedPhotos generated = generate_photos(options_);
    for (std::size_t i = 0; i < generated.files.size(); ++i)
      files_.add_file(output_ / generated.truth.image_names[i], generated.files[i]);
    if (const Path next = output_ / fmt::format("{:05}.jpg", generated.files.size()); exists(next))
      console_.warn(fmt::format("{} and any after it are from an earlier run, and not in the truth",
                                next.string()));
    console_.row("scene", counted(generated.files.size(), "photograph"));
    console_.json()["cameras"] = generated.files.size();
    files_.announce("output", output_);
    files_.add_model(truth, generated.truth);
    files_.announce("truth", truth);
    files_.finish(Status::converged, console_);
    console_.finish();
    return Exit::success;
  }

  Path output_;
  bool photos_ = false;
  GenerateOptions options_;
  MatchingOptions matching_;
  ModelWriter writer_;
  Console console_;
  Files files_;
};

}  // namespace

std::unique_ptr<Command> generate_command() { return std::make_unique<Generate>(); }

}  // namespace linf::cli
