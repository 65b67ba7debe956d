// From plain values to the library's types. A struct is read through its list in fields.h.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "linf/certificate.h"
#include "linf/fractional_program.h"
#include "linf/generate.h"
#include "linf/measurements.h"
#include "linf/model.h"
#include "linf/reconstruct.h"
#include "linf/resection.h"
#include "linf/tables.h"
#include "value.h"

namespace linf::bindings {

/// These mark numbers that count from Caller::first_index.
struct Index {
  int& value;
};
struct Indices {
  std::vector<int>& values;
};
struct IndexLists {
  std::vector<std::vector<int>>& lists;
};

/// Reads one value. Every Error names its place, as in "scene.pixels".
class Reader {
 public:
  Reader(const Value& value, std::string place, int first_index)
      : value_(value), place_(std::move(place)), first_index_(first_index) {}

  /// Reads a field, if it is there.
  template <typename T>
  void operator()(std::string_view name, T&& target) {
    if (const Value* field = find(name)) inner(*field, name).read(std::forward<T>(target));
  }

  /// Reads a field that must be there.
  template <typename T>
  T get(std::string_view name) {
    if (find(name) == nullptr) fail("lacks " + std::string(name));
    return get_or<T>(name, {});
  }

  template <typename T>
  T get_or(std::string_view name, T value) {
    (*this)(name, value);
    return value;
  }

  /// Throws if the record has a field that was never asked for.
  void reject_unknown() const;

 private:
  static constexpr int kAny = -1;

  [[noreturn]] void fail(const std::string& cause) const;
  const Value* find(std::string_view name);
  [[nodiscard]] Reader inner(const Value& value, std::string_view name) const;
  [[nodiscard]] bool is_empty() const;
  [[nodiscard]] const Array& numbers() const;
  /// The numbers, if they form a row or a column, a matrix, or a stack of matrices.
  [[nodiscard]] const std::vector<double>& vector(int size) const;
  [[nodiscard]] const std::vector<double>& matrix(int rows, int columns) const;
  [[nodiscard]] const std::vector<double>& stack(int rows, int columns) const;
  [[nodiscard]] int whole(double number) const;
  [[nodiscard]] std::int64_t id(double number) const;
  [[nodiscard]] int index(double number) const;
  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] std::vector<int> indices(std::string_view name, std::size_t size,
                                         std::optional<std::size_t> below);

  void read(bool& truth);
  void read(double& number) { number = vector(1)[0]; }
  void read(int& number) { number = whole(vector(1)[0]); }
  void read(std::uint64_t& number);
  void read(std::int64_t& number) { number = id(vector(1)[0]); }
  void read(std::string& value) { value = text(); }
  void read(std::filesystem::path& path) { path = text(); }
  void read(Source& source);
  void read(Index target) { target.value = index(vector(1)[0]); }
  void read(Indices target);
  void read(IndexLists target);
  void read(std::vector<double>& values) { values = vector(kAny); }
  void read(std::vector<std::int64_t>& ids);
  void read(ImageSize& size);
  void read(std::vector<ImageSize>& sizes);
  void read(std::vector<Eigen::Vector3d>& rows);
  void read(std::vector<Eigen::Matrix3d>& matrices);
  void read(std::vector<Camera>& cameras);
  void read(Scene& scene);
  void read(Directions& directions);
  void read(SparseMatrix& matrix);
  void read(std::vector<Keypoint>& keypoints);
  void read(std::vector<std::array<int, 2>>& matches);
  void read(std::vector<TrackElement>& tracks);
  void read(RotationGraph& graph);

  void read(ResectionMode& value) { value = parse_resection_mode(text()); }
  void read(Keep& value) { value = parse_keep(text()); }
  void read(Problem& value) { value = parse_problem(text()); }
  void read(Norm& value) { value = parse_norm(text()); }
  void read(Algorithm& value) { value = parse_algorithm(text()); }
  void read(OutlierMethod& value) { value = parse_outlier_method(text()); }
  void read(Format& value) { value = parse_format(text()); }
  void read(CameraAxes& value) { value = parse_camera_axes(text()); }
  void read(Layout& value) { value = parse_layout(text()); }
  void read(RotationConvention& value) { value = parse_rotation_convention(text()); }

  void read(Status& value);

  template <int Rows, int Columns, int Order>
  void read(Eigen::Matrix<double, Rows, Columns, Order>& target) {
    const std::vector<double>& data = Columns == 1 ? vector(Rows) : matrix(Rows, Columns);
    target.resize(std::ssize(data) / Columns, Columns);
    for (Eigen::Index i = 0; i < target.size(); ++i) target(i / Columns, i % Columns) = data[i];
  }

  template <typename T>
  void read(std::optional<T>& target) {
    if (!is_empty()) read(target.emplace());
  }

  /// MATLAB cannot tell a struct from a list of one.
  template <typename T>
  void read(std::vector<T>& items) {
    if (const List* list = std::get_if<List>(&value_.held)) {
      for (const Value& item : *list) {
        Reader reader = inner(item, std::to_string(items.size() + first_index_));
        reader.read(items.emplace_back());
      }
    } else if (!is_empty()) {
      read(items.emplace_back());
    }
  }

  template <typename Struct>
  void read(Struct& target) {
    fields(*this, target);
    reject_unknown();
  }

  const Value& value_;
  std::string place_;
  int first_index_;
  std::vector<std::string_view> asked_;
};

}  // namespace linf::bindings
