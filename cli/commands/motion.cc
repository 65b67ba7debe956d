#include "linf/motion.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "linf/tables.h"
#include "output/describe.h"
#include "solver_command.h"

namespace linf::cli {
namespace {

constexpr const char* kMotionExamples = R"(Examples:
  linf motion directions.txt -o centres.txt
  linf motion EGs.txt --rotations rots.txt --outliers 5 --json

Errors are angles in degrees. The centres are found up to shift and scale.)";

// A wide lens of focal length 1 at the origin measures the tangent of the angle to each ray.
std::vector<double> angles(const Directions& input, const MotionResult& result) {
  Scene scene{.cameras = {Camera{.wide_focal_length = 1}}};
  for (const Direction& measured : input.directions) {
    scene.observations.push_back({0, static_cast<int>(scene.points.size())});
    scene.points.emplace_back(result.centres[measured.to] - result.centres[measured.from]);
    scene.rays.push_back(measured.direction);
  }
  std::vector<double> errors = reprojection_errors(scene, result.norm);
  for (double& error : errors) {
    if (std::isfinite(error)) error = std::atan(error) * 180 / std::numbers::pi;
  }
  return errors;
}

class Motion : public SolverCommand {
 public:
  Motion() : SolverCommand("degrees", "direction") {}

  void declare(Flags& flags) override {
    flags.describe("Find camera centres from the directions between them", kMotionExamples);
    flags.positional("INPUT", input_, "Rows 'i j dx dy dz' in world axes, or 1DSfM's EGs.txt");
    flags.value("-o,--output", "FILE", output_, "Write rows 'i x y z'");
    flags.value("--rotations", "FILE", rotations_, "1DSfM's rots.txt, which EGs.txt needs");
    declare_side_outputs(flags);
    declare_solver(flags);
  }

  Exit run() override {
    files_.also_reads(rotations_);
    prepare(OutputKind::file);
    std::vector<std::string> warnings;
    const Directions input = read_directions(input_, rotations_, &warnings);
    console_.warn(warnings);
    const MotionResult result =
        monitored([&](const Options& options) { return solve_motion(input, options); });

    const bool solved = std::isfinite(result.max_error);
    std::vector<bool> placed(input.cameras);
    for (int k = 0; const Direction& measured : input.directions) {
      if (!std::ranges::binary_search(result.removed, k++)) {
        placed[measured.from] = placed[measured.to] = true;
      }
    }
    const Outcome outcome{
        .cameras = static_cast<std::size_t>(std::count(placed.begin(), placed.end(), true)),
        .errors =
            solved ? angles(input, result) : std::vector(input.directions.size(), result.max_error),
        .name = [&](int k) { return direction_name(input.directions[k]); }};
    summarise(result, outcome);

    std::string text;
    std::vector<Json> centres(input.cameras);
    for (int i = 0; solved && i < input.cameras; ++i) {
      if (!placed[i]) continue;
      const Eigen::Vector3d& centre = result.centres[i];
      text += fmt::format("{} {} {} {}\n", i, centre.x(), centre.y(), centre.z());
      centres[i] = centre;
    }
    console_.json().update({{"centres", centres}});
    write_outputs(result, outcome, text);
    write_proof(result, result.certificate);
    return finish(result);
  }

 private:
  std::optional<Path> rotations_;
};

}  // namespace

std::unique_ptr<Command> motion_command() { return std::make_unique<Motion>(); }

}  // namespace linf::cli
