#include "io/models/restore.h"

#include <fmt/format.h>

#include <map>
#include <numeric>

#include "base/naming.h"
#include "io/message.h"
#include "scene/keypoints.h"
#include "scene/rigs.h"

namespace linf::io {
namespace {

/// Indices of `count` records, with count + i put in at positions[i]. The positions ascend.
std::vector<int> merged_order(int count, const std::vector<int>& positions) {
  std::vector<int> order;
  order.reserve(count + positions.size());
  int next = 0;
  for (int i = 0; const int position : positions) {
    while (next < count && std::ssize(order) < position) order.push_back(next++);
    order.push_back(count + i++);
  }
  while (next < count) order.push_back(next++);
  return order;
}

void store_poses(const Model& model, Format target, const std::filesystem::path& path,
                 RawModel& raw) {
  raw.stored_poses.resize(model.scene.cameras.size());
  for (int i = 0; Pose & stored : raw.stored_poses) {
    const std::optional<Pose> pose = find_pose(model, i);
    if (!pose) {
      fail(path,
           fmt::format("the {} format cannot hold a general 3x4 matrix, and {} has one: it is "
                       "skewed, mirrored or no longer has its lens's calibration. Change lenses "
                       "with set_intrinsics. A .pmat file can hold any matrix",
                       to_string(target), camera_name(naming_of(model), i)));
    }
    // COLMAP takes quaternions as they are, and a new translation suits only one of unit length.
    stored = is_colmap(target) && !is_same_pose(*pose, stored) ? normalised(*pose) : *pose;
    ++i;
  }
}

void give_lenses(const Model& model, RawModel& raw) {
  for (int i = 0; const Camera& camera : model.scene.cameras) {
    const Lens lens = bare_lens(camera);
    const auto [width, height] = model.image_size(i);
    raw.image_intrinsics.push_back(i++);
    raw.intrinsics.push_back(
        with_lens({.id = i, .width = std::max(width, 0), .height = std::max(height, 0)},
                  *oldest_layout(Format::colmap_binary, lens), lens));
  }
}

/// Adds the unregistered images at the end, and gives the others their entries of the extras.
/// Returns the new index of each unregistered one, by its id in the extras.
std::map<std::int64_t, int> append_unregistered(const Model& model, RawModel& raw) {
  std::vector<ImageExtras> stored = std::exchange(raw.file.images, {});
  raw.file.images.resize(raw.image_count());
  const std::vector<int> indices = find_images(model);
  std::map<std::int64_t, std::string> names;
  for (std::size_t i = 0; i < raw.image_count(); ++i) names[raw.image_ids[i]] = raw.image_names[i];
  std::int64_t last_id = names.empty() ? 0 : names.rbegin()->first;
  std::int64_t last_lens_id = 0;
  for (const Intrinsics& lens : raw.intrinsics) last_lens_id = std::max(last_lens_id, lens.id);
  for (const ImageExtras& image : stored) last_id = std::max(last_id, image.id);

  std::map<std::int64_t, int> added;
  for (std::size_t i = 0; i < stored.size(); ++i) {
    ImageExtras& image = stored[i];
    if (indices[i] >= 0) raw.file.images[indices[i]] = image;
    if (image.is_registered) continue;
    const auto namesake = names.find(image.id);
    if (namesake != names.end() && namesake->second == image.name) continue;  // Registered since.
    int lens = -1;
    if (image.lens && !has_ids(raw.file.format)) {
      lens = static_cast<int>(raw.intrinsics.size());
      raw.intrinsics.emplace_back(*image.lens).id = ++last_lens_id;
    }
    added[image.id] = static_cast<int>(raw.image_count());
    const std::int64_t id = image.id < 0 || namesake != names.end() ? ++last_id : image.id;
    if (image.openmvg && id != image.id) image.openmvg->id_view = static_cast<std::uint32_t>(id);
    raw.append_image(id, image.name, lens, image.pose) = image;
    raw.keypoints.emplace_back();
  }
  return added;
}

/// From the indices of keypoints to the file's numbers. New keypoints count on from the largest.
void restore_feature_numbers(RawModel& raw) {
  std::vector<std::uint32_t> next(raw.image_count(), 0);
  for (std::size_t i = 0; i < next.size(); ++i) {
    for (const int feature : raw.file.images[i].features)
      next[i] = std::max(next[i], static_cast<std::uint32_t>(feature) + 1);
  }
  for (Observation& seen : raw.scene.observations) {
    if (!raw.is_registered(seen.camera)) continue;
    const std::vector<int>& features = raw.file.images[seen.camera].features;
    seen.keypoint = seen.keypoint < std::ssize(features)
                        ? features[seen.keypoint]
                        : static_cast<int>(next[seen.camera] + seen.keypoint - features.size());
  }
}

}  // namespace

RawModel restore(const Model& model, const std::vector<bool>& removed, Format target,
                 const std::filesystem::path& path) {
  RawModel raw(model);
  Scene& scene = raw.scene;
  const int cameras = static_cast<int>(scene.cameras.size());
  store_poses(model, target, path, raw);
  if (model.intrinsics.empty()) give_lenses(model, raw);
  assign_keypoints(raw);
  const std::vector<Observation> unused = find_unused_observations(raw);
  scene.cameras.clear();
  scene.rays.clear();
  for (Observation& seen : scene.observations)
    seen.pixel = raw.keypoints[seen.camera][seen.keypoint];
  if (model.extras) raw.file = *model.extras;
  raw.image_ids.resize(cameras);
  raw.image_names.resize(cameras);
  raw.point_ids.resize(scene.points.size());
  raw.colours.resize(scene.points.size(), kNoColour);

  const std::map<std::int64_t, int> unregistered = append_unregistered(model, raw);
  const int observations = static_cast<int>(scene.observations.size());
  for (int k = 0; k < observations; ++k) {
    if (removed[k]) scene.observations[k].point = -1;
  }
  std::vector<int> positions;
  for (std::size_t i = 0; i < unused.size(); ++i) {
    Observation& seen = scene.observations.emplace_back(unused[i]);
    positions.push_back(raw.file.unused[i].position);
    const auto image = unregistered.find(raw.file.unused[i].image_id);
    if (image != unregistered.end()) seen.camera = image->second;
    if (seen.camera < 0) seen.point = -1;
  }
  if (!positions.empty()) reorder(merged_order(observations, positions), scene.observations);
  std::erase_if(scene.observations, [](const Observation& seen) { return seen.point < 0; });
  if (!is_colmap(target)) restore_feature_numbers(raw);

  positions.clear();
  for (std::size_t i = cameras; i < raw.image_count(); ++i)
    positions.push_back(raw.file.images[i].position);
  const std::vector<int> order = merged_order(cameras, positions);
  std::vector<int> new_index(order.size());
  for (int i = 0; const int image : order) new_index[image] = i++;
  reorder(order, raw.image_ids, raw.image_names, raw.image_intrinsics, raw.stored_poses,
          raw.keypoints, raw.file.images);
  for (Observation& seen : scene.observations) seen.camera = new_index[seen.camera];
  renumber_frames(new_index, raw.frames);
  raw.rig_links.clear();

  const bool counts_from_one = is_colmap(target) || target == Format::nerf || target == Format::tum;
  const std::int64_t first_id = counts_from_one ? 1 : 0;
  if (model.image_ids.empty()) std::iota(raw.image_ids.begin(), raw.image_ids.end(), first_id);
  if (model.point_ids.empty()) std::iota(raw.point_ids.begin(), raw.point_ids.end(), first_id);
  return raw;
}

}  // namespace linf::io
