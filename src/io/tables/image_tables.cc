// The tables whose rows belong to the images of a model: centre boxes and rotations.
#include <fmt/core.h>

#include <cmath>
#include <map>

#include "base/names.h"
#include "io/message.h"
#include "io/models/edits.h"
#include "io/tables/table.h"
#include "linf/error.h"
#include "linf/tables.h"

namespace linf {
namespace io {
namespace {

namespace fs = std::filesystem;
using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr Names<RotationConvention, 6> kConventions{
    "rotation convention",
    {"cam-from-world-wxyz", "cam-from-world-xyzw", "cam-from-world-matrix", "world-from-cam-wxyz",
     "world-from-cam-xyzw", "world-from-cam-matrix"}};

// Finds a row's camera by its image's name, by that name without its folders, or, where the model
// has no names, by its number in the model's file.
class CameraKeys {
 public:
  explicit CameraKeys(const Model& model)
      : named_(!model.image_names.empty()), keys_(model.image_names) {
    const std::size_t cameras = model.scene.cameras.size();
    if (named_ && keys_.size() != cameras)
      throw Error("the model must have one image name for each camera, or none");
    for (std::size_t i = keys_.size(); i < cameras; ++i) keys_.push_back(std::to_string(i));
    const ModelSource* const source = named_ ? nullptr : intact_source(model);
    for (std::size_t i = 0; source != nullptr && i < source->images.size(); ++i) {
      const int camera = source->images[i].camera;
      if (camera >= 0) keys_[camera] = std::to_string(i);
      if (camera < 0) exact_.emplace(std::to_string(i), kAbsent);
    }
    for (int camera = 0; camera < std::ssize(keys_); ++camera) {
      add(exact_, keys_[camera], camera);
      add(bare_, without_folders(keys_[camera]), camera);
    }
    used_.assign(cameras, false);
  }

  [[nodiscard]] Table::IsName is_name() const {
    return [this](std::string_view name) { return find(name).has_value(); };
  }

  // The camera of the table's row, or -1 if the model has none.
  int take(const Table& table) {
    const std::optional<int> found = find(table.name());
    if (!found && !named_) {
      table.fail(
          fmt::format("{} is not the number of a camera; the model has no image names, so its "
                      "cameras count from 0",
                      excerpt(table.name())));
    }
    const int camera = found.value_or(kAbsent);
    if (camera == kSeveral)
      table.fail(fmt::format("several images are called {}", excerpt(table.name())));
    if (camera == kAbsent) {
      if (strangers_++ == 0) first_stranger_ = table.name();
      return -1;
    }
    if (used_[camera]) table.fail(fmt::format("image {} already has a row", excerpt(table.name())));
    used_[camera] = true;
    return camera;
  }

  void finish(const fs::path& path, std::vector<std::string>* warnings) const {
    if (std::ranges::count(used_, true) == 0) {
      fail(
          path,
          fmt::format(
              "no row names an image of the model: the first row has {}, and the first image is {}",
              excerpt(first_stranger_), keys_.empty() ? "missing" : excerpt(keys_[0])));
    }
    if (strangers_ == 0 || warnings == nullptr) return;
    const bool plain =
        std::ranges::none_of(first_stranger_, [](char c) { return (c & 0x80) != 0; });
    warnings->push_back(
        fmt::format("{} of {} not used: the model has no such camera. The first is {}.{}",
                    counted(strangers_, "row"), printable(path.string()), excerpt(first_stranger_),
                    plain ? "" : " Names must match byte for byte, so check the encoding."));
  }

  [[nodiscard]] bool used(int camera) const { return used_[camera]; }
  [[nodiscard]] const std::string& key(int camera) const { return keys_[camera]; }

 private:
  using Index = std::map<std::string, int, std::less<>>;
  static constexpr int kAbsent = -1;
  static constexpr int kSeveral = -2;

  static std::string_view without_folders(std::string_view name) {
    return name.substr(name.find_last_of("/\\") + 1);
  }

  static void add(Index& index, std::string_view key, int camera) {
    const auto [entry, fresh] = index.emplace(key, camera);
    if (!fresh) entry->second = kSeveral;
  }

  [[nodiscard]] std::optional<int> find(std::string_view name) const {
    const std::optional<double> number = named_ ? std::nullopt : to_number(name);
    const std::string key = number ? fmt::format("{}", *number) : std::string(name);
    if (const auto found = exact_.find(key); found != exact_.end()) return found->second;
    // Only one side may drop its folders: left/1.jpg is not right/1.jpg.
    if (const auto found = bare_.find(key); found != bare_.end()) return found->second;
    const auto found = exact_.find(without_folders(key));
    return found != exact_.end() ? std::optional(found->second) : std::nullopt;
  }

  bool named_;
  std::vector<std::string> keys_;
  Index exact_;
  Index bare_;
  std::vector<bool> used_;
  std::size_t strangers_ = 0;
  std::string first_stranger_;
};

std::vector<CentreBox> boxes_from(const fs::path& path, const Model& model,
                                  std::vector<std::string>* warnings) {
  CameraKeys keys(model);
  Table table(path, {"x y z half_width", "x y z hx hy hz"}, keys.is_name());
  std::vector<CentreBox> boxes;
  while (table.next()) {
    const std::vector<double>& row = table.values();
    const Vector3d centre = Vector3d::Map(row.data());
    const Vector3d half = row.size() == 4 ? Vector3d(row[3], row[3], row[3]) : Vector3d(&row[3]);
    if (half.minCoeff() < 0) table.fail("a half width must not be negative");
    if (!(centre.cwiseAbs() + half).allFinite()) table.fail("the box is not finite");
    if (const int camera = keys.take(table); camera >= 0)
      boxes.push_back({camera, centre - half, centre + half});
  }
  keys.finish(path, warnings);
  return boxes;
}

// How a convention writes a rotation. The enumeration lists each form once in each direction.
enum class Form { wxyz, xyzw, matrix };

Form form_of(RotationConvention convention) {
  return static_cast<Form>(static_cast<int>(convention) % 3);
}

Matrix3d cam_from_world(const Table& table, RotationConvention convention) {
  const std::vector<double>& row = table.values();
  Pose pose;
  if (form_of(convention) == Form::matrix) {
    const Matrix3d matrix = Matrix3d::Map(row.data()).transpose();
    if (!is_rotation(matrix, kStoredRotationTolerance)) table.fail("the matrix is not a rotation");
    pose.set_rotation(nearest_rotation(matrix));
  } else {
    Eigen::Vector4d q(row.data());
    if (form_of(convention) == Form::xyzw) q = Eigen::Vector4d(row[3], row[0], row[1], row[2]);
    if (!(std::abs(q.norm() - 1) <= kStoredRotationTolerance)) {
      table.fail(
          fmt::format("the quaternion has length {:.4g}, and a rotation's has length 1", q.norm()));
    }
    pose.set_quaternion(q);
  }
  return convention >= RotationConvention::world_from_cam_wxyz ? pose.inverse().rotation()
                                                               : pose.rotation();
}

// K, from the file's lens where there is one: that of a rounded matrix is slightly skewed.
std::vector<Matrix3d> calibrations(const Model& model) {
  std::vector<Matrix3d> all;
  for (const Camera& camera : model.scene.cameras) all.push_back(calibration_of(camera));
  const ModelSource* const source = intact_source(model);
  for (std::size_t i = 0; source != nullptr && i < source->images.size(); ++i) {
    const Image& image = source->images[i];
    if (image.registered) all[image.camera] = source->lens_of(image).calibration();
  }
  return all;
}

void rotate_cameras(const fs::path& path, RotationConvention convention, Model& model) {
  constexpr std::array<std::string_view, 3> kLayouts{"qw qx qy qz", "qx qy qz qw",
                                                     "r11 r12 r13 r21 r22 r23 r31 r32 r33"};
  CameraKeys keys(model);
  Table table(path, {kLayouts[static_cast<int>(form_of(convention))]}, keys.is_name());
  const std::vector<Matrix3d> all_calibrations = calibrations(model);
  std::vector<Camera> cameras = model.scene.cameras;
  std::vector<Matrix3d> turns(cameras.size(), Matrix3d::Identity());  // New world from old.
  while (table.next()) {
    const Matrix3d rotation = cam_from_world(table, convention);
    const int index = keys.take(table);
    if (index < 0) continue;
    Camera& camera = cameras[index];
    const Matrix3d before = rotation_of(camera, all_calibrations[index]);
    if (!is_rotation(before, kStoredRotationTolerance)) {
      table.fail(fmt::format("the camera of {} is mirrored, so no rotation describes it",
                             excerpt(table.name())));
    }
    turns[index] = rotation.transpose() * nearest_rotation(before);
    camera.image_from_world.leftCols<3>() = all_calibrations[index] * rotation;
    camera.set_centre(model.scene.cameras[index].centre());
  }
  std::vector<std::string> warnings = model.warnings;
  keys.finish(path, &warnings);
  for (const Observation& observation : model.scene.observations) {
    if (keys.used(observation.camera)) continue;
    fail(path,
         fmt::format("it has no rotation for image {}", excerpt(keys.key(observation.camera))));
  }
  for (RigLink& link : model.rig_links) {
    if (link.reference >= 0 && link.reference < std::ssize(turns))
      link.offset = turns[link.reference] * link.offset;
  }
  model.scene.cameras = std::move(cameras);
  model.warnings = std::move(warnings);
}

}  // namespace
}  // namespace io

std::string_view to_string(RotationConvention convention) {
  return io::kConventions.of(convention);
}
RotationConvention parse_rotation_convention(std::string_view name) {
  return io::kConventions.parse(name);
}

std::vector<CentreBox> read_centre_boxes(const std::filesystem::path& path, const Model& model,
                                         std::vector<std::string>* warnings) {
  return io::with_file_errors(path, [&] { return io::boxes_from(path, model, warnings); });
}

void replace_rotations(const std::filesystem::path& path, RotationConvention convention,
                       Model& model) {
  model.scene.validate();
  io::with_file_errors(path, [&] { io::rotate_cameras(path, convention, model); });
}

}  // namespace linf
