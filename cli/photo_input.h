#pragma once

#include <optional>

#include "command.h"
#include "files.h"
#include "linf/features.h"
#include "output/console.h"

namespace linf::cli {

/// The flags and the files of 'reconstruct' for a folder or a video.
class PhotoInput {
 public:
  /// In the output folder of 'reconstruct'.
  static constexpr const char* kDatabaseName = "database.db";

  void declare(Flags& flags);
  /// Shields the photographs, the masks and the database from the other outputs of 'reconstruct'.
  void plan(const Path& input, const std::optional<Path>& output, Files& files) const;
  /// For an input that is a database. Throws an Error if any of the flags was given.
  void refuse_flags() const;
  [[nodiscard]] const PhotoOptions& options() const { return options_; }

 private:
  PhotoOptions options_;
};

/// match_photos, with a progress bar, and with its rows of the summary.
[[nodiscard]] MatchResult match_and_describe(const Path& input, const Path& database,
                                             const MatchOptions& options, Console& console);

}  // namespace linf::cli
