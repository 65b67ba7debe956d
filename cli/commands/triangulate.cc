#include <fmt/format.h>

#include <cmath>
#include <map>

#include "linf/triangulation.h"
#include "scene_command.h"

namespace linf::cli {
namespace {

constexpr const char* kTriangulateExamples = R"(Examples:
  linf triangulate sparse/0 -o solved
  linf triangulate scene.pmat -o points.ply --outliers 2 --point-results points.csv

The summary's bracket is that of the worst point. A degenerate point never stops the others.)";

std::string point_table(const std::vector<PointResult>& points,
                        const std::vector<std::int64_t>& ids) {
  std::string text =
      fmt::format("point,status,lower_bound,max_error{}\n", ids.empty() ? "" : ",point_id");
  for (std::size_t j = 0; j < points.size(); ++j) {
    text += fmt::format("{},{},{},{}{}\n", j, to_string(points[j].status), points[j].lower_bound,
                        points[j].max_error, ids.empty() ? "" : fmt::format(",{}", ids[j]));
  }
  return text;
}

class Triangulate : public SceneCommand {
 public:
  void declare(Flags& flags) override {
    flags.describe("Cameras fixed: take every point to its own optimum", kTriangulateExamples);
    declare_files(flags);
    flags.value("--point-results", "FILE.csv", table_, "Write each point's status and bracket");
    declare_shared(flags);
  }

  Exit run() override {
    const Model model = read();
    files_.check_side_output("--point-results", table_);
    require_a_track(model.scene, input_);
    const TriangulationResult result =
        monitored([&](const Options& options) { return triangulate(model.scene, options); });
    std::vector<bool> used;
    used.reserve(model.scene.observations.size());
    for (const Observation& seen : model.scene.observations) {
      used.push_back(std::isfinite(result.points[seen.point].max_error));
    }
    conclude(model, result.scene, result, used);
    write_proof(result, result.certificate);
    if (table_) files_.add_file(*table_, point_table(result.points, model.point_ids));
    count_statuses(result.points);
    return finish(result);
  }

 private:
  void count_statuses(const std::vector<PointResult>& points) {
    std::map<PointStatus, int> counts;
    for (const PointResult& point : points) ++counts[point.status];
    std::string text;
    Json object = Json::object();
    for (const auto& [status, count] : counts) {
      text += fmt::format("{}{} {}", text.empty() ? "" : ", ", count, to_string(status));
      object.update({{to_string(status), count}});
    }
    console_.row("points", text);
    console_.json().update({{"point_statuses", object}});
  }

  std::optional<Path> table_;
};

}  // namespace

std::unique_ptr<Command> triangulate_command() { return std::make_unique<Triangulate>(); }

}  // namespace linf::cli
