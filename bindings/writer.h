// From the library's types to plain values. A struct is written through its list of fields.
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

/// Builds a record. The lists of fields serve readers too, so nothing here is const. For a caller
/// that holds objects, a database, a model or a certificate is moved from.
class Writer {
 public:
  explicit Writer(const Caller& caller) : caller_(caller) {}
  /// Writes that field alone, with Views in place of copies.
  Writer(const Caller& caller, std::string_view only)
      : caller_(caller), only_(only), views_(true) {}

  template <typename T>
  Writer& operator()(std::string_view name, T&& source, const auto&... /*help*/) {
    if (only_.empty() || name == only_) record_.push_back({std::string(name), write(source)});
    return *this;
  }
  void operator()(Heading /*heading*/) {}

  Value take() { return {std::move(record_)}; }

  static Value write(bool truth) { return {truth}; }
  static Value write(double number) { return {Array{{}, {number}}}; }
  static Value write(int number) { return {Array{{}, {static_cast<double>(number)}, true}}; }
  static Value write(std::int64_t id) { return {Array::of_integers({}, &id, &id + 1)}; }
  static Value write(std::string& text) { return {text}; }
  static Value write(Path& path) { return {path.string()}; }
  static Value write(Array& array) { return {std::move(array)}; }
  static Value write(std::vector<double>& values) { return {Array{{values.size()}, values}}; }
  static Value write(std::vector<int>& values);
  static Value write(std::vector<std::int64_t>& ids);
  static Value write(std::vector<ImageSize>& sizes);
  static Value write(std::vector<Colour>& colours);
  static Value write(std::vector<Eigen::Matrix3d>& matrices);
  static Value write(std::shared_ptr<const FormatExtras>& extras);
  static Value write(Camera& camera) { return write(camera.image_from_world); }
  [[nodiscard]] Value write(std::vector<Eigen::Vector3d>& rows) const;
  [[nodiscard]] Value write(std::vector<Keypoint>& keypoints) const;
  [[nodiscard]] Value write(Pose& pose) const;
  [[nodiscard]] Value write(Index source) const {
    return write(source.value + caller_.first_index);
  }
  [[nodiscard]] Value write(Indices source) const;
  [[nodiscard]] Value write(IndexLists source) const;
  [[nodiscard]] Value write(Scene& scene) const;
  /// By columns, since there may be millions. Each status is an index into status_names.
  [[nodiscard]] Value write(std::vector<PointResult>& points) const;
  [[nodiscard]] Value write(Directions& directions) const;
  [[nodiscard]] Value write(std::vector<Match>& matches) const;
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
      if constexpr (std::is_constructible_v<Object, std::shared_ptr<T>>) {
        if (caller_.holds_objects) return {Object(std::make_shared<T>(std::move(source)))};
      }
      Writer writer = inner();
      fields(writer, source);
      return writer.take();
    }
  }

 private:
  [[nodiscard]] Writer inner() const { return views_ ? Writer(caller_, {}) : Writer(caller_); }

  const Caller& caller_;
  std::string_view only_;
  bool views_ = false;
  Record record_;
};

}  // namespace linf::bindings
