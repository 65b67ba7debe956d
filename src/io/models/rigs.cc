#include "io/models/rigs.h"

#include <fmt/format.h>

#include <map>

#include "io/message.h"

namespace linf::io {
namespace {

// What rounding leaves of a zero offset: in a rig that was written to ten digits, as a fraction of
// its size, and in one that was computed from the poses of a scene of about unit size.
constexpr double kRoundingOfRig = 1e-9;
constexpr double kRoundingOfUnitScene = 1e-12;

// From the rig alone, so that far-off frames do not round it. Sensors that share a centre must get
// exactly zero, since any other offset fixes the scale of the scene.
Eigen::Vector3d offset_in_rig(const Rig& rig, int mount, int reference) {
  const Eigen::Vector3d from = rig.sensor_from_rig(reference).centre();
  const Eigen::Vector3d offset = rig.sensor_from_rig(mount).centre() - from;
  const bool is_zero = offset.norm() <= kRoundingOfRig * from.norm() + kRoundingOfUnitScene;
  return is_zero ? Eigen::Vector3d::Zero() : offset;
}

// COLMAP takes poses from the frames, so they must follow the images. Returns false if the images
// of a frame have moved in a way that their rig does not allow.
bool update_frame(const ModelSource& source, const Rig& rig, Frame& frame) {
  const Frame::Datum* lead = nullptr;
  bool moved = false;
  for (const Frame::Datum& datum : frame.data) {
    if (datum.image < 0) continue;
    if (lead == nullptr || datum.mount == 0) lead = &datum;
    moved = moved || source.images[datum.image].moved;
  }
  if (lead == nullptr || !moved) return true;
  const Pose& pose = source.images[lead->image].pose;
  frame.rig_from_world =
      lead->mount == 0 ? pose : rig.sensor_from_rig(lead->mount).inverse().after(pose);
  return std::ranges::all_of(frame.data, [&](const Frame::Datum& datum) {
    if (datum.image < 0) return true;
    const Pose& own = source.images[datum.image].pose;
    const Pose mounted = rig.sensor_from_world(datum.mount, frame.rig_from_world);
    const double slack = 1e-7 * rig.sensor_from_rig(datum.mount).translation().norm() +
                         1e-13 * own.translation().norm() + kRoundingOfUnitScene;
    return (own.rotation() - mounted.rotation()).norm() <= 1e-7 &&
           (!own.is_placed() || (own.centre() - mounted.centre()).norm() <= slack);
  });
}

}  // namespace

void mend_rigs(Extras& extras, CameraAxes axes, bool transposed) {
  for (Frame& frame : extras.frames)
    frame.rig_from_world = frame.rig_from_world.mended(axes, transposed);
  const Pose change_of_axes = Pose().mended(axes, false);  // The rig has a camera's axes too.
  for (Rig& rig : extras.rigs) {
    for (Rig::Mount& mount : rig.mounts) {
      std::optional<Pose>& pose = mount.sensor_from_rig;
      if (pose) pose = pose->mended(axes, transposed).after(change_of_axes);
    }
  }
}

void pose_images_by_frames(ModelSource& source) {
  const Extras& extras = source.extras;
  for (const Frame& frame : extras.frames) {
    for (const Frame::Datum& datum : frame.data) {
      if (datum.image < 0) continue;
      source.images[datum.image].pose =
          extras.rigs[frame.rig].sensor_from_world(datum.mount, frame.rig_from_world);
    }
  }
}

std::vector<RigLink> rig_links_of(const ModelSource& source, Notes& warnings) {
  std::vector<RigLink> links;
  std::map<std::uint32_t, int> first_with_pose;
  for (const Image& image : source.images) {
    if (!image.registered || !image.openmvg) continue;
    const int first = first_with_pose.emplace(image.openmvg->id_pose, image.camera).first->second;
    if (first != image.camera) links.push_back({image.camera, first});
  }
  const Extras& extras = source.extras;
  std::size_t unlinked = 0;
  for (const Frame& frame : extras.frames) {
    const Rig& rig = extras.rigs[frame.rig];
    const Frame::Datum* reference = nullptr;
    for (const Frame::Datum& datum : frame.data) {
      if (datum.image < 0) continue;
      if (!rig.sensor_from_rig(datum.mount).is_placed()) {
        ++unlinked;
      } else if (reference == nullptr) {
        reference = &datum;
      } else {
        links.push_back({source.images[datum.image].camera, source.images[reference->image].camera,
                         frame.rig_from_world.rotation().transpose() *
                             offset_in_rig(rig, datum.mount, reference->mount)});
      }
    }
  }
  if (unlinked > 0) {
    warnings.push_back(fmt::format("No rig holds {}: the sensor's translation is unknown.",
                                   counted(unlinked, "image")));
  }
  return links;
}

void zero_unknown_frames(ModelSource& source) {
  Extras& extras = source.extras;
  for (Frame& frame : extras.frames) {
    if (frame.rig_from_world.is_placed()) continue;
    frame.rig_from_world.set_translation(Eigen::Vector3d::Zero());
    for (const Frame::Datum& datum : frame.data) {
      if (datum.image < 0 || source.images[datum.image].pose.is_placed()) continue;
      source.images[datum.image].pose.set_translation(
          extras.rigs[frame.rig].sensor_from_rig(datum.mount).translation());
    }
  }
}

void update_frames(ModelSource& source, Notes& notes) {
  Extras& extras = source.extras;
  const auto update = [&](Frame& frame) {
    return update_frame(source, extras.rigs[frame.rig], frame);
  };
  if (std::ranges::all_of(extras.frames, update)) return;
  extras.frames.clear();
  extras.rigs.clear();
  notes.emplace_back(
      "The cameras no longer sit as their rigs say, so rigs and frames are left out and each image "
      "has its own pose.");
}

}  // namespace linf::io
