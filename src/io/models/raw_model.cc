#include "io/models/raw_model.h"

#include <fmt/format.h>

#include "base/indices.h"
#include "io/input_limits.h"
#include "io/message.h"
#include "io/models/formats/colmap_rigs.h"
#include "io/models/image_sizes.h"
#include "scene/keypoints.h"
#include "scene/rigs.h"

namespace linf::io {
namespace {

void mend_poses(RawModel& raw, CameraAxes axes, bool transposed) {
  if (axes == CameraAxes::opencv && !transposed) return;
  for (std::size_t i = 0; i < raw.image_count(); ++i) {
    if (raw.is_registered(i)) raw.stored_poses[i] = mended(raw.stored_poses[i], axes, transposed);
  }
  mend_rigs(raw.file, axes, transposed);
  raw.file.point_errors.clear();
}

/// Where a format lists no keypoints, each observation is one.
void list_keypoints(RawModel& raw) {
  const bool has_features = raw.format != Format::bal;
  std::vector<std::size_t> counts(raw.image_count(), 0);
  for (const Observation& seen : raw.scene.observations) ++counts[seen.camera];
  raw.keypoints.resize(counts.size());
  for (std::size_t i = 0; i < counts.size(); ++i) raw.keypoints[i].reserve(counts[i]);
  for (Observation& seen : raw.scene.observations) {
    if (!raw.is_registered(seen.camera)) continue;
    std::vector<Keypoint>& own = raw.keypoints[seen.camera];
    if (has_features) raw.file.images[seen.camera].features.push_back(seen.keypoint);
    seen.keypoint = static_cast<int>(own.size());
    own.push_back(seen.pixel);
  }
}

/// Notes in the extras what each image is, under the id that it will have in the model.
void record_images(RawModel& raw) {
  for (int i = 0, camera = 0; ImageExtras & image : raw.file.images) {
    image.position = i;
    image.id = has_ids(raw.format) ? raw.image_ids[i] : image.is_registered ? camera++ : -1 - i;
    image.name = raw.image_names[i];
    image.pose = raw.stored_poses[i];
    if (raw.image_intrinsics[i] >= 0) image.lens = raw.intrinsics_of(i);
    ++i;
  }
}

/// The cause is that of all the unused observations from `first` on.
void warn_of_unused(RawModel& raw, std::size_t first, std::string_view cause) {
  const FormatExtras& file = raw.file;
  if (first == file.unused.size()) return;
  const UnusedObservation& example = file.unused[first];
  const ImageExtras& image = *std::ranges::find(file.images, example.image_id, &ImageExtras::id);
  raw.warnings.push_back(fmt::format(
      "{} not used: {}. The first is of point {} in image {}.",
      counted(file.unused.size() - first, "observation"), cause,
      static_cast<std::uint64_t>(example.point_id),
      image.name.empty() ? std::to_string(has_ids(raw.format) ? image.id : image.position)
                         : excerpt(image.name)));
}

/// Returns the place in the file of each observation that stays, or nothing if all do.
std::vector<int> set_aside_unregistered(RawModel& raw) {
  FormatExtras& file = raw.file;
  if (std::ranges::all_of(file.images, &ImageExtras::is_registered)) return {};
  std::vector<int> positions;
  for (int k = 0; const Observation& seen : raw.scene.observations) {
    const ImageExtras& image = file.images[seen.camera];
    if (image.is_registered) {
      positions.push_back(k++);
    } else {
      file.unused.push_back({k++, image.id, raw.point_ids[seen.point], seen.keypoint, seen.pixel});
    }
  }
  warn_of_unused(raw, 0, "the image has no pose");
  std::vector<ImageExtras> all = file.images;
  const std::vector<int> new_index = raw.drop_unregistered_images();
  file.images = std::move(all);
  if (!has_ids(raw.format)) {  // Each image has a lens of its own.
    keep_in_step(new_index, raw.intrinsics);
    raw.image_intrinsics = first_indices(raw.intrinsics.size());
  }
  return positions;
}

}  // namespace

std::vector<Lens> RawModel::lenses() const {
  std::vector<Lens> all;
  all.reserve(intrinsics.size());
  for (const Intrinsics& lens : intrinsics) all.push_back(lens_of(lens));
  return all;
}

std::optional<Eigen::Vector2d> RawModel::residual(const Observation& seen,
                                                  const std::vector<Lens>& all) const {
  const Pose& of = stored_poses[seen.camera];
  return all[image_intrinsics[seen.camera]].residual(
      of.rotation() * scene.points[seen.point] + of.translation(), seen.pixel);
}

Groups RawModel::tracks() const {
  return {scene.points.size(), scene.observations.size(),
          [&](std::size_t k) { return scene.observations[k].point; }};
}

ImageExtras& RawModel::append_image(std::int64_t id, std::string name, int lens, const Pose& pose) {
  image_ids.push_back(id);
  image_names.push_back(std::move(name));
  image_intrinsics.push_back(lens);
  stored_poses.push_back(pose);
  return file.images.emplace_back();
}

ImageExtras& RawModel::append_image(std::string name, const Lens& lens, const Pose& pose) {
  const int index = static_cast<int>(image_count());
  intrinsics.push_back(with_lens({.id = index + 1}, lens_layouts(format).front(), lens));
  ImageExtras& image = append_image(index, std::move(name), index, pose);
  image.is_registered = lens[Term::f] > 0 && !pose.rotation().isZero(0);
  return image;
}

void RawModel::append_point(std::int64_t id, const Eigen::Vector3d& position) {
  point_ids.push_back(id);
  scene.points.push_back(position);
}

std::vector<int> RawModel::sort_images(const std::filesystem::path& path, std::string_view noun) {
  std::vector<int> order = order_by_id(image_ids, path, noun);
  reorder(order, image_ids, image_names, image_intrinsics, stored_poses, keypoints, file.images);
  return order;
}

void RawModel::sort_points(const std::filesystem::path& path) {
  const std::vector<int> order = order_by_id(point_ids, path, "point");
  if (std::ranges::is_sorted(order) &&
      std::ranges::is_sorted(scene.observations, {}, &Observation::point)) {
    return;
  }
  const Groups by_point = tracks();
  std::vector<Observation> sorted;
  sorted.reserve(scene.observations.size());
  for (std::size_t point = 0; point < order.size(); ++point) {
    for (const int k : by_point[order[point]])
      sorted.emplace_back(scene.observations[k]).point = static_cast<int>(point);
  }
  scene.observations = std::move(sorted);
  reorder(order, point_ids, scene.points, colours, file.point_errors);
}

std::vector<int> RawModel::drop_unregistered_images() {
  std::vector<int> new_index = keep_if(image_ids, [&](std::size_t i) { return is_registered(i); });
  keep_in_step(new_index, image_names, image_intrinsics, stored_poses, keypoints, file.images);
  for (Observation& seen : scene.observations) seen.camera = new_index[seen.camera];
  std::erase_if(scene.observations, [](const Observation& seen) { return seen.camera < 0; });
  renumber_frames(new_index, frames);
  renumber_links(new_index, rig_links);
  return new_index;
}

std::vector<int> order_by_id(const std::vector<std::int64_t>& ids,
                             const std::filesystem::path& path, std::string_view noun) {
  if (ids.size() > kMaxCount) fail(path, fmt::format("it has over {}", counted(kMaxCount, noun)));
  const auto id_of = [&](int i) { return static_cast<std::uint64_t>(ids[i]); };
  std::vector<int> order = first_indices(ids.size());
  if (!std::ranges::is_sorted(order, {}, id_of)) std::ranges::stable_sort(order, {}, id_of);
  for (std::size_t i = 1; i < order.size(); ++i) {
    if (ids[order[i]] != ids[order[i - 1]]) continue;
    fail(path, fmt::format("records {} and {} both have the {} id {}", order[i - 1] + 1,
                           order[i] + 1, noun, id_of(order[i])));
  }
  return order;
}

Model model_from(RawModel raw, const std::filesystem::path& path, const ReadOptions& options) {
  FormatExtras& file = raw.file;
  Scene& scene = raw.scene;
  file.point_count = scene.points.size();
  file.observation_count = scene.observations.size();
  if (file.observation_count > kMaxCount)
    fail(path, fmt::format("it has over {}", counted(kMaxCount, "observation")));
  mend_poses(raw, options.camera_axes, options.transpose_rotations);
  take_colmap_rigs(raw);
  if (!has_ids(raw.format)) supply_image_geometry(raw, path, options);
  if (!is_colmap(raw.format)) list_keypoints(raw);
  record_images(raw);
  const std::vector<int> positions = set_aside_unregistered(raw);
  if (!has_ids(raw.format)) {
    raw.image_ids = {};
    raw.point_ids = {};
  }
  if (std::ranges::all_of(file.images, [](const ImageExtras& image) { return image.name.empty(); }))
    raw.image_names.clear();

  for (std::size_t i = 0; i < raw.stored_poses.size(); ++i)
    scene.cameras.push_back(camera_of(lens_of(raw.intrinsics_of(i)), raw.stored_poses[i]));
  const std::size_t first_folded = file.unused.size();
  for (const auto& [k, seen] : undistort_observations(raw, first_indices(scene.observations.size()),
                                                      /*uses_threads=*/false)) {
    file.unused.push_back({positions.empty() ? k : positions[k], id_at(raw.image_ids, seen.camera),
                           id_at(raw.point_ids, seen.point), seen.keypoint, seen.pixel});
  }
  warn_of_unused(raw, first_folded,
                 "the pixel lies beyond the range in which its lens can be undistorted");
  std::ranges::sort(file.unused, {}, &UnusedObservation::position);
  raw.extras = std::make_shared<const FormatExtras>(std::move(file));
  return std::move(static_cast<Model&>(raw));
}

}  // namespace linf::io
