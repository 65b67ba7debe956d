#include "photo_input.h"

#include <fmt/format.h>

#include "flags/option_flags.h"
#include "linf/error.h"
#include "output/monitor.h"

namespace linf::cli {

void PhotoInput::declare(Flags& flags) { declare_table(flags, options_); }

void PhotoInput::plan(const Path& input, const std::optional<Path>& output, Files& files) const {
  if (!output)
    throw Error("a folder or a video needs --output, to keep its features and matches in");
  if (std::filesystem::is_directory(input)) {
    files.reads_images(input);
  } else {
    files.also_reads(input);
  }
  files.reads_images(options_.masks);
  files.also_reads(*output / kDatabaseName);
}

void PhotoInput::refuse_flags() const {
  if (options_ == PhotoOptions()) return;
  throw Error(
      "--masks, --pairs, --max-image-size and --max-features describe photographs, and the input "
      "is no folder or video");
}

MatchResult match_and_describe(const Path& input, const Path& database, const MatchOptions& options,
                               Console& console) {
  MatchResult result;
  {
    Monitor monitor(console.quiet());
    result = match_photos(input, database, monitor.watch(options));
  }
  console.warn(result.warnings);
  std::size_t features = 0;
  for (const DatabaseImage& image : result.database.images) features += image.keypoints.size();
  const std::size_t images = result.database.images.size();
  if (images > 0) {
    console.row("photographs", fmt::format("{}, of which {} new, with {} features each", images,
                                           result.extracted_images, features / images));
    console.row("matches",
                fmt::format("{}, in {:.3f} s", counted(result.database.pairs.size(), "pair"),
                            result.seconds));
  }
  console.row("database", database.string());
  Json stages = Json::object();
  for (const StageTime& stage : result.stages) stages[stage.stage] = stage.seconds;
  console.json()["matching"] = {{"database", database.string()},
                                {"images", images},
                                {"features", features},
                                {"pairs", result.database.pairs.size()},
                                {"extracted_images", result.extracted_images},
                                {"matched_pairs", result.matched_pairs},
                                {"seconds", result.seconds},
                                {"stages", stages}};
  return result;
}

}  // namespace linf::cli
