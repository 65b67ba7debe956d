#include <fmt/core.h>

#include "describe.h"
#include "linf/known_rotations.h"
#include "scene_command.h"

namespace linf::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  linf solve sparse/0 -o solved --certificate proof.json --report report.html
  linf solve sparse/0 -o solved --outliers 4
  linf solve sparse/0 -o solved --fixed-cameras a.jpg,b.jpg --centre-boxes gps.csv
  linf solve scene.pmat --norm l1 --algorithm gugat --json)";

class Solve : public SceneCommand {
 public:
  void declare(Flags& flags) override {
    flags.describe("Known rotations: find the camera centres and the points", kExamples);
    declare_files(flags, /*with_certificate=*/true);
    flags.group("Known positions");
    flags.option("--fixed-cameras", "LIST",
                 "Keep these centres: image names or numbers, as in 0,4-7",
                 [this](const std::string& list) { fixed_cameras_.push_back(list); });
    flags.option("--fixed-points", "LIST", "Keep these points, counted from 0",
                 [this](const std::string& list) { fixed_points_.push_back(list); });
    flags.value("--centre-boxes", "FILE", centre_boxes_,
                "Keep centres in boxes, as from GPS: rows 'name x y z half_width'");
    flags.toggle("--no-rigs", "Let the cameras of a rig move apart", [this] { rigs_ = false; });
    declare_shared(flags);
  }

  Exit run() override {
    files_.also_reads(centre_boxes_);
    const Model model = read();
    const KnownPositions known = known_positions(model);
    const KnownRotationsResult result = monitored(
        [&](const Options& options) { return solve_known_rotations(model.scene, options, known); });
    conclude(model, result.scene, result);
    write_proof(result.certificate);
    describe_parts(result.parts);
    return finish(result);
  }

 private:
  KnownPositions known_positions(const Model& model) {
    KnownPositions known;
    known.fixed_cameras =
        select("--fixed-cameras", fixed_cameras_, model.scene.cameras.size(), model.image_names);
    known.fixed_points = select("--fixed-points", fixed_points_, model.scene.points.size());
    if (centre_boxes_) {
      std::vector<std::string> warnings;
      known.centre_boxes = read_centre_boxes(*centre_boxes_, model, &warnings);
      console_.warn(warnings);
    }
    if (rigs_) known.rig_links = model.rig_links;
    if (!known.empty()) console_.row("known", describe(known));
    return known;
  }

  void describe_parts(const std::vector<PartResult>& parts) {
    constexpr std::size_t kShown = 6;
    std::vector<Json> list;
    for (const PartResult& part : parts) {
      if (parts.size() > 1 && list.size() < kShown) {
        console_.row(
            fmt::format("part {} of {}", list.size() + 1, parts.size()),
            fmt::format("{}, {} to {} px, {}, {}", to_string(part.status),
                        format_lower_bound(part.lower_bound), format_upper_bound(part.max_error),
                        counted(part.cameras, "camera"), counted(part.points, "point")));
      }
      list.push_back(Json::object({{"status", to_string(part.status)},
                                   {"max_error", part.max_error},
                                   {"lower_bound", part.lower_bound},
                                   {"cameras", part.cameras},
                                   {"points", part.points},
                                   {"observations", part.observations}}));
    }
    console_.json().add({{"parts", list}});
  }

  std::vector<std::string> fixed_cameras_;
  std::vector<std::string> fixed_points_;
  std::optional<Path> centre_boxes_;
  bool rigs_ = true;
};

}  // namespace

std::unique_ptr<Command> solve_command() { return std::make_unique<Solve>(); }

}  // namespace linf::cli
