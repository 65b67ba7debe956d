#include <fmt/core.h>

#include <cmath>
#include <map>

#include "linf/triangulation.h"
#include "scene_command.h"

namespace linf::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  linf triangulate sparse/0 -o solved
  linf triangulate scene.pmat -o points.ply --outliers 2 --point-results points.csv

The summary's bracket is that of the worst point. A degenerate point never stops the others.)";

std::string to_csv(const std::vector<PointResult>& points) {
  std::string text = "point,status,lower_bound,max_error\n";
  for (std::size_t j = 0; const PointResult& point : points) {
    text += fmt::format("{},{},{},{}\n", j++, to_string(point.status), point.lower_bound,
                        point.max_error);
  }
  return text;
}

class Triangulate : public SceneCommand {
 public:
  void declare(Flags& flags) override {
    flags.describe("Cameras fixed: take every point to its own optimum", kExamples);
    declare_files(flags, /*with_certificate=*/false);
    flags.value("--point-results", "FILE.csv", table_, "Write each point's status and bracket");
    declare_shared(flags);
  }

  Exit run() override {
    const Model model = read();
    files_.check_side_output("--point-results", table_);
    const TriangulationResult result =
        monitored([&](const Options& options) { return triangulate(model.scene, options); });
    std::vector<bool> used;
    used.reserve(model.scene.observations.size());
    for (const Observation& seen : model.scene.observations) {
      used.push_back(std::isfinite(result.points[seen.point].max_error));
    }
    conclude(model, result.scene, result, used);
    if (table_) write_file(*table_, to_csv(result.points));
    count_statuses(result.points);
    return finish(result);
  }

 private:
  void count_statuses(const std::vector<PointResult>& points) {
    std::map<PointStatus, int> counts;
    for (const PointResult& point : points) ++counts[point.status];
    std::string text;
    Json object = Json::object({});
    for (const auto& [status, count] : counts) {
      text += fmt::format("{}{} {}", text.empty() ? "" : ", ", count, to_string(status));
      object.add({{to_string(status), count}});
    }
    console_.row("points", text);
    console_.json().add({{"point_statuses", object}});
  }

  std::optional<Path> table_;
};

}  // namespace

std::unique_ptr<Command> triangulate_command() { return std::make_unique<Triangulate>(); }

}  // namespace linf::cli
