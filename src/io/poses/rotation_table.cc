// Giving a model the rotations of a table.
#include <fmt/format.h>

#include <cmath>

#include "base/indices.h"
#include "base/names.h"
#include "io/message.h"
#include "io/poses/pose_file.h"
#include "scene/rigs.h"

namespace linf {
namespace io {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr Names<RotationConvention, 6> kConventions{
    "rotation convention",
    {"cam-from-world-wxyz", "cam-from-world-xyzw", "cam-from-world-matrix", "world-from-cam-wxyz",
     "world-from-cam-xyzw", "world-from-cam-matrix"}};

// K, from the file's lens where there is one: that of a rounded matrix is slightly skewed.
std::vector<Matrix3d> calibrations(const Model& model) {
  std::vector<Matrix3d> all;
  for (int i = 0; const Camera& camera : model.scene.cameras)
    all.push_back(model.intrinsics.empty() ? calibration_of(camera)
                                           : image_lens(model, i++).calibration());
  return all;
}

// A model that has no poses yet stores zeros or NaN as its translations.
bool has_centres(const Scene& scene) {
  return std::ranges::any_of(scene.cameras, [](const Camera& camera) {
    return camera.image_from_world.allFinite() && !camera.image_from_world.col(3).isZero(0);
  });
}

void leave_out(const std::vector<bool>& left_out, const ImageKeys& keys,
               const std::filesystem::path& path, Model& model) {
  std::vector<std::string> names;
  std::vector<int> linked = first_indices(left_out.size());
  for (std::size_t i = 0; i < left_out.size(); ++i) {
    if (!left_out[i]) continue;
    names.push_back(keys.keys()[i]);
    linked[i] = -1;
    model.scene.cameras[i].set_centre(Vector3d::Constant(NAN));
  }
  if (names.empty()) return;
  std::vector<int> observations = first_indices(model.scene.observations.size());
  std::erase_if(observations, [&](int k) { return !left_out[model.scene.observations[k].camera]; });
  model.remove_observations(observations);
  renumber_links(linked, model.rig_links);
  note_images("For want of a rotation in " + printable(path.string()) + ", the scene leaves out",
              names, model.warnings);
}

void rotate_cameras(const std::filesystem::path& path, const RotationOptions& options,
                    Model& model) {
  const ImageKeys keys(model);
  Notes warnings = model.warnings;
  const ImagePoses poses = read_poses(path, keys, options, warnings).poses;
  const std::vector<Matrix3d> all_calibrations = calibrations(model);
  const bool keeps_centres = has_centres(model.scene);
  std::vector<Camera> cameras = model.scene.cameras;
  std::vector<Matrix3d> turns(cameras.size(), Matrix3d::Identity());  // New world from old.
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    const std::optional<Pose>& pose = poses[i];
    if (!pose) continue;
    const Matrix3d before = pose_of(cameras[i], all_calibrations[i]).rotation();
    if (!is_rotation(before, kStoredRotationTolerance)) {
      fail(path, fmt::format("the camera of {} is mirrored, so no rotation describes it",
                             excerpt(keys.keys()[i])));
    }
    turns[i] = pose->rotation().transpose() * nearest_rotation(before);
    cameras[i].image_from_world = camera_matrix(all_calibrations[i], *pose);
    if (keeps_centres || !pose->is_placed()) cameras[i].set_centre(model.scene.cameras[i].centre());
  }
  std::vector<bool> left_out(cameras.size(), false);
  for (const Observation& seen : model.scene.observations)
    left_out[seen.camera] = !poses[seen.camera];
  model.scene.cameras = std::move(cameras);
  model.warnings = std::move(warnings);
  leave_out(left_out, keys, path, model);
  for (RigLink& link : model.rig_links) link.offset = turns[link.reference] * link.offset;
}

}  // namespace
}  // namespace io

std::string_view to_string(RotationConvention convention) {
  return io::kConventions.of(convention);
}
RotationConvention parse_rotation_convention(std::string_view name) {
  return io::kConventions.parse(name);
}

void replace_rotations(const std::filesystem::path& path, Model& model,
                       const RotationOptions& options) {
  model.validate();
  io::with_file_errors(path, [&] { io::rotate_cameras(path, options, model); });
}

void replace_rotations(const std::filesystem::path& path, RotationConvention convention,
                       Model& model) {
  replace_rotations(path, model, {.convention = convention});
}

}  // namespace linf
