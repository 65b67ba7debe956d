#include "reader.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "mapper_fields.h"

namespace linf::bindings {
namespace {

std::string shape_of(const Array& array) {
  return array.shape.empty() ? "a single number" : fmt::format("{}", fmt::join(array.shape, " x "));
}

std::string size_name(int size) { return size < 0 ? "n" : std::to_string(size); }

bool fits(std::size_t size, int wanted) {
  return wanted < 0 || size == static_cast<std::size_t>(wanted);
}

template <int Columns>
using RowMajorMap = Eigen::Map<const Eigen::Matrix<double, 3, Columns, Eigen::RowMajor>>;

}  // namespace

void Reader::fail(const std::string& cause) const {
  throw Error(fmt::format("{} {}", place_.empty() ? "the call" : place_, cause));
}

const Value* Reader::find(std::string_view name) {
  if (std::find(asked_.begin(), asked_.end(), name) == asked_.end()) asked_.push_back(name);
  if (is_empty()) return nullptr;
  const Record* const record = std::get_if<Record>(&value_.held);
  if (is_object()) fail("is another kind of object");
  if (record == nullptr) fail(fmt::format("must have fields, such as {}", name));
  for (const Field& field : *record) {
    if (field.name == name) return &field.value;
  }
  return nullptr;
}

Reader Reader::field(std::string_view name) {
  const Value* const found = find(name);
  if (found == nullptr || found->held.index() == 0) fail("lacks " + std::string(name));
  return inner(*found, name);
}

bool Reader::has(std::string_view name) {
  const Value* const found = find(name);
  return found != nullptr && !inner(*found, name).is_empty();
}

void Reader::reject_unknown() const {
  const Record* const record = std::get_if<Record>(&value_.held);
  if (record == nullptr) return;
  for (const Field& field : *record) {
    if (field.name == "held" || std::ranges::find(asked_, field.name) != asked_.end()) continue;
    fail(fmt::format("has no '{}'; choose from {}", field.name, fmt::join(asked_, ", ")));
  }
}

Reader Reader::inner(const Value& value, std::string_view name) const {
  return {value, (place_.empty() ? std::string() : place_ + '.').append(name), context_};
}

bool Reader::is_empty() const {
  if (const Array* const array = std::get_if<Array>(&value_.held)) return array->data.empty();
  const List* const list = std::get_if<List>(&value_.held);
  return list != nullptr ? list->empty() : value_.held.index() == 0;
}

const Array& Reader::numbers() const {
  static const Array none{{0}};
  if (const Array* const array = std::get_if<Array>(&value_.held)) return *array;
  if (is_empty()) return none;
  const bool is_list = std::holds_alternative<List>(value_.held);
  fail(is_list ? "is not a rectangular array of numbers" : "must be numeric");
}

const std::vector<double>& Reader::vector(int size) const {
  const Array& array = numbers();
  const auto long_axes = std::ranges::count_if(array.shape, [](std::size_t n) { return n > 1; });
  if (!fits(array.data.size(), size) || (long_axes > 1 && !array.data.empty())) {
    const std::string wanted =
        size == 1 ? "one number" : fmt::format("{} numbers", size_name(size));
    fail(fmt::format("must be {}, not {}", wanted, shape_of(array)));
  }
  return array.data;
}

const std::vector<double>& Reader::matrix(int rows, int columns) const {
  const Array& array = numbers();
  if (array.data.empty() && rows < 0) return array.data;
  if (array.shape.size() != 2 || !fits(array.shape[0], rows) || !fits(array.shape[1], columns)) {
    fail(fmt::format("must be {} x {}, not {}", size_name(rows), columns, shape_of(array)));
  }
  return array.data;
}

const std::vector<double>& Reader::stack(int rows, int columns) const {
  const Array& array = numbers();
  const std::size_t rank = array.shape.size();
  if (array.data.empty()) return array.data;
  if (rank < 2 || rank > 3 || !fits(array.shape[rank - 2], rows) ||
      !fits(array.shape[rank - 1], columns)) {
    fail(fmt::format("must be a stack of {} x {} matrices", rows, columns));
  }
  return array.data;
}

template <typename Item>
void Reader::read_rows(std::vector<Item>& items, int columns, const auto& make) const {
  const std::vector<double>& data = matrix(kAny, columns);
  items.resize(data.size() / columns);
  for (std::size_t i = 0; i < items.size(); ++i) items[i] = make(&data[i * columns]);
}

void Reader::read_list(const std::function<void(std::size_t)>& resize,
                       const std::function<void(Reader, std::size_t)>& read_item) const {
  const auto visit = [&](const Value& item, std::size_t i) {
    read_item(inner(item, std::to_string(i + context_.first_index)), i);
  };
  const Array* const array = std::get_if<Array>(&value_.held);
  if (const List* const list = std::get_if<List>(&value_.held)) {
    resize(list->size());
    for (std::size_t i = 0; i < list->size(); ++i) visit((*list)[i], i);
  } else if (array != nullptr && array->shape.size() > 1) {
    resize(array->shape[0]);
    for (std::size_t i = 0; i < array->shape[0]; ++i) {
      const std::size_t size = array->data.size() / array->shape[0];
      const double* const slice = array->data.data() + i * size;
      visit({Array{{array->shape.begin() + 1, array->shape.end()}, {slice, slice + size}}}, i);
    }
  } else {
    resize(is_empty() ? 0 : 1);
    if (!is_empty()) read_item(*this, 0);
  }
}

int Reader::whole(double number) const {
  if (!(std::abs(number) < std::numeric_limits<int>::max()) || number != std::trunc(number)) {
    fail(fmt::format("holds {}, which is not a whole number of a usable size", number));
  }
  return static_cast<int>(number);
}

int Reader::index(double number) const {
  if (number < context_.first_index) {
    fail(fmt::format("holds {}, but indices count from {}", number, context_.first_index));
  }
  return whole(number) - context_.first_index;
}

std::vector<std::int64_t> Reader::ids(int size) const {
  const std::vector<double>& data = vector(size);
  std::vector<std::int64_t> values = numbers().exact;
  if (!values.empty()) return values;
  for (const double number : data) {
    if (!(std::abs(number) < 0x1p63) || number != std::trunc(number))
      fail(fmt::format("holds {}, which is not an id", number));
    values.push_back(static_cast<std::int64_t>(number));
  }
  return values;
}

Colour Reader::colour(const double* channels) const {
  Colour result;
  for (int i = 0; i < 3; ++i) {
    result[i] = static_cast<std::uint8_t>(whole(channels[i]));
    if (result[i] != channels[i]) fail(fmt::format("holds {}, not 0 to 255", channels[i]));
  }
  return result;
}

const std::string& Reader::text() const {
  const std::string* const text = std::get_if<std::string>(&value_.held);
  if (text == nullptr) fail("must be text");
  return *text;
}

std::vector<int> Reader::indices(std::string_view name, std::size_t size,
                                 std::optional<std::size_t> below) {
  std::vector<int> values;
  (*this)(name, Indices{values});
  if (values.size() != size) fail(fmt::format("has {} {}, not {}", values.size(), name, size));
  for (const int value : values) {
    if (!below || static_cast<std::size_t>(value) < *below) continue;
    fail(fmt::format("has {} in {}, but there are only {}, counted from {}",
                     value + context_.first_index, name, *below, context_.first_index));
  }
  return values;
}

void Reader::read(bool& truth) {
  const bool* const held = std::get_if<bool>(&value_.held);
  truth = held != nullptr ? *held : vector(1)[0] != 0;
}

// Python sends a number of over 63 bits as digits.
void Reader::read(std::uint64_t& number) {
  const std::string digits = is_text()                 ? text()
                             : numbers().exact.empty() ? fmt::format("{}", vector(1)[0])
                                                       : fmt::format("{}", ids(1)[0]);
  const auto [stop, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (error != std::errc() || stop != digits.data() + digits.size()) {
    fail(fmt::format("must be a whole number from 0 to 2^64 - 1, not {}", digits));
  }
}

void Reader::read(IndexLists target) {
  read_list([&](std::size_t count) { target.lists.resize(count); },
            [&](Reader list, std::size_t i) { list.read(Indices{target.lists[i]}); });
}

void Reader::read(Indices target) {
  const std::vector<double>& data = vector(kAny);
  target.values.resize(data.size());
  std::ranges::transform(data, target.values.begin(), [&](double number) { return index(number); });
}

void Reader::read(std::vector<Keypoint>& keypoints) {
  read_rows(keypoints, 2, [](const double* row) { return Keypoint(row[0], row[1]); });
}

void Reader::read(std::vector<Match>& matches) {
  read_rows(matches, 2, [&](const double* row) { return Match{index(row[0]), index(row[1])}; });
}

void Reader::read(std::vector<TrackElement>& tracks) {
  read_rows(tracks, 3, [&](const double* row) {
    return TrackElement{index(row[0]), index(row[1]), index(row[2])};
  });
}

void Reader::read(RotationGraph& graph) {
  const auto pairs = get<std::vector<Match>>("pairs");
  const auto rotations = get<std::vector<Eigen::Matrix3d>>("rotations");
  const auto confidences = get_or<std::optional<std::vector<double>>>("confidences", {})
                               .value_or(std::vector(pairs.size(), 1.0));
  if (rotations.size() != pairs.size() || confidences.size() != pairs.size()) {
    fail(fmt::format("has {} pairs, {} rotations and {} confidences", pairs.size(),
                     rotations.size(), confidences.size()));
  }
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    graph.edges.push_back({pairs[k][0], pairs[k][1], rotations[k], confidences[k]});
    graph.cameras = std::max({graph.cameras, pairs[k][0] + 1, pairs[k][1] + 1});
  }
  graph.cameras = get_or<std::optional<int>>("cameras", {}).value_or(graph.cameras);
  (*this)("ids", graph.ids);
  reject_unknown();
}

void Reader::read(ImageSize& size) { size = {whole(vector(2)[0]), whole(vector(2)[1])}; }

void Reader::read(std::vector<ImageSize>& sizes) {
  read_rows(sizes, 2, [&](const double* row) { return ImageSize{whole(row[0]), whole(row[1])}; });
}

void Reader::read(std::vector<Colour>& colours) {
  read_rows(colours, 3, [&](const double* row) { return colour(row); });
}

void Reader::read(std::vector<Eigen::Vector3d>& rows) {
  read_rows(rows, 3, [](const double* row) { return Eigen::Vector3d(row[0], row[1], row[2]); });
}

void Reader::read(std::vector<Eigen::Matrix3d>& matrices) {
  const std::vector<double>& data = stack(3, 3);
  matrices.resize(data.size() / 9);
  for (std::size_t i = 0; i < matrices.size(); ++i) matrices[i] = RowMajorMap<3>(&data[9 * i]);
}

// A 3x3 camera is at the origin.
void Reader::read(std::vector<Camera>& cameras) {
  const std::vector<std::size_t>& shape = numbers().shape;
  const int columns = !shape.empty() && shape.back() == 3 ? 3 : 4;
  const std::vector<double>& data = stack(3, columns);
  cameras.resize(data.size() / 3 / columns);
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    cameras[i].image_from_world.leftCols(columns) =
        RowMajorMap<Eigen::Dynamic>(&data[3 * i * columns], 3, columns);
  }
}

void Reader::read(Scene& scene) {
  scene = {};
  scene.cameras = get<std::vector<Camera>>("cameras");
  const auto pixels = get<Eigen::MatrixX2d>("pixels");
  (*this)("points", scene.points);
  const auto count = static_cast<std::size_t>(pixels.rows());
  const std::vector<int> cameras = indices("camera_indices", count, scene.cameras.size());
  const std::vector<int> points =
      indices("point_indices", count,
              scene.points.empty() ? std::nullopt : std::optional(scene.points.size()));
  if (scene.points.empty() && count > 0) {
    scene.points.assign(*std::ranges::max_element(points) + 1, Eigen::Vector3d::Zero());
  }
  scene.observations.resize(count);
  for (std::size_t k = 0; k < count; ++k) {
    scene.observations[k] = {cameras[k], points[k], pixels.row(static_cast<Eigen::Index>(k))};
  }
  // If observations were added or removed without these, a model finds its keypoints by place.
  const auto keypoints = get_or<std::vector<double>>("keypoint_indices", {});
  for (std::size_t k = 0; keypoints.size() == count && k < count; ++k)
    scene.observations[k].keypoint = whole(keypoints[k]) - context_.first_index;

  (*this)("rays", scene.rays);
  const auto wide = get_or<std::vector<double>>("wide_focal_lengths", {});
  if (!wide.empty() && wide.size() != scene.cameras.size()) {
    fail(fmt::format("has {} wide_focal_lengths, not {}", wide.size(), scene.cameras.size()));
  }
  for (std::size_t i = 0; i < wide.size(); ++i) scene.cameras[i].wide_focal_length = wide[i];
  reject_unknown();
}

// Of the numbers in `exact`, those count that give this very rotation and translation.
void Reader::read(Pose& pose) {
  const auto rotation = get<Eigen::Matrix3d>("rotation");
  const auto translation = get<Eigen::Vector3d>("translation");
  const auto exact = get_or<Eigen::VectorXd>("exact", {});
  reject_unknown();
  pose.set_rotation(rotation);
  if (exact.size() >= kExactRotationSize) {
    Pose from_quaternion;
    from_quaternion.set_quaternion(exact.head<4>());
    Pose from_angle_axis;
    from_angle_axis.set_backward_angle_axis(exact.segment<3>(4));
    for (const Pose& candidate : {from_angle_axis, from_quaternion}) {
      if (candidate.rotation() == rotation && candidate.quaternion() == exact.head<4>() &&
          candidate.backward_angle_axis() == exact.segment<3>(4)) {
        pose = candidate;
      }
    }
  }
  if (exact.size() > kExactRotationSize) pose.set_centre(exact.tail<3>());
  if (pose.translation() != translation) pose.set_translation(translation);
}

void Reader::read(Model& model) {
  if (is_text()) {
    model = read_model(context_.model_paths.emplace_back(text()));
  } else if (has("held") || has("scene")) {
    if (has("held")) model = *field("held").object<Model>();
    asked_.clear();
    read_fields(model);
  } else {
    Reader(value_, "scene", context_).read(model.scene);
  }
}

void Reader::read(std::shared_ptr<const FormatExtras>& extras) {
  const Bytes* const bytes = std::get_if<Bytes>(&value_.held);
  if (bytes == nullptr && !is_empty()) fail("must be the bytes that a model was given");
  extras = bytes != nullptr ? parse_extras({bytes->data(), bytes->size()}) : nullptr;
}

void Reader::read(Certificate& certificate) {
  if (has("held")) certificate = *field("held").object<Certificate>();
  asked_.clear();
  read_fields(certificate);
}

void Reader::read(Directions& directions) {
  const auto pairs = get<Eigen::MatrixX2d>("pairs");
  const auto rows = get<std::vector<Eigen::Vector3d>>("directions");
  if (std::ssize(rows) != pairs.rows()) {
    fail(fmt::format("has {} pairs for {} directions", pairs.rows(), rows.size()));
  }
  for (int k = 0; k < pairs.rows(); ++k) {
    const Direction measured{index(pairs(k, 0)), index(pairs(k, 1)), rows[k]};
    directions.cameras = std::max({directions.cameras, measured.from + 1, measured.to + 1});
    directions.directions.push_back(measured);
  }
  (*this)("cameras", directions.cameras);
  reject_unknown();
}

void Reader::read(SparseMatrix& matrix) {
  if (is_empty()) return;
  const auto shape = get<Eigen::Vector2d>("shape");
  const auto values = get<std::vector<double>>("values");
  matrix.resize(whole(shape[0]), whole(shape[1]));
  const std::vector<int> rows = indices("rows", values.size(), matrix.rows());
  const std::vector<int> columns = indices("columns", values.size(), matrix.cols());
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(values.size());
  for (std::size_t k = 0; k < values.size(); ++k)
    entries.emplace_back(rows[k], columns[k], values[k]);
  matrix.setFromTriplets(entries.begin(), entries.end());
}

// The library has no need to read a status, and to_string throws once past the last.
void Reader::read(Status& value) {
  value = Status::not_solved;
  while (to_string(value) != text()) value = static_cast<Status>(static_cast<int>(value) + 1);
}

}  // namespace linf::bindings
