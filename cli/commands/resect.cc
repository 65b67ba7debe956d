#include <fmt/format.h>

#include <cmath>

#include "linf/error.h"
#include "linf/resection.h"
#include "output/describe.h"
#include "scene_command.h"

namespace linf::cli {
namespace {

constexpr const char* kResectExamples = R"(Examples:
  linf resect scene.pmat -o cameras.pmat
  linf resect sparse/0 -o solved --mode position
  linf resect sparse/0 -o solved --mode pose --outliers 4

Only pmat can hold a general 3x4 matrix; every format can hold the results of the other modes. With
--mode pose the bound is for the rotations found, so verify its certificate against the output.)";

class Resect : public SceneCommand {
 public:
  void declare(Flags& flags) override {
    flags.describe("Points fixed: take every camera to its own optimum", kResectExamples);
    declare_files(flags);
    flags.option("--mode", "NAME",
                 "matrix: all of the 3x4 matrix; position: the centre;\npose: the rotation too, "
                 "with the calibration kept [matrix]",
                 [this](const std::string& name) { mode_ = parse_resection_mode(name); });
    declare_shared(flags);
  }

  Exit run() override {
    const Model model = read();
    if (model.scene.observations.empty()) {
      throw Error(fmt::format("{}: there is nothing to solve: the model has no observations",
                              input_.string()));
    }
    const SceneResectionResult result =
        monitored([&](const Options& options) { return resect(model.scene, mode_, options); });
    std::vector<bool> used;
    for (const Observation& seen : model.scene.observations) {
      used.push_back(std::isfinite(result.cameras[seen.camera].max_error));
    }
    conclude(model, result.scene, result, used);
    write_proof(result, result.certificate);

    std::vector<Json> cameras;
    for (const Summary& camera : result.cameras) {
      const int i = static_cast<int>(cameras.size());
      Json& entry = cameras.emplace_back(Json::object({{"name", image_name(model, i)}}));
      if (!model.image_ids.empty()) entry.update({{"image_id", model.image_ids[i]}});
      add_summary(entry, camera);
    }
    console_.json().update({{"camera_results", cameras}});
    return finish(result);
  }

 private:
  ResectionMode mode_ = ResectionMode::matrix;
};

}  // namespace

std::unique_ptr<Command> resect_command() { return std::make_unique<Resect>(); }

}  // namespace linf::cli
