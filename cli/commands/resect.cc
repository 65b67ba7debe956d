#include <fmt/core.h>

#include <cmath>

#include "describe.h"
#include "linf/error.h"
#include "linf/resection.h"
#include "scene_command.h"

namespace linf::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  linf resect scene.pmat -o cameras.pmat
  linf resect sparse/0 -o solved --mode position

Only pmat can hold a general 3x4 matrix. With --mode position, every format can hold the result.)";

class Resect : public SceneCommand {
 public:
  void declare(Flags& flags) override {
    flags.describe("Points fixed: take every camera to its own optimum", kExamples);
    declare_files(flags, /*with_certificate=*/false);
    flags.option("--mode", "NAME", "matrix: all of the 3x4 matrix; position: the centre [matrix]",
                 [this](const std::string& name) { mode_ = parse_resection_mode(name); });
    declare_shared(flags);
  }

  Exit run() override {
    const Model model = read();
    const SceneResectionResult result =
        monitored([&](const Options& options) { return resect(model.scene, mode_, options); });
    std::vector<bool> used;
    for (const Observation& seen : model.scene.observations) {
      used.push_back(std::isfinite(result.cameras[seen.camera].max_error));
    }
    conclude(model, result.scene, result, used);

    std::vector<Json> cameras;
    for (const Summary& camera : result.cameras) {
      const std::string name = camera_name(model, static_cast<int>(cameras.size()));
      add_summary(cameras.emplace_back(Json::object({{"name", name}})), camera);
    }
    console_.json().add({{"camera_results", cameras}});
    return finish(result);
  }

 private:
  ResectionMode mode_ = ResectionMode::matrix;
};

}  // namespace

std::unique_ptr<Command> resect_command() { return std::make_unique<Resect>(); }

}  // namespace linf::cli
