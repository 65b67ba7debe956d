#include "mapper/known/rigs.h"

#include <algorithm>
#include <map>
#include <utility>

#include "base/quantile.h"
#include "io/message.h"

namespace linf {
namespace {

using Mounts = std::vector<std::optional<RigMount>>;

Pose sensor_pose(const RigSensor& sensor) {
  Pose pose;
  pose.set_quaternion(sensor.quaternion);
  pose.set_translation(sensor.translation);
  return pose;
}

Mounts known_mounts(const Database& database, const PackedModel& packed) {
  Mounts mounts(packed.bundle.lenses.size());
  for (const CameraRig& rig : database.rigs) {
    for (const RigSensor& sensor : rig.sensors) {
      if (sensor.is_known)
        mounts[sensor.intrinsics] = {sensor_pose(sensor).rotation(), sensor_pose(sensor).centre()};
    }
    mounts[rig.sensors.front().intrinsics] = RigMount();
  }
  return mounts;
}

/// The model's cameras of each of the database's frames, those with the most measurements first.
std::vector<std::vector<int>> cameras_by_frame(const Database& database,
                                               const PackedModel& packed) {
  const std::vector<int> camera_of = packed.camera_of_image();
  std::vector<int> counts(packed.images.size());
  for (const Measurement& seen : packed.bundle.measurements) ++counts[seen.camera];
  std::vector<std::vector<int>> frames;
  for (const RigFrame& frame : database.frames) {
    std::vector<int>& cameras = frames.emplace_back();
    for (const int image : frame.images) {
      if (camera_of[image] >= 0 && database.rigs[frame.rig].sensors.size() > 1)
        cameras.push_back(camera_of[image]);
    }
    std::ranges::stable_sort(cameras, std::ranges::greater(),
                             [&](int camera) { return counts[camera]; });
  }
  return frames;
}

void take_rig_scale(const std::vector<std::vector<int>>& frames, const Mounts& mounts,
                    PackedModel& packed) {
  // What rounding leaves of a zero offset, as between the faces of a panorama.
  constexpr double kLeastOffset = 1e-9;
  std::vector<double> ratios;
  for (const std::vector<int>& frame : frames) {
    for (const int i : frame) {
      for (const int j : frame) {
        const BundleCamera& a = packed.bundle.cameras[i];
        const BundleCamera& b = packed.bundle.cameras[j];
        const double known = mounts[a.lens] && mounts[b.lens]
                                 ? (mounts[a.lens]->offset - mounts[b.lens]->offset).norm()
                                 : 0;
        if (i < j && known > kLeastOffset) ratios.push_back(known / (a.centre - b.centre).norm());
      }
    }
  }
  const double scale =
      sampled_quantile(ratios.size(), 0.5, [&](std::size_t i) { return ratios[i]; });
  if (!std::isfinite(scale)) return;
  packed.bundle.transform(scale, Eigen::Matrix3d::Identity(), Eigen::Vector3d::Zero());
  packed.is_metric = true;
}

/// The pose of the frame's rig, from the first of its cameras that has a mount.
std::optional<BundleCamera> rig_pose(const Bundle& bundle, std::span<const int> frame,
                                     const Mounts& mounts) {
  for (const int index : frame) {
    BundleCamera camera = bundle.cameras[index];
    if (!mounts[camera.lens]) continue;
    camera.unmount(*mounts[camera.lens]);
    return camera;
  }
  return std::nullopt;
}

/// The one whose rotation is nearest the others', with the median offset.
RigMount typical_mount(std::span<const RigMount> seen) {
  constexpr std::size_t kMostCompared = 32;
  const auto distance = [&](const RigMount& mount) {
    double sum = 0;
    for (std::size_t i = 0; i < seen.size(); i += 1 + seen.size() / kMostCompared)
      sum += (mount.rotation - seen[i].rotation).norm();
    return sum;
  };
  RigMount typical = *std::ranges::min_element(seen, {}, distance);
  for (int axis = 0; axis < 3; ++axis) {
    typical.offset[axis] =
        sampled_quantile(seen.size(), 0.5, [&](std::size_t i) { return seen[i].offset[axis]; });
  }
  return typical;
}

void estimate_mounts(const std::vector<std::vector<int>>& frames, Mounts& mounts,
                     PackedModel& packed) {
  std::map<int, std::vector<RigMount>> seen;
  for (const std::vector<int>& frame : frames) {
    const std::optional<BundleCamera> rig = rig_pose(packed.bundle, frame, mounts);
    for (const int index : frame) {
      const BundleCamera& camera = packed.bundle.cameras[index];
      if (!rig || mounts[camera.lens]) continue;
      seen[camera.lens].push_back(
          {camera.rotation * rig->rotation.transpose(), rig->direction_to(camera.centre)});
    }
  }
  packed.free_mounts.clear();
  for (const auto& [lens, all] : seen) {
    mounts[lens] = typical_mount(all);
    packed.free_mounts.push_back(lens);
  }
}

void put_on_rig(const BundleCamera& rig, const RigMount& mount, int frame, BundleCamera& camera) {
  camera = {camera.lens, rig.rotation, rig.centre, frame, camera.lens};
  camera.remount(mount);
}

bool has_several_cameras(const CameraRig& rig) { return rig.sensors.size() > 1; }

}  // namespace

void mount_cameras(const Database& database, PackedModel& packed) {
  if (std::ranges::none_of(database.rigs, has_several_cameras)) return;
  const std::vector<std::vector<int>> frames = cameras_by_frame(database, packed);
  Mounts mounts = known_mounts(database, packed);
  if (!packed.is_metric) take_rig_scale(frames, mounts, packed);
  estimate_mounts(frames, mounts, packed);
  Bundle& bundle = packed.bundle;
  bundle.mounts.clear();
  for (const auto& mount : mounts) bundle.mounts.push_back(mount.value_or(RigMount()));
  for (int frame = 0; frame < std::ssize(frames); ++frame) {
    const std::optional<BundleCamera> rig = rig_pose(bundle, frames[frame], mounts);
    for (const int index : frames[frame]) {
      BundleCamera& camera = bundle.cameras[index];
      camera.frame = camera.mount = -1;
      if (rig && mounts[camera.lens]) put_on_rig(*rig, bundle.mounts[camera.lens], frame, camera);
    }
  }
}

bool complete_frames(const Database& database, const Pairs& pairs, PackedModel& packed) {
  Bundle& bundle = packed.bundle;
  if (bundle.mounts.empty()) return false;
  std::vector<bool> is_wanted(database.images.size());
  for (const ImagePair* pair : pairs) is_wanted[pair->first] = is_wanted[pair->second] = true;
  for (const int image : packed.images) is_wanted[image] = false;
  const Mounts known = known_mounts(database, packed);
  const std::size_t before = packed.images.size();
  for (std::size_t i = 0; i < before; ++i) {
    BundleCamera rig = bundle.cameras[i];
    if (rig.frame < 0) continue;
    rig.unmount(bundle.mounts[rig.mount]);
    for (const int image : database.frames[rig.frame].images) {
      const int lens = packed.lens_of_image[image];
      // A known offset is in metres, and the model may not be.
      const bool follows = known[lens] ? packed.is_metric || bundle.mounts[lens].offset.isApprox(
                                                                 bundle.mounts[rig.mount].offset)
                                       : std::ranges::binary_search(packed.free_mounts, lens);
      if (!is_wanted[image] || !follows) continue;
      is_wanted[image] = false;
      packed.add_camera(image, rig.rotation, rig.centre);
      put_on_rig(rig, bundle.mounts[lens], rig.frame, bundle.cameras.back());
    }
  }
  return packed.images.size() > before;
}

void add_rigs(const Database& database, const PackedModel& packed, std::span<const int> model_lens,
              Model& model) {
  const Bundle& bundle = packed.bundle;
  if (std::ranges::none_of(bundle.cameras, [](auto& camera) { return camera.frame >= 0; })) return;
  const std::vector<int> camera_of = packed.camera_of_image();
  std::vector<std::string> unframed = model.image_names;
  std::vector<CameraRig> rigs;
  std::vector<RigFrame> frames;
  std::map<int, int> new_rig;
  for (const RigFrame& given : database.frames) {
    RigFrame frame{given.id};
    for (const int image : given.images) {
      const int index = camera_of[image];
      if (index < 0 || packed.lens_of_image[image] != database.images[image].intrinsics ||
          (has_several_cameras(database.rigs[given.rig]) && bundle.cameras[index].frame < 0))
        continue;
      frame.images.push_back(index);
      unframed[index].clear();
    }
    if (frame.images.empty()) continue;
    const auto [entry, is_new] = new_rig.emplace(given.rig, rigs.size());
    if (is_new) rigs.push_back(database.rigs[given.rig]);
    frame.rig = entry->second;
    frames.push_back(std::move(frame));
  }
  std::erase(unframed, "");
  io::note_images("The model has no rigs, since these have no place on one:", unframed,
                  model.warnings);
  if (!unframed.empty()) return;
  for (CameraRig& rig : rigs) {
    for (RigSensor& sensor : rig.sensors) {
      const int lens = std::exchange(sensor.intrinsics, model_lens[sensor.intrinsics]);
      if (!std::ranges::binary_search(packed.free_mounts, lens)) continue;
      Pose pose;
      pose.set_rotation(bundle.mounts[lens].rotation);
      pose.set_centre(bundle.mounts[lens].offset);
      sensor.is_known = true;
      sensor.quaternion = pose.quaternion();
      sensor.translation = pose.translation();
    }
  }
  model.set_rigs(std::move(rigs), std::move(frames));
}

}  // namespace linf
