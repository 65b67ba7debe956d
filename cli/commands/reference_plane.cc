#include "linf/reference_plane.h"

#include "scene_command.h"

namespace linf::cli {
namespace {

constexpr const char* kReferencePlaneExamples = R"(Examples:
  linf reference-plane tracks.pmat --coplanar-points 0-3,17 -o solved.pmat
  linf reference-plane homographies.pmat -o solved.pmat --certificate proof.json

Without --coplanar-points, the left 3x3 of each camera is its homography from a reference view,
at any scale and sign. The result is projective, so only pmat can hold it. The certificate is for
the result: check it with 'linf verify solved.pmat proof.json'.)";

class ReferencePlane : public SceneCommand {
 public:
  void declare(Flags& flags) override {
    flags.describe("Find cameras and points from a plane that every image sees",
                   kReferencePlaneExamples);
    declare_files(flags);
    flags.option("--coplanar-points", "LIST", "Four or more points on the plane, counted from 0",
                 [this](const std::string& list) { coplanar_.push_back(list); });
    declare_shared(flags);
  }

  Exit run() override {
    const Model model = read();
    const Scene& tracks = model.scene;
    require_a_track(tracks, input_);
    const std::vector<int> coplanar = select("--coplanar-points", coplanar_, tracks.points.size());
    std::vector<Eigen::Matrix3d> homographies;
    homographies.reserve(tracks.cameras.size());
    for (const Camera& camera : tracks.cameras) {
      homographies.emplace_back(camera.image_from_world.leftCols<3>());
    }
    const ReferencePlaneResult result = monitored([&](const Options& options) {
      return coplanar.empty() ? solve_reference_plane(tracks, homographies, options)
                              : solve_reference_plane(tracks, coplanar, options);
    });
    conclude(model, result.scene, result);
    write_proof(result, result.certificate);
    console_.row("on the plane", counted(result.points_on_plane.size(), "point"));
    console_.json().update({{"points_on_plane", result.points_on_plane}});
    return finish(result);
  }

 private:
  std::vector<std::string> coplanar_;
};

}  // namespace

std::unique_ptr<Command> reference_plane_command() { return std::make_unique<ReferencePlane>(); }

}  // namespace linf::cli
