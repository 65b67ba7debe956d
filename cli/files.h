#pragma once

#include <optional>
#include <string>
#include <vector>

#include "command.h"

namespace linf::cli {

/// The paths of one run, checked before its work so that a long solve is never lost to a typo.
class Files {
 public:
  /// The command's own input: the one that its main output may be named to replace.
  void reads(const Path& path) { input_ = path; }
  void also_reads(const std::optional<Path>& path);

  /// Each throws an Error if the path cannot be written, or would replace an input or an earlier
  /// output. Unset paths pass.
  void check_output(const std::optional<Path>& path, bool may_be_folder);
  void check_side_output(const std::string& flag, const std::optional<Path>& path);

 private:
  void check(const Path& path, bool may_be_folder);

  Path input_;
  std::vector<Path> other_inputs_;
  std::vector<Path> outputs_;
};

/// The name of the file or folder, with or without a trailing separator.
std::string last_part(const Path& path);

}  // namespace linf::cli
