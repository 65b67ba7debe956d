#include "scene/format_extras.h"

#include <map>

namespace linf {
namespace {

/// Replaces each value by the index of its key, where one of the `count` records has that id.
void look_up_ids(const std::vector<std::int64_t>& ids, std::size_t count,
                 std::map<std::int64_t, int>& wanted) {
  for (std::size_t i = 0; i < count; ++i) {
    if (const auto found = wanted.find(id_at(ids, i)); found != wanted.end())
      found->second = static_cast<int>(i);
  }
}

std::map<std::int64_t, int> registered_images(const Model& model) {
  std::map<std::int64_t, int> images;
  for (const ImageExtras& image : model.extras->images) {
    if (image.is_registered) images.emplace(image.id, -1);
  }
  // Without ids, a shorter list cannot be matched to the file's.
  if (!model.image_ids.empty() || model.scene.cameras.size() >= images.size())
    look_up_ids(model.image_ids, model.scene.cameras.size(), images);
  return images;
}

}  // namespace

std::vector<int> find_images(const Model& model) {
  if (!model.extras) return {};
  const std::map<std::int64_t, int> images = registered_images(model);
  std::vector<int> indices;
  for (const ImageExtras& image : model.extras->images)
    indices.push_back(image.is_registered ? images.at(image.id) : -1);
  return indices;
}

std::vector<Observation> find_unused_observations(const Model& model) {
  if (!model.extras || model.extras->unused.empty()) return {};
  const std::vector<UnusedObservation>& unused = model.extras->unused;
  const std::map<std::int64_t, int> images = registered_images(model);
  std::map<std::int64_t, int> points;
  for (const UnusedObservation& one : unused) points.emplace(one.point_id, -1);
  if (!model.point_ids.empty() || model.scene.points.size() >= model.extras->point_count)
    look_up_ids(model.point_ids, model.scene.points.size(), points);

  std::vector<std::vector<bool>> is_taken;
  is_taken.reserve(model.keypoints.size());
  for (const std::vector<Keypoint>& own : model.keypoints) is_taken.emplace_back(own.size());
  for (const Observation& seen : model.scene.observations) {
    if (seen.keypoint >= 0 && !is_taken.empty()) is_taken[seen.camera][seen.keypoint] = true;
  }
  std::vector<Observation> found;
  for (const UnusedObservation& one : unused) {
    const auto image = images.find(one.image_id);
    Observation& seen =
        found.emplace_back(Observation{image == images.end() ? -1 : image->second,
                                       points.at(one.point_id), one.pixel, one.keypoint});
    if (seen.camera < 0) continue;
    const bool is_free = !is_taken.empty() && one.keypoint < std::ssize(is_taken[seen.camera]) &&
                         !is_taken[seen.camera][one.keypoint] &&
                         model.keypoints[seen.camera][one.keypoint] == one.pixel;
    if (!is_free) seen.point = -1;
  }
  return found;
}

}  // namespace linf
