#include "writer.h"

#include <algorithm>

namespace linf::bindings {
namespace {

/// A matrix with a row for each item. `row_of` gives a std::array.
template <typename Item, typename RowOf>
Array matrix_of(const std::vector<Item>& items, const RowOf& row_of) {
  using Row = std::invoke_result_t<RowOf, const Item&>;
  Array array{{items.size(), std::tuple_size_v<Row>}};
  array.integer = std::is_integral_v<typename Row::value_type>;
  array.data.reserve(items.size() * std::tuple_size_v<Row>);
  for (const Item& item : items) {
    for (const auto number : row_of(item)) array.data.push_back(number);
  }
  return array;
}

}  // namespace

Array Array::of_integers(std::vector<std::size_t> shape, const std::int64_t* begin,
                         const std::int64_t* end) {
  Array array{std::move(shape), std::vector<double>(begin, end), true};
  if (std::ranges::any_of(array.data, [](double number) { return std::abs(number) >= 0x1p53; }))
    array.exact.assign(begin, end);
  return array;
}

Value Writer::write(std::vector<int>& values) {
  return {Array{{values.size()}, {values.begin(), values.end()}, true}};
}

Value Writer::write(std::vector<std::int64_t>& ids) {
  return {Array::of_integers({ids.size()}, ids.data(), ids.data() + ids.size())};
}

Value Writer::write(std::vector<ImageSize>& sizes) {
  return {matrix_of(sizes, [](ImageSize size) { return std::array{size.width, size.height}; })};
}

Value Writer::write(std::vector<Colour>& colours) {
  return {matrix_of(colours, [](Colour colour) { return colour; })};
}

Value Writer::write(std::vector<Eigen::Vector3d>& rows) const {
  if (views_) return {View(&rows)};
  return {matrix_of(rows, [](const auto& row) { return std::array{row[0], row[1], row[2]}; })};
}

Value Writer::write(std::vector<Keypoint>& keypoints) const {
  if (views_) return {View(&keypoints)};
  return {matrix_of(keypoints, [](const Keypoint& at) { return std::array{at[0], at[1]}; })};
}

Value Writer::write(std::vector<Match>& matches) const {
  if (views_) return {View(&matches)};
  const int first = caller_.first_index;
  return {matrix_of(matches, [&](Match match) {
    return Match{match[0] + first, match[1] + first};
  })};
}

Value Writer::write(std::vector<TrackElement>& tracks) const {
  return {matrix_of(tracks, [first = caller_.first_index](TrackElement element) {
    return std::array{element.point + first, element.image + first, element.keypoint + first};
  })};
}

Value Writer::write(std::shared_ptr<const FormatExtras>& extras) {
  if (!extras) return {};
  const std::string bytes = to_bytes(*extras);
  return {Bytes(bytes.begin(), bytes.end())};
}

Value Writer::write(Pose& pose) const {
  Eigen::Matrix3d rotation = pose.rotation();
  Eigen::Vector3d translation = pose.translation();
  Eigen::VectorXd exact(kExactRotationSize + 3);
  exact << pose.quaternion(), pose.backward_angle_axis(), pose.centre();
  if (!pose.was_given_centre()) exact.conservativeResize(kExactRotationSize);
  return inner()("rotation", rotation)("translation", translation)("exact", exact).take();
}

Value Writer::write(Indices source) const {
  Value value = write(source.values);
  for (double& index : std::get<Array>(value.held).data) index += caller_.first_index;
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
  std::vector<int> keypoint_indices(count);
  for (std::size_t k = 0; k < count; ++k) {
    camera_indices[k] = scene.observations[k].camera;
    point_indices[k] = scene.observations[k].point;
    keypoint_indices[k] = scene.observations[k].keypoint;
  }
  if (std::ranges::all_of(keypoint_indices, [](int keypoint) { return keypoint < 0; }))
    keypoint_indices.clear();
  Array pixels = matrix_of(scene.observations, [](const Observation& observation) {
    return std::array{observation.pixel[0], observation.pixel[1]};
  });
  Writer writer = inner();
  writer("cameras", cameras)("points", scene.points);
  writer("camera_indices", Indices{camera_indices})("point_indices", Indices{point_indices});
  writer("pixels", pixels)("rays", scene.rays)("wide_focal_lengths", wide_focal_lengths);
  return writer("keypoint_indices", Indices{keypoint_indices}).take();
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
  Writer writer = inner();
  writer("status", Indices{statuses})("status_names", names);
  return writer("max_error", max_errors)("lower_bound", lower_bounds).take();
}

Value Writer::write(Directions& directions) const {
  std::vector<Match> pairs;
  std::vector<Eigen::Vector3d> rows;
  for (const Direction& measured : directions.directions) {
    pairs.push_back({measured.from, measured.to});
    rows.push_back(measured.direction);
  }
  return inner()("pairs", pairs)("directions", rows)("cameras", directions.cameras).take();
}

Value Writer::write(std::vector<Eigen::Matrix3d>& matrices) {
  Array array{{matrices.size(), 3, 3}};
  for (const Eigen::Matrix3d& matrix : matrices) {
    for (int i = 0; i < 9; ++i) array.data.push_back(matrix(i / 3, i % 3));
  }
  return {std::move(array)};
}

Value Writer::write(RotationGraph& graph) const {
  std::vector<Match> pairs;
  std::vector<Eigen::Matrix3d> rotations;
  std::vector<double> confidences;
  for (const RelativeRotation& edge : graph.edges) {
    pairs.push_back({edge.first, edge.second});
    rotations.push_back(edge.rotation);
    confidences.push_back(edge.confidence);
  }
  Writer writer = inner();
  writer("pairs", pairs)("rotations", rotations)("confidences", confidences);
  return writer("cameras", graph.cameras)("ids", graph.ids).take();
}

}  // namespace linf::bindings
