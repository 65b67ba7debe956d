#pragma once

#include <optional>

#include "command.h"
#include "files.h"
#include "linf/features.h"
#include "output/console.h"

namespace linf::cli {

/// The flags and the summary of matching photographs, for 'match' and 'reconstruct'.
class PhotoInput {
 public:
  /// In the output folder of 'reconstruct'.
  static constexpr const char* kDatabaseName = "database.db";

  void declare(Flags& flags);
  /// Shields the photographs, the masks and the database from the other outputs of 'reconstruct'.
  void plan(const Path& input, const std::optional<Path>& output, Files& files) const;
  /// For an input that is a database. Throws an Error if any of the flags was given.
  void refuse_flags() const;

  [[nodiscard]] MatchResult match(const Path& input, const Path& database, int threads,
                                  std::optional<double> time_limit, Console& console) const;

 private:
  PhotoOptions options_;
};

}  // namespace linf::cli
