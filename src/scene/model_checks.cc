#include "scene/model_checks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/naming.h"
#include "linf/error.h"
#include "scene/intrinsics.h"
#include "scene/keypoints.h"
#include "scene/rigs.h"

namespace linf {
namespace {

bool is_index(int index, std::size_t count) { return static_cast<std::size_t>(index) < count; }

template <typename Records, typename IdOf = std::identity>
void require_distinct_ids(const Records& records, std::string_view kinds, IdOf id_of = {}) {
  if (std::ranges::adjacent_find(records, std::ranges::greater_equal(), id_of) == records.end())
    return;
  std::vector<std::int64_t> ids;
  ids.reserve(records.size());
  for (const auto& record : records) ids.push_back(std::invoke(id_of, record));
  std::ranges::sort(ids);
  if (const auto twice = std::ranges::adjacent_find(ids); twice != ids.end())
    throw Error(fmt::format("two {} have the id {}: give each its own", kinds, *twice));
}

void validate_rig(const CameraRig& rig, std::size_t lenses) {
  const auto refuse = [&](std::string_view cause) {
    throw Error(fmt::format("the rig with id {} {}", rig.id, cause));
  };
  if (rig.sensors.empty()) refuse("needs a sensor");
  for (int i = 0; const RigSensor& sensor : rig.sensors) {
    if (!is_index(sensor.intrinsics, lenses)) refuse("has a sensor that names no intrinsics");
    if (sensor_of(rig, sensor.intrinsics) != i) refuse("needs other intrinsics for each sensor");
    if (i++ > 0 && sensor.is_known &&
        (!sensor.quaternion.allFinite() || sensor.quaternion.isZero(0)))
      refuse("has a sensor whose quaternion is no rotation");
  }
}

void validate_lenses(const Model& model) {
  std::vector<bool> is_used(model.intrinsics.size(), false);
  for (const int lens : model.image_intrinsics) is_used[lens] = true;
  for (std::size_t i = 0; i < is_used.size(); ++i) {
    // OpenMVG keeps lenses without a focal length for the images that it has not registered.
    if (is_used[i]) validate_lens(model.intrinsics[i]);
    (void)layout_of(model.intrinsics[i]);
  }
}

// The direction of an offset is not checked, since cameras may be turned in the scene alone.
void validate_links_against_frames(const Model& model) {
  if (model.frames.empty() || model.rig_links.empty()) return;
  std::vector<const RigFrame*> frame_of(model.scene.cameras.size(), nullptr);
  std::vector<Pose> mounts(frame_of.size());
  for (const RigFrame& frame : model.frames) {
    for (const MountedImage& one : mounted_images(model, frame)) {
      frame_of[one.image] = &frame;
      mounts[one.image] = one.sensor_from_rig;
    }
  }
  for (std::size_t i = 0; const RigLink& link : model.rig_links) {
    const Pose& reference = mounts[link.reference];
    const double length = offset_in_rig(reference, mounts[link.camera]).norm();
    const double slack = 1e-6 * (length + reference.translation().norm()) + 1e-11;
    const bool share_frame =
        frame_of[link.camera] != nullptr && frame_of[link.camera] == frame_of[link.reference];
    if (!share_frame || std::abs(link.offset.norm() - length) > slack) {
      throw Error(fmt::format(
          "rig_links[{}] {}: change the rigs with set_rigs, or give the solver links of your own",
          i,
          share_frame ? fmt::format("is {} long, and on the rig {}", link.offset.norm(), length)
                      : "joins two images that no frame holds together"));
    }
    ++i;
  }
}

}  // namespace

void require_index(int index, std::size_t count, std::string_view kinds) {
  if (is_index(index, count)) return;
  throw Error(fmt::format("the index {} is out of range: the model has {} {}, counted from 0",
                          index, count, kinds));
}

std::vector<bool> flags_at(const std::vector<int>& indices, std::size_t count,
                           std::string_view argument, std::string_view kind) {
  std::vector<bool> flags(count, false);
  for (const int index : indices) {
    if (!is_index(index, count)) {
      throw Error(fmt::format("{0} names {1} {2}, but the scene has {3} {1}{4}, counted from 0",
                              argument, kind, index, count, count == 1 ? "" : "s"));
    }
    flags[index] = true;
  }
  return flags;
}

void validate_lengths(const Model& model) {
  const auto require = [](const auto& list, const char* name, std::size_t count, const char* kind) {
    if (list.empty() || list.size() == count) return;
    throw Error(fmt::format(
        "the model has {0} {1} for {2} {3}s: give one for each, or none. add_{4} and remove_{4}s "
        "keep the lists in step",
        list.size(), name, count, kind, kind == std::string_view("camera") ? "image" : kind));
  };
  const std::size_t cameras = model.scene.cameras.size();
  require(model.image_ids, "image ids", cameras, "camera");
  require(model.image_names, "image names", cameras, "camera");
  require(model.image_intrinsics, "image_intrinsics", cameras, "camera");
  require(model.keypoints, "lists of keypoints", cameras, "camera");
  require(model.stored_poses, "stored poses", cameras, "camera");
  require(model.image_sizes, "image sizes", cameras, "camera");
  require(model.point_ids, "point ids", model.scene.points.size(), "point");
  require(model.colours, "colours", model.scene.points.size(), "point");
  if (!model.intrinsics.empty() && model.image_intrinsics.size() != cameras)
    throw Error("the model has intrinsics, so image_intrinsics must name one for each camera");
  if (!model.intrinsics.empty() && !model.image_sizes.empty())
    throw Error(
        "image_sizes is only for bare matrices: set the width and height of the intrinsics");
}

void validate_lens(const Intrinsics& lens) {
  const std::string defect = defect_of(lens);
  if (!defect.empty()) throw Error(fmt::format("the intrinsics with id {}: {}", lens.id, defect));
}

void validate_rigs(const Model& model, const std::vector<CameraRig>& rigs,
                   const std::vector<RigFrame>& frames) {
  require_distinct_ids(rigs, "rigs", &CameraRig::id);
  require_distinct_ids(frames, "frames", &RigFrame::id);
  for (const CameraRig& rig : rigs) validate_rig(rig, model.intrinsics.size());
  std::vector<bool> is_framed(model.scene.cameras.size(), false);
  for (const RigFrame& frame : frames) {
    const auto refuse = [&](std::string_view cause) {
      throw Error(fmt::format("the frame with id {} {}", frame.id, cause));
    };
    if (!is_index(frame.rig, rigs.size())) refuse("names no rig");
    std::vector<bool> has_image(rigs[frame.rig].sensors.size(), false);
    for (const int image : frame.images) {
      if (!is_index(image, is_framed.size()) || is_framed[image])
        refuse("names an image that is out of range, or is in a frame already");
      const int sensor = sensor_of(rigs[frame.rig], model.image_intrinsics[image]);
      if (sensor < 0 || has_image[sensor])
        refuse("needs a sensor on its rig for each image, with that image's intrinsics");
      is_framed[image] = true;
      has_image[sensor] = true;
    }
  }
}

void validate_indices(const Model& model) {
  const Scene& scene = model.scene;
  validate_lengths(model);
  scene.validate();
  for (const int lens : model.image_intrinsics)
    require_index(lens, model.intrinsics.size(), "intrinsics");
  validate_rigs(model, model.rigs, model.frames);
  for (std::size_t i = 0; i < model.rig_links.size(); ++i) {
    const RigLink& link = model.rig_links[i];
    if (is_index(link.camera, scene.cameras.size()) &&
        is_index(link.reference, scene.cameras.size()))
      continue;
    throw Error(fmt::format("rig_links[{}] must join two of the {} cameras, not {} and {}", i,
                            scene.cameras.size(), link.camera, link.reference));
  }
  // Without keypoints their numbers mean nothing, as in a scene that was taken out of its model.
  for (std::size_t k = 0; k < scene.observations.size() && !model.keypoints.empty(); ++k) {
    const Observation& seen = scene.observations[k];
    const std::size_t count = model.keypoints[seen.camera].size();
    if (seen.keypoint == -1 || is_index(seen.keypoint, count)) continue;
    throw Error(
        fmt::format("observation {} names keypoint {}, but {} has {}: set it to -1 for a new one",
                    k, seen.keypoint, camera_name(naming_of(model), seen.camera), count));
  }
}

void validate_structure(const Model& model) {
  validate_indices(model);
  require_distinct_ids(model.intrinsics, "intrinsics", &Intrinsics::id);
  require_distinct_ids(model.image_ids, "images");
  require_distinct_ids(model.point_ids, "points");
  validate_lenses(model);
  for (int i = 0; const int lens : model.image_intrinsics) {
    if (model.scene.cameras[i].is_wide() != lens_of(model.intrinsics[lens]).is_wide()) {
      throw Error(fmt::format(
          "of {} and its lens, one is wide and the other is not: change lenses with set_intrinsics",
          camera_name(naming_of(model), i)));
    }
    ++i;
  }
  validate_links_against_frames(model);
  if (const std::optional<int> k = first_misplaced_observation(model)) {
    const Observation& seen = model.scene.observations[*k];
    throw Error(
        fmt::format("observation {} is not where keypoint {} of {} is. To move an observation, set "
                    "its keypoint "
                    "to -1; to change a lens, use set_intrinsics",
                    *k, seen.keypoint, camera_name(naming_of(model), seen.camera)));
  }
}

}  // namespace linf
