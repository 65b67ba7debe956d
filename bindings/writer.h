// From the library's types to plain values. A struct is written through its list in fields.h.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "linf/triangulation.h"
#include "reader.h"
#include "value.h"

namespace linf::bindings {

/// Builds a record. The lists of fields serve readers too, so nothing here is const.
class Writer {
 public:
  explicit Writer(int first_index) : first_index_(first_index) {}

  template <typename T>
  Writer& operator()(std::string_view name, T&& source) {
    record_.push_back({std::string(name), write(source)});
    return *this;
  }

  Value take() { return {std::move(record_)}; }

  static Value write(bool truth) { return {truth}; }
  static Value write(double number) { return {Array{{}, {number}}}; }
  static Value write(int number) { return {Array{{}, {static_cast<double>(number)}, true}}; }
  static Value write(std::int64_t id) { return {Array{{}, {static_cast<double>(id)}, true}}; }
  static Value write(std::string& text) { return {text}; }
  static Value write(Source& source) { return {source}; }
  static Value write(std::vector<double>& values) { return {Array{{values.size()}, values}}; }
  static Value write(std::vector<int>& values);
  static Value write(std::vector<std::int64_t>& ids);
  static Value write(std::vector<ImageSize>& sizes);
  static Value write(std::vector<Eigen::Vector3d>& rows);
  static Value write(std::vector<Eigen::Matrix3d>& matrices);
  static Value write(std::vector<Keypoint>& keypoints);
  static Value write(Camera& camera) { return write(camera.image_from_world); }
  [[nodiscard]] Value write(Index source) const { return write(source.value + first_index_); }
  [[nodiscard]] Value write(Indices source) const;
  [[nodiscard]] Value write(IndexLists source) const;
  [[nodiscard]] Value write(Scene& scene) const;
  /// By columns, since there may be millions. Each status is an index into status_names.
  [[nodiscard]] Value write(std::vector<PointResult>& points) const;
  [[nodiscard]] Value write(Directions& directions) const;
  [[nodiscard]] Value write(std::vector<std::array<int, 2>>& matches) const;
  [[nodiscard]] Value write(std::vector<TrackElement>& tracks) const;
  [[nodiscard]] Value write(RotationGraph& graph) const;

  template <int Rows, int Columns, int Order>
  static Value write(Eigen::Matrix<double, Rows, Columns, Order>& source) {
    Array array{{static_cast<std::size_t>(source.rows())}, std::vector<double>(source.size())};
    if (Columns > 1) array.shape.push_back(Columns);
    for (Eigen::Index i = 0; i < source.size(); ++i)
      array.data[i] = source(i / Columns, i % Columns);
    return {std::move(array)};
  }

  template <typename T>
  Value write(std::optional<T>& source) const {
    return source ? write(*source) : Value();
  }

  template <typename T>
  Value write(std::vector<T>& items) const {
    List list;
    for (T& item : items) list.push_back(write(item));
    return {std::move(list)};
  }

  template <typename T>
  Value write(T& source) const {
    if constexpr (std::is_enum_v<T>) {
      return {std::string(to_string(source))};
    } else {
      Writer writer(first_index_);
      fields(writer, source);
      return writer.take();
    }
  }

 private:
  int first_index_;
  Record record_;
};

}  // namespace linf::bindings
