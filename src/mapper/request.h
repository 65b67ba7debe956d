// The arguments of reconstruct, checked and put as the stages take them.
#pragma once

#include <string>
#include <vector>

#include "linf/reconstruct.h"

namespace linf {

struct Request {
  /// Throws an Error for a bad option, a database that lacks a step, or a job too large for memory.
  Request(const Database& database, const ReconstructOptions& given, const RunControl& run);

  /// They exclude the images that are not named, and have the poses of the first of `starts`.
  ModelOptions options;
  /// ReconstructOptions::from_models.
  std::vector<Model> starts;
  std::vector<std::string> warnings;
};

}  // namespace linf
