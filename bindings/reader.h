// From plain values to the library's types. A struct is read through its list of fields.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "linf/linf.h"
#include "option_table.h"
#include "value.h"

namespace linf::bindings {

using Path = std::filesystem::path;

/// A pose's `exact` has a quaternion and an angle-axis, and then a centre if it was given one.
inline constexpr int kExactRotationSize = 7;

/// What the readers of one call share.
struct Context {
  int first_index = 0;
  /// The models that were given as paths.
  std::vector<Path> model_paths;
};

/// Reads one value over what its target held. Every Error names its place, as in "scene.pixels".
class Reader {
 public:
  Reader(const Value& value, std::string place, Context& context)
      : value_(value), place_(std::move(place)), context_(context) {}

  /// Reads a field, if it is there. A row of the table of options has help too.
  template <typename T>
  void operator()(std::string_view name, T&& target, const auto&... /*help*/) {
    const Value* const found = find(name);
    if (found == nullptr) return;
    // An explicit nothing empties what can be empty, and leaves the default of the rest.
    constexpr bool kIsOptional = requires { target.reset(); };
    constexpr bool kIsList = requires { target.emplace_back(); };
    if (found->held.index() != 0 || kIsOptional || kIsList)
      inner(*found, name).read(std::forward<T>(target));
  }
  void operator()(Heading /*heading*/) {}

  /// Reads a field that must be there.
  template <typename T>
  T get(std::string_view name) {
    T value{};
    field(name).read(value);
    return value;
  }

  template <typename T>
  T get_or(std::string_view name, T value) {
    (*this)(name, value);
    return value;
  }

  /// The reader of a field that must be there.
  [[nodiscard]] Reader field(std::string_view name);
  /// Whether a field is there, and is neither nothing nor an empty array.
  [[nodiscard]] bool has(std::string_view name);
  [[nodiscard]] bool is_text() const { return std::holds_alternative<std::string>(value_.held); }
  [[nodiscard]] bool is_object() const { return std::holds_alternative<Object>(value_.held); }

  template <typename T>
  [[nodiscard]] std::shared_ptr<T> object() const {
    const auto* const held = std::get_if<std::shared_ptr<T>>(std::get_if<Object>(&value_.held));
    if (held == nullptr) fail("is another kind of object");
    return *held;
  }

  template <typename Struct>
  void read_fields(Struct& target) {
    fields(*this, target);
    reject_unknown();
  }

  void read(std::vector<Keypoint>& keypoints);
  void read(std::vector<Match>& matches);

 private:
  static constexpr int kAny = -1;

  [[noreturn]] void fail(const std::string& cause) const;
  const Value* find(std::string_view name);
  /// Throws if the record has a field that was never asked for.
  void reject_unknown() const;
  [[nodiscard]] Reader inner(const Value& value, std::string_view name) const;
  [[nodiscard]] bool is_empty() const;
  [[nodiscard]] const Array& numbers() const;
  /// The numbers, if they form a row or a column, a matrix, or a stack of matrices.
  [[nodiscard]] const std::vector<double>& vector(int size) const;
  [[nodiscard]] const std::vector<double>& matrix(int rows, int columns) const;
  [[nodiscard]] const std::vector<double>& stack(int rows, int columns) const;
  /// An item for each row of a matrix, from a pointer to that row.
  template <typename Item>
  void read_rows(std::vector<Item>& items, int columns, const auto& make) const;
  /// Calls resize(count), and then read_item(reader, index) for each item of a list. An array
  /// stands for the list of its slices. So does anything else for a list of one, since MATLAB
  /// cannot tell a struct from that.
  void read_list(const std::function<void(std::size_t)>& resize,
                 const std::function<void(Reader, std::size_t)>& read_item) const;
  [[nodiscard]] int whole(double number) const;
  [[nodiscard]] std::vector<std::int64_t> ids(int size) const;
  [[nodiscard]] int index(double number) const;
  [[nodiscard]] Colour colour(const double* channels) const;
  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] std::vector<int> indices(std::string_view name, std::size_t size,
                                         std::optional<std::size_t> below);

  void read(bool& truth);
  void read(double& number) { number = vector(1)[0]; }
  void read(int& number) { number = whole(vector(1)[0]); }
  void read(std::uint64_t& number);
  void read(std::int64_t& id) { id = ids(1)[0]; }
  void read(std::string& value) { value = text(); }
  void read(Path& path) { path = text(); }
  void read(Index target) { target.value = index(vector(1)[0]); }
  void read(Indices target);
  void read(IndexLists target);
  void read(std::vector<double>& values) { values = vector(kAny); }
  void read(std::vector<std::int64_t>& values) { values = ids(kAny); }
  void read(ImageSize& size);
  void read(std::vector<ImageSize>& sizes);
  void read(Colour& target) { target = colour(vector(3).data()); }
  void read(std::vector<Colour>& colours);
  void read(std::vector<Eigen::Vector3d>& rows);
  void read(std::vector<Eigen::Matrix3d>& matrices);
  void read(std::vector<Camera>& cameras);
  void read(Scene& scene);
  void read(Pose& pose);
  /// From a path, a bare scene, or a record.
  void read(Model& model);
  void read(std::shared_ptr<const FormatExtras>& extras);
  void read(Certificate& certificate);
  void read(Directions& directions);
  void read(SparseMatrix& matrix);
  void read(std::vector<TrackElement>& tracks);
  void read(RotationGraph& graph);
  void read(ResectionMode& value) { value = parse_resection_mode(text()); }
  void read(Problem& value) { value = parse_problem(text()); }
  void read(Status& value);

  template <int Rows, int Columns, int Order>
  void read(Eigen::Matrix<double, Rows, Columns, Order>& target) {
    const std::vector<double>& data = Columns == 1 ? vector(Rows) : matrix(Rows, Columns);
    target.resize(std::ssize(data) / Columns, Columns);
    for (Eigen::Index i = 0; i < target.size(); ++i) target(i / Columns, i % Columns) = data[i];
  }

  template <typename T>
  void read(std::optional<T>& target) {
    target.reset();
    if (!is_empty()) read(target.emplace());
  }

  template <typename T>
  void read(std::vector<T>& items) {
    read_list([&](std::size_t count) { items.resize(count); },
              [&](Reader item, std::size_t i) { item.read(items[i]); });
  }

  template <typename T>
  void read(T& target) {
    if constexpr (std::is_enum_v<T>) {
      parse_name(text(), target);
    } else {
      read_fields(target);
    }
  }

  const Value& value_;
  std::string place_;
  Context& context_;
  std::vector<std::string_view> asked_;
};

}  // namespace linf::bindings
