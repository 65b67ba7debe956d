// The results of `linf compare`, and the forms that they are printed in.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "linf/summary.h"
#include "output/json.h"

namespace linf::cli {

/// Every chosen algorithm on one input in one norm. An interrupt may leave the last one short.
struct Comparison {
  std::string input;
  std::size_t cameras = 0;
  std::size_t points = 0;
  std::size_t observations = 0;
  Norm norm = Norm::l2;
  std::vector<Summary> runs;
};

/// The paper's "f": the run neither reached the tolerance nor met its stopping rule.
bool failed(const Summary& run);

std::string to_table(const std::vector<Comparison>& comparisons);
std::string to_markdown(const std::vector<Comparison>& comparisons);
std::string to_csv(const std::vector<Comparison>& comparisons);
/// A list with an object per run, traces included.
Json to_json(const std::vector<Comparison>& comparisons);

}  // namespace linf::cli
