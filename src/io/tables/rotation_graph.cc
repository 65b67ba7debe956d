// Relative rotations. In g2o, "EDGE_SE3:QUAT i j x y z qx qy qz qw ..." is T_i^-1 T_j, where each T
// is world from body, so its rotation is the transpose of ours.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/message.h"
#include "io/pose.h"
#include "io/tables/table.h"
#include "io/text_writer.h"
#include "linf/error.h"
#include "linf/rotations.h"

namespace linf {
namespace io {
namespace {

class GraphBuilder {
 public:
  void add(std::int64_t first, std::int64_t second, const Eigen::Vector4d& wxyz,
           const Tokenizer& place) {
    if (first == second) place.fail(fmt::format("camera {} is paired with itself", first));
    if (!(std::abs(wxyz.norm() - 1) <= kStoredRotationTolerance)) {
      place.fail(fmt::format("the quaternion has length {:.4g}, and a rotation's has length 1",
                             wxyz.norm()));
    }
    Pose pose;
    pose.set_quaternion(wxyz);
    graph_.edges.push_back({.rotation = pose.rotation()});
    ends_.insert(ends_.end(), {first, second});
  }

  RotationGraph finish() && {
    std::vector<std::int64_t>& ids = graph_.ids = ends_;
    std::ranges::sort(ids);
    ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
    graph_.cameras = static_cast<int>(ids.size());
    auto end = ends_.begin();
    for (RelativeRotation& edge : graph_.edges) {
      for (int* camera : {&edge.first, &edge.second}) {
        *camera = static_cast<int>(std::ranges::lower_bound(ids, *end++) - ids.begin());
      }
    }
    return std::move(graph_);
  }

 private:
  RotationGraph graph_;
  std::vector<std::int64_t> ends_;
};

bool is_g2o(const InputFile& file) {
  Tokenizer in(file);
  if (in.at_end()) return false;
  return std::ranges::any_of(std::array{"VERTEX", "EDGE", "FIX", "PARAMS"},
                             [&](const char* tag) { return in.rest().starts_with(tag); });
}

RotationGraph g2o_graph(const InputFile& file) {
  GraphBuilder builder;
  Tokenizer in(file);
  for (in.keep_to_lines(); !in.at_end(); in.line()) {
    const std::string_view tag = in.word("a tag");
    if (tag == "EDGE_SE3:QUAT" || tag == "EDGE_SE2") {
      const auto first = in.integer<std::int64_t>("a vertex id");
      const auto second = in.integer<std::int64_t>("a vertex id");
      const auto motion = in.numbers<Eigen::Vector3d>("a translation");
      const Eigen::Vector4d xyzw =
          tag == "EDGE_SE2"
              ? Eigen::Vector4d(0, 0, std::sin(motion.z() / 2), std::cos(motion.z() / 2))
              : in.numbers<Eigen::Vector4d>("a quaternion");
      builder.add(first, second, {xyzw[3], -xyzw[0], -xyzw[1], -xyzw[2]}, in);
    } else if (tag.starts_with("EDGE") && tag.find("XY") == std::string_view::npos) {
      // Edges to landmarks hold no rotation. Any other may, and must not be lost in silence.
      in.fail(fmt::format("{} is not read; EDGE_SE3:QUAT and EDGE_SE2 are", excerpt(tag)));
    }
  }
  return std::move(builder).finish();
}

RotationGraph table_graph(InputFile file) {
  constexpr int kMostId = std::numeric_limits<int>::max();
  GraphBuilder builder;
  for (Table table(std::move(file), {"i j qw qx qy qz"}); table.next();) {
    const Row& row = table.row();
    const int first = row.whole(0, "a camera's number", 0, kMostId);
    const int second = row.whole(1, "a camera's number", 0, kMostId);
    builder.add(first, second, Eigen::Vector4d(&row.values[2]), row.place);
  }
  return std::move(builder).finish();
}

}  // namespace
}  // namespace io

RotationGraph read_rotation_graph(const std::filesystem::path& path,
                                  std::vector<std::string>* /*warnings*/) {
  return io::with_file_errors(path, [&] {
    io::InputFile file = io::read_text(path);
    RotationGraph graph = io::is_g2o(file) ? io::g2o_graph(file) : io::table_graph(std::move(file));
    if (graph.edges.empty()) io::fail(path, "it holds no relative rotation");
    return graph;
  });
}

void write_rotations(const std::filesystem::path& path, const RotationGraph& graph,
                     const AveragingResult& result) {
  graph.validate();
  if (std::ssize(result.rotations) != graph.cameras || std::ssize(result.parts) != graph.cameras) {
    throw Error("the result must have a rotation and a part for each camera of the graph");
  }
  io::TextWriter out;
  for (int camera = 0; camera < graph.cameras; ++camera) {
    if (result.parts[camera] < 0) continue;
    io::Pose pose;
    pose.set_rotation(result.rotations[camera]);
    out.line(graph.ids.empty() ? camera : graph.ids[camera], pose.quaternion());
  }
  write_file(path, out.take());
}

}  // namespace linf
