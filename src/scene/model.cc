// Editing a Model. A function that throws leaves it as it was.
#include "linf/model.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numeric>
#include <set>

#include "base/naming.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "linf/error.h"
#include "scene/format_extras.h"
#include "scene/intrinsics.h"
#include "scene/keypoints.h"
#include "scene/model_checks.h"
#include "scene/pose.h"
#include "scene/records.h"
#include "scene/rigs.h"

namespace linf {
namespace {

void require_image(const Model& model, int image) {
  validate_lengths(model);
  require_index(image, model.scene.cameras.size(), "images");
  if (!model.image_intrinsics.empty())
    require_index(model.image_intrinsics[image], model.intrinsics.size(), "intrinsics");
}

void require_rotation(const Pose& pose) {
  if (!is_rotation(pose.rotation(), kStoredRotationTolerance))
    throw Error("the pose's matrix is not a rotation");
}

/// Makes the indices of `count` records their ids, unless they have some.
void fill_ids(std::vector<std::int64_t>& ids, std::size_t count) {
  if (!ids.empty()) return;
  ids.resize(count);
  std::iota(ids.begin(), ids.end(), 0);
}

/// For a record after `count` others. If those have no ids, it needs none.
void append_id(std::vector<std::int64_t>& ids, std::size_t count, std::optional<std::int64_t> id) {
  if (!id && ids.size() < count) return;
  if (!id && !ids.empty() && ids.back() == std::numeric_limits<std::int64_t>::max())
    throw Error("there is no id above the last: give one");
  fill_ids(ids, count);
  ids.push_back(id ? *id : ids.empty() ? 1 : ids.back() + 1);
}

template <typename Keeps>
void keep_observations(Scene& scene, const Keeps& keeps) {
  keep_in_step(keep_if(scene.observations, keeps), scene.rays);
}

/// Gives the observations new indices of their cameras or points, where -1 removes one.
void renumber_observations(Scene& scene, int Observation::*end, const std::vector<int>& new_index) {
  for (Observation& seen : scene.observations) seen.*end = new_index[seen.*end];
  keep_observations(scene, [&](std::size_t k) { return scene.observations[k].*end >= 0; });
}

/// So that a later image or point with one of these ids inherits nothing.
void forget_extras(Model& model, const std::set<std::int64_t>& images,
                   const std::set<std::int64_t>& points) {
  const auto extras = std::make_shared<FormatExtras>(*model.extras);
  std::erase_if(extras->images, [&](const ImageExtras& image) {
    return image.is_registered && images.contains(image.id);
  });
  std::erase_if(extras->unused, [&](const UnusedObservation& one) {
    return images.contains(one.image_id) || points.contains(one.point_id);
  });
  model.extras = extras;
}

std::set<std::int64_t> ids_at(const std::vector<std::int64_t>& ids,
                              const std::vector<int>& indices) {
  std::set<std::int64_t> found;
  for (const int index : indices) found.insert(ids[index]);
  return found;
}

/// Undistorts the observations of the flagged images again, with those that the file had and their
/// old lenses could not undistort. A model that was read keeps what is left out now, for its
/// writer.
void undistort_again(Model& model, const std::vector<bool>& is_changed) {
  std::vector<Observation>& observations = model.scene.observations;
  const std::vector<Observation> unused = find_unused_observations(model);
  const auto returns = [&](std::size_t i) {
    return unused[i].camera >= 0 && unused[i].point >= 0 && is_changed[unused[i].camera];
  };
  const std::size_t used = observations.size();
  std::vector<int> positions;  // In the file, of those that return.
  for (std::size_t i = 0; i < unused.size(); ++i) {
    if (!returns(i)) continue;
    observations.push_back(unused[i]);
    positions.push_back(model.extras->unused[i].position);
  }
  std::vector<int> raw;
  for (int k = 0; Observation & seen : observations) {
    if (is_changed[seen.camera]) {
      seen.pixel = model.keypoints[seen.camera][seen.keypoint];
      raw.push_back(k);
    }
    ++k;
  }
  std::vector<std::pair<int, Observation>> left_out;
  with_threads(0, [&] { left_out = undistort_observations(model, raw, /*uses_threads=*/true); });

  const auto was_used = [&](const auto& one) { return std::cmp_less(one.first, used); };
  if (const auto count = std::ranges::count_if(left_out, was_used); count > 0) {
    model.warnings.push_back(
        fmt::format("{} observation{} left the scene: the pixel lies beyond the range in which its "
                    "new lens can "
                    "be undistorted.",
                    count, count == 1 ? "" : "s"));
  }
  if (!model.extras || (left_out.empty() && positions.empty())) return;
  const auto extras = std::make_shared<FormatExtras>(*model.extras);
  keep_if(extras->unused, [&](std::size_t i) { return !returns(i); });
  for (const auto& one : left_out) {
    const auto& [k, seen] = one;
    extras->unused.push_back({was_used(one) ? k : positions[k - used],
                              id_at(model.image_ids, seen.camera),
                              id_at(model.point_ids, seen.point), seen.keypoint, seen.pixel});
  }
  std::ranges::stable_sort(extras->unused, {}, &UnusedObservation::position);
  model.extras = extras;
}

}  // namespace

Pose Model::pose(int image) const {
  require_image(*this, image);
  if (const std::optional<Pose> found = find_pose(*this, image)) return *found;
  throw Error(fmt::format(
      "{} has a general 3x4 matrix, and no pose: it is skewed, mirrored or no longer has its "
      "lens's "
      "calibration. Change lenses with set_intrinsics. A .pmat file can hold any matrix",
      camera_name(naming_of(*this), image)));
}

void Model::set_pose(int image, const Pose& pose) {
  require_image(*this, image);
  require_rotation(pose);
  const Lens lens = image_lens(*this, image);
  Camera& camera = scene.cameras[image];
  // A bare matrix keeps its skew.
  const Eigen::Matrix3d calibration =
      intrinsics.empty() && !find_pose(*this, image) ? calibration_of(camera) : lens.calibration();
  const Matrix34d matrix = camera_matrix(calibration, pose);
  if (!rig_links.empty() && matrix.leftCols<3>() != camera.image_from_world.leftCols<3>()) {
    const Eigen::Matrix3d turn = nearest_rotation(
        pose.rotation().transpose() * pose_of(camera, calibration_of(camera)).rotation());
    for (RigLink& link : rig_links) {
      if (link.reference == image) link.offset = turn * link.offset;
    }
  }
  camera = {matrix, lens.wide_focal_length()};
  stored_poses.resize(scene.cameras.size());
  stored_poses[image] = pose;
}

ImageSize Model::image_size(int image) const {
  require_image(*this, image);
  if (image_intrinsics.empty()) return image_sizes.empty() ? ImageSize() : image_sizes[image];
  const Intrinsics& lens = intrinsics[image_intrinsics[image]];
  return {lens.width, lens.height};
}

void Model::set_intrinsics(int index, const Intrinsics& lens) {
  require_index(index, intrinsics.size(), "intrinsics");
  std::vector<Intrinsics> lenses = intrinsics;
  lenses[index] = lens;
  set_intrinsics(std::move(lenses));
}

void Model::set_intrinsics(std::vector<Intrinsics> lenses) {
  validate();
  if (lenses.size() != intrinsics.size()) {
    throw Error(fmt::format("set_intrinsics was given {} lenses, but the model has {}",
                            lenses.size(), intrinsics.size()));
  }
  for (std::size_t i = 0; i < lenses.size(); ++i) {
    if (lenses[i] != intrinsics[i]) validate_lens(lenses[i]);
  }
  if (lenses == intrinsics) return;
  assign_keypoints(*this);
  stored_poses.resize(scene.cameras.size());
  std::vector<bool> is_changed(scene.cameras.size(), false);
  for (int image = 0; image < std::ssize(scene.cameras); ++image) {
    const int index = image_intrinsics[image];
    if (lenses[index] == intrinsics[index]) continue;
    is_changed[image] = true;
    const Pose now = pose(image);
    // A new translation suits only an exact rotation.
    if (!is_same_pose(now, stored_poses[image])) stored_poses[image] = normalised(now);
    scene.cameras[image] = camera_of(lens_of(lenses[index]), stored_poses[image]);
  }
  intrinsics = std::move(lenses);
  undistort_again(*this, is_changed);
}

int Model::add_image(std::string name, int lens, const Pose& pose, std::vector<Keypoint> features,
                     std::optional<std::int64_t> id) {
  validate_lengths(*this);
  require_index(lens, intrinsics.size(), "intrinsics");
  validate_lens(intrinsics[lens]);
  require_rotation(pose);
  const std::size_t count = scene.cameras.size();
  append_id(image_ids, count, id);
  if (keypoints.empty()) {  // Any numbers that the observations have are another model's.
    for (Observation& seen : scene.observations) seen.keypoint = -1;
  }
  const auto append = [count](auto& list, auto value) {
    list.resize(count);
    list.push_back(std::move(value));
  };
  append(image_names, std::move(name));
  append(image_intrinsics, lens);
  append(keypoints, std::move(features));
  append(stored_poses, pose);
  if (scene.cameras.emplace_back(camera_of(lens_of(intrinsics[lens]), stored_poses.back()))
          .is_wide())
    scene.rays.resize(scene.observations.size(), Eigen::Vector3d::UnitZ());
  return static_cast<int>(count);
}

int Model::add_point(const Eigen::Vector3d& position, std::optional<Colour> colour,
                     std::optional<std::int64_t> id) {
  validate_lengths(*this);
  const std::size_t count = scene.points.size();
  append_id(point_ids, count, id);
  if (colour || !colours.empty()) {
    colours.resize(count, kNoColour);
    colours.push_back(colour.value_or(kNoColour));
  }
  scene.points.push_back(position);
  return static_cast<int>(count);
}

int Model::add_observations(std::vector<Observation> observations) {
  validate_lengths(*this);
  for (const int lens : image_intrinsics) require_index(lens, intrinsics.size(), "intrinsics");
  for (const Intrinsics& lens : intrinsics) (void)layout_of(lens);
  for (std::size_t k = 0; k < observations.size(); ++k) {
    Observation& seen = observations[k];
    const auto in_range = [](int index, const auto& list) {
      return static_cast<std::size_t>(index) < list.size();
    };
    if (!in_range(seen.camera, keypoints) || !in_range(seen.point, scene.points) ||
        !in_range(seen.keypoint, keypoints[seen.camera]) ||
        !(seen.pixel = keypoints[seen.camera][seen.keypoint]).allFinite()) {
      throw Error(
          fmt::format("new observation {} must name an image, a point and a finite keypoint that "
                      "the model has, "
                      "not {}, {} and {}",
                      k, seen.camera, seen.point, seen.keypoint));
    }
  }
  std::vector<int> added(observations.size());
  std::iota(added.begin(), added.end(), static_cast<int>(scene.observations.size()));
  if (scene.observations.empty()) {
    scene.observations = std::move(observations);
  } else {
    scene.observations.insert(scene.observations.end(), observations.begin(), observations.end());
  }
  std::size_t left_out = 0;
  with_threads(
      0, [&] { left_out = undistort_observations(*this, added, /*uses_threads=*/true).size(); });
  return static_cast<int>(left_out);
}

void Model::remove_images(const std::vector<int>& images) {
  validate_indices(*this);
  const std::vector<bool> goes = flags_at(images, scene.cameras.size(), "the list", "camera");
  if (images.empty()) return;
  if (extras) {
    fill_ids(image_ids, scene.cameras.size());
    forget_extras(*this, ids_at(image_ids, images), {});
  }
  const std::vector<int> new_index =
      keep_if(scene.cameras, [&](std::size_t i) { return !goes[i]; });
  keep_in_step(new_index, image_ids, image_names, image_intrinsics, keypoints, stored_poses,
               image_sizes);
  renumber_observations(scene, &Observation::camera, new_index);
  if (std::ranges::none_of(scene.cameras, &Camera::is_wide)) scene.rays.clear();
  renumber_frames(new_index, frames);
  renumber_links(new_index, rig_links);
}

void Model::remove_points(const std::vector<int>& points) {
  validate_indices(*this);
  const std::vector<bool> goes = flags_at(points, scene.points.size(), "the list", "point");
  if (points.empty()) return;
  if (extras) fill_ids(point_ids, scene.points.size());
  if (extras && !extras->unused.empty()) forget_extras(*this, {}, ids_at(point_ids, points));
  const std::vector<int> new_index = keep_if(scene.points, [&](std::size_t i) { return !goes[i]; });
  keep_in_step(new_index, point_ids, colours);
  renumber_observations(scene, &Observation::point, new_index);
}

void Model::remove_observations(const std::vector<int>& observations) {
  validate_indices(*this);
  const std::vector<bool> goes =
      flags_at(observations, scene.observations.size(), "the list", "observation");
  keep_observations(scene, [&](std::size_t k) { return !goes[k]; });
}

void Model::set_rigs(std::vector<CameraRig> new_rigs, std::vector<RigFrame> new_frames) {
  validate_lengths(*this);
  validate_rigs(*this, new_rigs, new_frames);
  for (const RigFrame& frame : new_frames) {
    for (const int image : frame.images) (void)pose(image);
  }
  rigs = std::move(new_rigs);
  frames = std::move(new_frames);
  rig_links.clear();
  for (const RigFrame& frame : frames) {
    const std::vector<MountedImage> images = mounted_images(*this, frame);
    if (images.size() < 2) continue;
    const MountedImage& first = *std::ranges::min_element(images, {}, &MountedImage::sensor);
    const Pose rig_from_world = first.rig_from_world(pose(first.image));
    for (const MountedImage& other : images) {
      if (&other != &first) set_pose(other.image, other.sensor_from_world(rig_from_world));
    }
  }
  rig_links = rig_links_of(*this);
}

void Model::validate() const {
  validate_structure(*this);
  for (int image = 0; image < std::ssize(image_intrinsics); ++image) (void)pose(image);
}

std::optional<double> max_raw_error(const Model& model, Norm norm,
                                    const std::vector<int>& removed) {
  validate_structure(model);
  const Scene& scene = model.scene;
  const std::vector<bool> skipped =
      flags_at(removed, scene.observations.size(), "removed", "observation");
  std::vector<Lens> lenses;
  lenses.reserve(model.image_intrinsics.size());
  for (const int lens : model.image_intrinsics) lenses.push_back(lens_of(model.intrinsics[lens]));
  if (std::ranges::none_of(lenses, &Lens::distorts)) return std::nullopt;

  // The undistorted pixel is put through the lens, which serves for a resected camera too.
  const std::vector<Keypoint> measured = raw_pixels(model);
  double largest = 0;
  for (std::size_t k = 0; k < measured.size(); ++k) {
    if (skipped[k]) continue;
    const Observation& seen = scene.observations[k];
    const Lens& lens = lenses[seen.camera];
    const Matrix34d& matrix = scene.cameras[seen.camera].image_from_world;
    const Eigen::Vector3d direction = lens.calibration().triangularView<Eigen::Upper>().solve(
        matrix.leftCols<3>() * scene.points[seen.point] + matrix.col(3));
    const auto residual = lens.residual(direction, measured[k]);
    largest = std::max(largest, residual ? length(norm, residual->x(), residual->y()) : kInfinity);
  }
  return largest;
}

}  // namespace linf
