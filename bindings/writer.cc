#include "writer.h"

namespace linf::bindings {

Value Writer::write(std::vector<int>& values) {
  return {Array{{values.size()}, {values.begin(), values.end()}, true}};
}

// An id of 2^53 or more is rounded. Writing a model takes the ids from its source, which is exact.
Value Writer::write(std::vector<std::int64_t>& ids) {
  constexpr double kLargestBelow63Bits = 0x1p63 - 1024;
  Array array{{ids.size()}, {}, true};
  for (const std::int64_t id : ids) {
    array.data.push_back(std::min(static_cast<double>(id), kLargestBelow63Bits));
  }
  return {std::move(array)};
}

Value Writer::write(std::vector<ImageSize>& sizes) {
  Array array{{sizes.size(), 2}, {}, true};
  for (const auto& [width, height] : sizes) {
    array.data.push_back(width);
    array.data.push_back(height);
  }
  return {std::move(array)};
}

Value Writer::write(std::vector<Eigen::Vector3d>& rows) {
  Array array{{rows.size(), 3}, std::vector<double>(3 * rows.size())};
  for (std::size_t i = 0; i < rows.size(); ++i) Eigen::Vector3d::Map(&array.data[3 * i]) = rows[i];
  return {std::move(array)};
}

Value Writer::write(Indices source) const {
  Value value = write(source.values);
  for (double& index : std::get<Array>(value.held).data) index += first_index_;
  return value;
}

Value Writer::write(IndexLists source) const {
  List lists;
  for (std::vector<int>& list : source.lists) lists.push_back(write(Indices{list}));
  return {std::move(lists)};
}

Value Writer::write(Scene& scene) const {
  Array cameras{{scene.cameras.size(), 3, 4}};
  std::vector<double> wide_focal_lengths;
  for (const Camera& camera : scene.cameras) {
    for (int i = 0; i < 12; ++i) cameras.data.push_back(camera.image_from_world(i / 4, i % 4));
    wide_focal_lengths.push_back(camera.wide_focal_length);
  }
  const std::size_t count = scene.observations.size();
  std::vector<int> camera_indices(count);
  std::vector<int> point_indices(count);
  Array pixels{{count, 2}, std::vector<double>(2 * count)};
  for (std::size_t k = 0; k < count; ++k) {
    camera_indices[k] = scene.observations[k].camera;
    point_indices[k] = scene.observations[k].point;
    Eigen::Vector2d::Map(&pixels.data[2 * k]) = scene.observations[k].pixel;
  }
  Writer writer(first_index_);
  writer.record_.push_back({"cameras", {std::move(cameras)}});
  writer("points", scene.points);
  writer("camera_indices", Indices{camera_indices})("point_indices", Indices{point_indices});
  writer.record_.push_back({"pixels", {std::move(pixels)}});
  return writer("rays", scene.rays)("wide_focal_lengths", wide_focal_lengths).take();
}

Value Writer::write(std::vector<PointResult>& points) const {
  std::vector<int> statuses;
  std::vector<std::string> names;
  std::vector<double> max_errors;
  std::vector<double> lower_bounds;
  for (const PointResult& point : points) {
    statuses.push_back(static_cast<int>(point.status));
    while (std::ssize(names) <= statuses.back()) {
      names.emplace_back(to_string(static_cast<PointStatus>(names.size())));
    }
    max_errors.push_back(point.max_error);
    lower_bounds.push_back(point.lower_bound);
  }
  Writer writer(first_index_);
  writer("status", Indices{statuses})("status_names", names);
  return writer("max_error", max_errors)("lower_bound", lower_bounds).take();
}

Value Writer::write(Directions& directions) const {
  Array pairs{{directions.directions.size(), 2}, {}, true};
  std::vector<Eigen::Vector3d> rows;
  for (const Direction& measured : directions.directions) {
    pairs.data.push_back(measured.from + first_index_);
    pairs.data.push_back(measured.to + first_index_);
    rows.push_back(measured.direction);
  }
  Writer writer(first_index_);
  writer.record_.push_back({"pairs", {std::move(pairs)}});
  return writer("directions", rows)("cameras", directions.cameras).take();
}

Value Writer::write(std::vector<Eigen::Matrix3d>& matrices) {
  Array array{{matrices.size(), 3, 3}};
  for (const Eigen::Matrix3d& matrix : matrices) {
    for (int i = 0; i < 9; ++i) array.data.push_back(matrix(i / 3, i % 3));
  }
  return {std::move(array)};
}

Value Writer::write(std::vector<Keypoint>& keypoints) {
  Array array{{keypoints.size(), 2}};
  for (const Keypoint& keypoint : keypoints)
    array.data.insert(array.data.end(), keypoint.begin(), keypoint.end());
  return {std::move(array)};
}

Value Writer::write(std::vector<std::array<int, 2>>& matches) const {
  Array array{{matches.size(), 2}, {}, true};
  for (const auto& match : matches) {
    for (const int index : match) array.data.push_back(index + first_index_);
  }
  return {std::move(array)};
}

Value Writer::write(std::vector<TrackElement>& tracks) const {
  Array array{{tracks.size(), 3}, {}, true};
  for (const auto& [point, image, keypoint] : tracks) {
    for (const int index : {point, image, keypoint}) array.data.push_back(index + first_index_);
  }
  return {std::move(array)};
}

Value Writer::write(RotationGraph& graph) const {
  std::vector<std::array<int, 2>> pairs;
  std::vector<Eigen::Matrix3d> rotations;
  std::vector<double> confidences;
  for (const RelativeRotation& edge : graph.edges) {
    pairs.push_back({edge.first, edge.second});
    rotations.push_back(edge.rotation);
    confidences.push_back(edge.confidence);
  }
  return Writer(first_index_)("pairs", pairs)("rotations", rotations)("confidences", confidences)(
             "cameras", graph.cameras)("ids", graph.ids)
      .take();
}

}  // namespace linf::bindings
