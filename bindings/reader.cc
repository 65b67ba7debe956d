#include "reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "linf/error.h"

namespace linf::bindings {
namespace {

std::string shape_of(const Array& array) {
  std::string text;
  for (const std::size_t size : array.shape)
    text += fmt::format("{}{}", text.empty() ? "" : " x ", size);
  return text.empty() ? "a single number" : text;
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
  if (record == nullptr) fail(fmt::format("must have fields, such as {}", name));
  for (const Field& field : *record) {
    if (field.name == name && field.value.held.index() != 0) return &field.value;
  }
  return nullptr;
}

void Reader::reject_unknown() const {
  const Record* const record = std::get_if<Record>(&value_.held);
  if (record == nullptr) return;
  for (const Field& field : *record) {
    if (std::find(asked_.begin(), asked_.end(), field.name) != asked_.end()) continue;
    std::string known;
    for (const std::string_view name : asked_)
      known += fmt::format("{}{}", known.empty() ? "" : ", ", name);
    fail(fmt::format("has no '{}'; choose from {}", field.name, known));
  }
}

Reader Reader::inner(const Value& value, std::string_view name) const {
  return {value, fmt::format("{}{}{}", place_, place_.empty() ? "" : ".", name), first_index_};
}

bool Reader::is_empty() const {
  const Array* const array = std::get_if<Array>(&value_.held);
  return array != nullptr ? array->data.empty() : value_.held.index() == 0;
}

const Array& Reader::numbers() const {
  const Array* const array = std::get_if<Array>(&value_.held);
  if (array == nullptr) fail("must be numeric");
  return *array;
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

int Reader::whole(double number) const {
  if (!(std::abs(number) < std::numeric_limits<int>::max()) || number != std::trunc(number)) {
    fail(fmt::format("holds {}, which is not a whole number of a usable size", number));
  }
  return static_cast<int>(number);
}

int Reader::index(double number) const {
  if (number < first_index_) {
    fail(fmt::format("holds {}, but indices count from {}", number, first_index_));
  }
  return whole(number) - first_index_;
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
    fail(fmt::format("has {} in {}, but there are only {}, counted from {}", value + first_index_,
                     name, *below, first_index_));
  }
  return values;
}

void Reader::read(bool& truth) {
  const bool* const held = std::get_if<bool>(&value_.held);
  truth = held != nullptr ? *held : vector(1)[0] != 0;
}

// Python sends digits, since a double cannot hold every seed.
void Reader::read(std::uint64_t& number) {
  const std::string* const sent = std::get_if<std::string>(&value_.held);
  const std::string digits = sent != nullptr ? *sent : fmt::format("{}", vector(1)[0]);
  const auto [stop, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (error != std::errc() || stop != digits.data() + digits.size()) {
    fail(fmt::format("must be a whole number from 0 to 2^64 - 1, not {}", digits));
  }
}

void Reader::read(Source& source) {
  if (const Source* const held = std::get_if<Source>(&value_.held)) source = *held;
}

void Reader::read(IndexLists target) {
  if (is_empty()) return;
  const List* lists = std::get_if<List>(&value_.held);
  if (lists == nullptr) fail("must be a list of arrays");
  for (const Value& list : *lists) {
    Reader reader = inner(list, std::to_string(target.lists.size() + first_index_));
    reader.read(Indices{target.lists.emplace_back()});
  }
}

void Reader::read(Indices target) {
  const std::vector<double>& data = vector(kAny);
  target.values.resize(data.size());
  std::ranges::transform(data, target.values.begin(), [&](double number) { return index(number); });
}

std::int64_t Reader::id(double number) const {
  if (!(std::abs(number) < 0x1p63) || number != std::trunc(number)) {
    fail(fmt::format("holds {}, which is not an id", number));
  }
  return static_cast<std::int64_t>(number);
}

void Reader::read(std::vector<std::int64_t>& ids) {
  for (const double number : vector(kAny)) ids.push_back(id(number));
}

void Reader::read(std::vector<Keypoint>& keypoints) {
  const std::vector<double>& data = matrix(kAny, 2);
  for (std::size_t i = 0; i < data.size(); i += 2) keypoints.emplace_back(data[i], data[i + 1]);
}

void Reader::read(std::vector<std::array<int, 2>>& matches) {
  const std::vector<double>& data = matrix(kAny, 2);
  for (std::size_t i = 0; i < data.size(); i += 2)
    matches.push_back({index(data[i]), index(data[i + 1])});
}

void Reader::read(std::vector<TrackElement>& tracks) {
  const std::vector<double>& data = matrix(kAny, 3);
  for (std::size_t i = 0; i < data.size(); i += 3)
    tracks.push_back({index(data[i]), index(data[i + 1]), index(data[i + 2])});
}

void Reader::read(RotationGraph& graph) {
  const auto pairs = get<std::vector<std::array<int, 2>>>("pairs");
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
  const std::vector<double>& data = matrix(kAny, 2);
  for (std::size_t i = 0; i < data.size(); i += 2) {
    sizes.push_back({whole(data[i]), whole(data[i + 1])});
  }
}

void Reader::read(std::vector<Eigen::Vector3d>& rows) {
  const std::vector<double>& data = matrix(kAny, 3);
  rows.resize(data.size() / 3);
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = Eigen::Vector3d::Map(&data[3 * i]);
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

  (*this)("rays", scene.rays);
  const auto wide = get_or<std::vector<double>>("wide_focal_lengths", {});
  if (!wide.empty() && wide.size() != scene.cameras.size()) {
    fail(fmt::format("has {} wide_focal_lengths, not {}", wide.size(), scene.cameras.size()));
  }
  for (std::size_t i = 0; i < wide.size(); ++i) scene.cameras[i].wide_focal_length = wide[i];
  reject_unknown();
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
