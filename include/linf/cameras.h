// Lenses, poses and rigs, as both a database and a model hold them.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace linf {

/// What COLMAP calls a camera: a lens that images may share.
struct Intrinsics {
  std::int64_t id = 0;
  /// One of COLMAP's names, with the parameters in its order. A model that was read from another
  /// format may have one of the names in docs/formats.md.
  std::string model = "SIMPLE_RADIAL";
  /// In pixels; 0 if a model's format does not store them.
  int width = 0;
  int height = 0;
  std::vector<double> parameters;
  /// False if the focal length is a guess.
  bool has_focal_prior = false;

  bool operator==(const Intrinsics&) const = default;
};

/// In raw pixels; the centre of the first is (0.5, 0.5).
using Keypoint = Eigen::Matrix<double, 2, 1, Eigen::DontAlign>;

/// w first.
using Quaternion = Eigen::Matrix<double, 4, 1, Eigen::DontAlign>;

/// Camera from world: P = R X + t, looking along +z with y down. It remembers the numbers that it
/// was made from, so that what has not changed is written back exactly.
class Pose {
 public:
  [[nodiscard]] const Eigen::Matrix3d& rotation() const { return rotation_; }
  [[nodiscard]] const Eigen::Vector3d& translation() const { return translation_; }
  /// Not always of unit length.
  [[nodiscard]] Quaternion quaternion() const;
  /// Of the camera that looks along -z with y up, as BAL stores it.
  [[nodiscard]] Eigen::Vector3d backward_angle_axis() const;
  [[nodiscard]] Eigen::Vector3d centre() const;

  /// Set the rotation before the position. A zero quaternion gives a zero matrix.
  void set_rotation(const Eigen::Matrix3d& rotation);
  void set_quaternion(const Quaternion& quaternion);
  void set_backward_angle_axis(const Eigen::Vector3d& angle_axis);
  void set_translation(const Eigen::Vector3d& translation);
  void set_centre(const Eigen::Vector3d& centre);

  /// Whether its position is known.
  [[nodiscard]] bool is_placed() const { return translation_.allFinite(); }
  /// Whether its position was given as a centre, and not as a translation.
  [[nodiscard]] bool was_given_centre() const { return centre_.has_value(); }
  [[nodiscard]] Pose inverse() const;
  /// c_from_b.after(b_from_a) is c_from_a.
  [[nodiscard]] Pose after(const Pose& first) const;

 private:
  Eigen::Matrix3d rotation_ = Eigen::Matrix3d::Identity();
  Eigen::Vector3d translation_ = Eigen::Vector3d::Zero();
  std::optional<Quaternion> quaternion_;
  std::optional<Eigen::Vector3d> angle_axis_;
  std::optional<Eigen::Vector3d> centre_;
};

struct RigSensor {
  /// An index into the intrinsics.
  int intrinsics = 0;
  /// Whether its pose on the rig is: sensor from rig.
  bool is_known = false;
  Quaternion quaternion = Quaternion(1, 0, 0, 0);
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();

  bool operator==(const RigSensor&) const = default;
};

struct CameraRig {
  std::int64_t id = 0;
  /// The first has the rig's own axes, whatever its pose says.
  std::vector<RigSensor> sensors;
};

/// Images that a rig took at one moment.
struct RigFrame {
  std::int64_t id = 0;
  /// Indices into the rigs and the images.
  int rig = 0;
  std::vector<int> images;
};

}  // namespace linf
