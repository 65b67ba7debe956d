// Relative rotations. In g2o, "EDGE_SE3:QUAT i j x y z qx qy qz qw ..." is T_i^-1 T_j, where each T
// is world from body, so its rotation is the transpose of ours.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "io/message.h"
#include "io/tables/table.h"
#include "io/text_writer.h"
#include "linf/error.h"
#include "linf/outputs.h"
#include "linf/rotations.h"
#include "scene/pose.h"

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

// Where a tag starts in a field. If a file without a final newline was joined to another, a number
// comes before it.
std::size_t find_g2o_tag(const std::string& field) {
  const auto is_numeric = [](char c) { return c <= '9' || c == 'e'; };
  const std::size_t start = std::ranges::find_if_not(field, is_numeric) - field.begin();
  if (start == field.size()) return std::string::npos;
  const std::string lower = lowercase(field);
  return std::min({lower.find("edge_"), lower.find("vertex_"), lower.find("params_"),
                   field.find("EDGE"), field.find("VERTEX"), field.find("FIX")});
}

// The records of a line, each a tag and its numbers.
std::vector<Fields> g2o_records(std::string_view line) {
  Fields fields = likeliest_split(line.substr(0, line.find('#')));
  std::erase_if(fields, [](const std::string& field) { return field.empty(); });
  std::vector<Fields> records;
  for (std::size_t i = fields.size(); i-- > 0;) {
    const std::size_t tag = find_g2o_tag(fields[i]);
    if (tag == std::string::npos || (tag == 0 && i == 0)) continue;
    records.emplace_back(fields.begin() + static_cast<std::ptrdiff_t>(i), fields.end())[0].erase(
        0, tag);
    fields[i].resize(tag);
    fields.resize(tag > 0 ? i + 1 : i);
  }
  if (!fields.empty()) records.push_back(std::move(fields));
  std::ranges::reverse(records);
  return records;
}

// Whether a tag comes before any row of a table.
bool is_g2o(const InputFile& file) {
  Tokenizer in(file);
  while (const std::optional<std::string_view> line = next_line(in)) {
    if (comment_in(*line)) continue;
    for (const Fields& record : g2o_records(*line)) {
      const std::size_t numbers = count_numbers(record);
      if (find_g2o_tag(record[0]) == 0 && numbers > 0 && numbers + 1 == record.size()) return true;
      if (numbers >= 3 && 2 * numbers > record.size()) return false;
    }
  }
  return false;
}

void add_g2o_edge(const Fields& record, bool is_planar, Tokenizer& in, GraphBuilder& builder) {
  // The tag, two ids, a pose, and then the upper triangle of an information matrix.
  const std::size_t least = is_planar ? 6 : 10;
  const std::size_t most = least + (is_planar ? 6 : 21);
  if (record.size() < least || record.size() > most)
    in.fail(fmt::format("{} has {}, where {} are expected", record[0],
                        counted(record.size() - 1, "number"), most - 1));
  const auto number = [&](std::size_t i) { return in.number_in(record[i], "a number"); };
  const auto id = [&](std::size_t i) {
    return static_cast<std::int64_t>(
        in.whole_number_in(record[i], "a vertex id", std::numeric_limits<std::int64_t>::max()));
  };
  for (std::size_t i = 3; i < 6; ++i) number(i);
  builder.add(id(1), id(2),
              is_planar ? Eigen::Vector4d(std::cos(number(5) / 2), 0, 0, -std::sin(number(5) / 2))
                        : Eigen::Vector4d(number(9), -number(6), -number(7), -number(8)),
              in);
}

RotationGraph g2o_graph(const InputFile& file, std::vector<std::string>* warnings) {
  GraphBuilder builder;
  std::map<std::string, std::size_t> unused;
  Tokenizer in(file);
  while (const std::optional<std::string_view> line = next_line(in)) {
    if (comment_in(*line)) continue;
    if (line->find(';') != std::string_view::npos) in.trust_commas();
    for (const Fields& record : g2o_records(*line)) {
      const std::string tag = lowercase(record[0]);
      if (tag == "edge_se3:quat" || tag == "edge_se2") {
        add_g2o_edge(record, tag == "edge_se2", in, builder);
      } else if (tag.starts_with("vertex") || tag.starts_with("params") || tag == "fix" ||
                 count_numbers(record) < 3) {
        continue;  // No measurement, or a title.
      } else if (to_number(tag) ||
                 (tag.starts_with("edge") && tag.find("xy") == std::string::npos &&
                  tag.find("prior") == std::string::npos)) {
        // Priors and edges to landmarks hold no relative rotation. Any other edge may.
        in.fail(fmt::format("{} is not read; EDGE_SE3:QUAT and EDGE_SE2 are", excerpt(record[0])));
      } else {
        ++unused[record[0]];
      }
    }
  }
  for (const auto& [tag, count] : unused) {
    if (warnings == nullptr) break;
    warnings->push_back(fmt::format(
        "{} with the tag {} not used: only EDGE_SE3:QUAT and EDGE_SE2 give a relative rotation.",
        counted(count, "line"), excerpt(tag)));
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
                                  std::vector<std::string>* warnings) {
  return io::with_file_errors(path, [&] {
    io::InputFile file = io::read_text(path);
    RotationGraph graph =
        io::is_g2o(file) ? io::g2o_graph(file, warnings) : io::table_graph(std::move(file));
    if (graph.edges.empty()) io::fail(path, "it holds no relative rotation");
    return graph;
  });
}

void Outputs::add_rotations(const std::filesystem::path& path, const RotationGraph& graph,
                            const AveragingResult& result) {
  graph.validate();
  if (std::ssize(result.rotations) != graph.cameras || std::ssize(result.parts) != graph.cameras) {
    throw Error("the result must have a rotation and a part for each camera of the graph");
  }
  io::TextWriter out;
  for (int camera = 0; camera < graph.cameras; ++camera) {
    if (result.parts[camera] < 0) continue;
    Pose pose;
    pose.set_rotation(result.rotations[camera]);
    out.line(graph.ids.empty() ? camera : graph.ids[camera], pose.quaternion());
  }
  add_file(path, out.take());
}

void write_rotations(const std::filesystem::path& path, const RotationGraph& graph,
                     const AveragingResult& result) {
  Outputs outputs;
  outputs.add_rotations(path, graph, result);
  outputs.write(result.status);
}

}  // namespace linf
