// Proved boxes: their fields and their functions.
#include <numeric>

#include "call.h"

namespace linf::bindings {

void fields(auto& visit, BoundsResult& of) {
  fields(visit, static_cast<Summary&>(of));
  visit("cameras", of.cameras);
  visit("points", of.points);
  visit("noise", of.noise);
  visit("gauge", of.gauge);
  visit("open_ends", of.open_ends);
  visit("unproved_ends", of.unproved_ends);
  visit("loose_ends", of.loose_ends);
  visit("scene", of.scene);
  visit("certificate", of.certificate);
}

namespace {

/// An empty list and a missing one look alike here, so "all" is an argument of its own.
std::vector<int> wanted_indices(Call& in, std::string_view name, std::string_view all,
                                std::size_t count) {
  std::vector<int> indices = in.indices(name);
  if (!in.get_or(all, false)) return indices;
  indices.resize(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

Value call_bound_positions(Call& in) {
  const Scene scene = in.scene();
  BoundsRequest request{in.get<double>("noise"),
                        wanted_indices(in, "cameras", "all_cameras", scene.cameras.size()),
                        wanted_indices(in, "points", "all_points", scene.points.size())};
  if (const std::vector<int> gauge = in.indices("gauge"); gauge.size() == 2) {
    request.gauge = {gauge[0], gauge[1]};
  } else if (!gauge.empty()) {
    throw Error("gauge must name two cameras");
  }
  return in.give(
      bound_positions(scene, request, in.options(scene), in.get_or("known", KnownPositions())));
}

Value call_write_bounds_report(Call& in) {
  write_report(in.path(), in.model(), in.get<BoundsResult>("result"),
               in.get_or("options", ReportOptions()));
  return {};
}

}  // namespace

Functions bounds_functions() {
  return {{"bound_positions", call_bound_positions},
          {"write_bounds_report", call_write_bounds_report}};
}

}  // namespace linf::bindings
