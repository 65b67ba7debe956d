#pragma once

#include "pipeline/match_run.h"

namespace linf::pipeline {

/// Unless the matches are ample already, builds a first model, and lets it say where more features
/// and matches would help. It leaves the settled images as they are. `may_add_pairs` allows pairs
/// that the first pass did not try.
void run_second_pass(MatchRun& run, bool may_add_pairs);

}  // namespace linf::pipeline
