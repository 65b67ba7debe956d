#include "io/models/edits.h"

#include <fmt/format.h>

#include <cmath>

#include "base/naming.h"
#include "base/norms.h"
#include "io/message.h"
#include "linf/error.h"

namespace linf {
namespace io {
namespace {

// Single precision passes; anything that would move a pixel visibly does not.
constexpr double kRotationTolerance = 1e-6;

// The pose that gives this camera with this lens, if there is one.
std::optional<Pose> pose_for(const Camera& camera, const Lens& lens) {
  if (camera.is_wide() != lens.is_wide()) return std::nullopt;
  const Eigen::Matrix3d rotation = pose_of(camera, lens.calibration()).rotation();
  if (!is_rotation(rotation, kRotationTolerance)) return std::nullopt;
  Pose pose;
  pose.set_rotation(nearest_rotation(rotation));
  pose.set_centre(camera.centre());
  return pose;
}

// Gives an image the pose of its camera. Returns false if the lens and a pose cannot make it.
bool follow(const ModelSource& source, const Camera& camera, Image& image) {
  const Matrix34d before = camera_of(source, image).image_from_world;
  const bool same_rotation = camera.image_from_world.leftCols<3>() == before.leftCols<3>();
  const bool still_unknown = !image.pose.is_placed() && !camera.image_from_world.allFinite();
  if (camera.image_from_world == before || (same_rotation && still_unknown)) return true;
  image.moved = true;
  if (same_rotation) {
    image.pose.set_centre(camera.centre());
    return true;
  }
  const std::optional<Pose> pose = pose_for(camera, source.lens_of(image));
  if (pose) image.pose = *pose;
  return pose.has_value();
}

[[noreturn]] void fail_as_general(const std::filesystem::path& path, Format target,
                                  const Model& model, int camera) {
  fail(path, fmt::format("the {} format cannot hold a general 3x4 matrix, and {} has one: it is "
                         "skewed, mirrored or no longer has its lens's calibration. A .pmat file "
                         "can hold it",
                         to_string(target), camera_name(naming_of(model), camera)));
}

Lens lens_for(const Camera& camera) {
  if (camera.is_wide()) {
    Lens lens{Projection::fisheye};
    lens.set(Term::f, camera.wide_focal_length);
    return lens;
  }
  const Eigen::Matrix3d calibration = calibration_of(camera);
  const double rounding = 1e-10 * calibration(0, 0);
  Lens lens;
  lens.set(Term::f, calibration(0, 0));
  if (std::abs(calibration(1, 1) - calibration(0, 0)) > rounding) {
    lens.set(Term::fy, calibration(1, 1));
  }
  if (calibration.col(2).head<2>().norm() > rounding) {
    lens.set(Term::cx, calibration(0, 2));
    lens.set(Term::cy, calibration(1, 2));
  }
  return lens;
}

ModelSource source_from(const Model& model, Format target, const std::filesystem::path& path) {
  const Scene& scene = model.scene;
  ModelSource source;
  for (const Camera& camera : scene.cameras) {
    const int index = static_cast<int>(source.images.size());
    const Lens lens = lens_for(camera);
    const std::optional<Pose> pose = pose_for(camera, lens);
    if (!pose) fail_as_general(path, target, model, index);
    add_image(source, lens, *pose).camera = index;
  }
  for (const Eigen::Vector3d& point : scene.points) {
    source.points.push_back({.id = source.points.size(), .position = point});
  }
  source.views.reserve(scene.observations.size());
  for (const Observation& observation : scene.observations) {
    const int k = static_cast<int>(source.views.size());
    const Lens& lens = source.lenses[observation.camera].lens;
    const Pixel pixel = lens.is_wide() ? Pixel(lens.pixel_of(scene.rays[k]).value_or(Pixel::Zero()))
                                       : observation.pixel;
    source.views.push_back({observation.camera, observation.point, 0, k, pixel});
  }
  return source;
}

}  // namespace

std::vector<bool> removal_flags(const Scene& scene, const std::vector<int>& removed) {
  std::vector<bool> flags(scene.observations.size(), false);
  for (const int k : removed) {
    if (k < 0 || static_cast<std::size_t>(k) >= flags.size()) {
      throw Error(fmt::format("removed names observation {}, but the scene has {}, counted from 0",
                              k, counted(flags.size(), "observation")));
    }
    flags[k] = true;
  }
  return flags;
}

const ModelSource* intact_source(const Model& model) {
  const bool intact = model.source && model.source->fingerprint == fingerprint_of(model.scene);
  return intact ? model.source.get() : nullptr;
}

void remove_observations_of(const std::vector<bool>& cameras, Model& model) {
  const ModelSource* const original = intact_source(model);
  Scene& scene = model.scene;
  const auto stays = [&](std::size_t k) { return !cameras[scene.observations[k].camera]; };
  keep_if(scene.rays, stays);
  const std::vector<int> new_index = keep_if(scene.observations, stays);
  if (original == nullptr) return;
  const auto source = std::make_shared<ModelSource>(*original);
  for (View& view : source->views) {
    if (view.observation >= 0) view.observation = new_index[view.observation];
  }
  source->fingerprint = fingerprint_of(scene);
  model.source = source;
}

ModelSource edited_source(const Model& model, const std::vector<bool>& removed, Format target,
                          const std::filesystem::path& path) {
  const Scene& scene = model.scene;
  const ModelSource* const original = intact_source(model);
  ModelSource source = original != nullptr ? *original : source_from(model, target, path);
  for (Image& image : source.images) {
    if (!image.registered) continue;
    if (!model.image_names.empty()) image.name = model.image_names[image.camera];
    if (!has_ids(source.format) && model.image_sizes.size() == scene.cameras.size()) {
      source.lenses[image.lens].width = std::max(model.image_sizes[image.camera].width, 0);
      source.lenses[image.lens].height = std::max(model.image_sizes[image.camera].height, 0);
    }
    if (original != nullptr && !follow(source, scene.cameras[image.camera], image)) {
      fail_as_general(path, target, model, image.camera);
    }
  }
  for (std::size_t i = 0; i < scene.points.size(); ++i) {
    if (source.points[i].position != scene.points[i]) source.points[i].changed = true;
    source.points[i].position = scene.points[i];
  }
  const auto is_removed = [&](const View& view) {
    return view.observation >= 0 && removed[view.observation];
  };
  for (const View& view : source.views) {
    if (is_removed(view) || source.images[view.image].moved)
      source.points[view.point].changed = true;
  }
  std::erase_if(source.views, is_removed);
  return source;
}

}  // namespace io

std::optional<double> max_raw_error(const Model& model, Norm norm,
                                    const std::vector<int>& removed) {
  model.scene.validate();
  const std::vector<bool> skipped = io::removal_flags(model.scene, removed);
  const ModelSource* const source = io::intact_source(model);
  if (source == nullptr) return std::nullopt;
  const auto distorts = [&](const io::Image& image) {
    return image.registered && source->lens_of(image).distorts();
  };
  if (std::ranges::none_of(source->images, distorts)) return std::nullopt;

  // The undistorted pixel is put through the lens, which serves for a resected camera too.
  double largest = 0;
  for (const io::View& view : source->views) {
    if (view.observation < 0 || skipped[view.observation]) continue;
    const io::Image& image = source->images[view.image];
    const Lens& lens = source->lens_of(image);
    const Matrix34d& matrix = model.scene.cameras[image.camera].image_from_world;
    const Eigen::Vector3d direction = lens.calibration().triangularView<Eigen::Upper>().solve(
        matrix.leftCols<3>() * model.scene.points[view.point] + matrix.col(3));
    const auto residual = lens.residual(direction, view.pixel);
    largest = std::max(largest, residual ? length(norm, residual->x(), residual->y()) : kInfinity);
  }
  return largest;
}

}  // namespace linf
