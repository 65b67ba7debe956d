#include "rotation_input.h"

#include <fmt/format.h>

#include "linf/error.h"

namespace linf::cli {

RotationGraph read_relative_rotations(const Path& path, int threads, Console& console) {
  if (!is_database(path)) {
    std::vector<std::string> warnings;
    RotationGraph graph = read_rotation_graph(path, &warnings);
    console.warn(warnings);
    return graph;
  }
  const ViewGraphOptions options{.all_pairs = true};
  const RunControl run(threads);
  const Database database = verify_matches(read_database(path), options, run);
  console.warn(database.warnings);
  ViewGraph view_graph = estimate_view_graph(database, options, run);
  if (view_graph.poses.empty()) {
    throw Error(fmt::format("{}: no pair has {} verified matches: run a matcher first",
                            path.string(), options.min_matches));
  }
  return std::move(view_graph.rotations);
}

}  // namespace linf::cli
