// The proofs of boxes around cameras and points. The solver and the verifier both call these.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <string>
#include <vector>

#include "base/interval.h"
#include "linf/certificate.h"
#include "linf/scene.h"
#include "proof/constraints.h"

namespace linf {

/// End 2 j of a box is the lower along axis j, and the next is the upper.
inline constexpr int kEndsPerBox = 6;

/// One end of the box around a camera's centre or a point.
struct BoxEnd {
  bool is_of_point = false;
  int index = 0;
  int end = 0;

  [[nodiscard]] int axis() const { return end / 2; }
  /// Along the axis, the way out of the box.
  [[nodiscard]] double sign() const { return end % 2 == 0 ? -1 : 1; }
};

/// Why a scene cannot have this gauge, as a clause; or nothing.
[[nodiscard]] std::string gauge_fault(const Scene& scene, Gauge gauge, const Naming& naming = {});

/// All that a box assumes: the noise, the known positions and the gauge.
class BoxAssumptions {
 public:
  /// The gauge must have no fault. Throws an Error if the known positions do not fit the scene,
  /// of which it keeps a reference.
  BoxAssumptions(const Scene& scene, Norm norm, double noise, KnownPositions known,
                 std::optional<Gauge> gauge);

  /// Encloses a number that sign times the end's coordinate cannot exceed; not finite if the duals
  /// prove none. Forces must name observations that exist.
  [[nodiscard]] Interval bound(BoxEnd end, const DualSolution& duals) const;

  [[nodiscard]] const Scene& scene() const { return scene_; }
  [[nodiscard]] Norm norm() const { return norm_; }
  [[nodiscard]] double noise() const { return noise_; }
  [[nodiscard]] const std::optional<Gauge>& gauge() const { return gauge_; }
  /// With the gauge's first camera among the fixed.
  [[nodiscard]] const Constraints& constraints() const { return constraints_; }

  /// Among the known positions, so that large coordinates lose no digits.
  [[nodiscard]] const Eigen::Vector3d& origin() const { return origin_; }
  /// From the origin to a camera that is grounded, and from its rig's root to any other.
  [[nodiscard]] const IntervalVector& camera_offset(int camera) const { return offsets_[camera]; }
  /// From the gauge's first camera to its second, as stored.
  [[nodiscard]] const IntervalVector& baseline() const { return baseline_; }
  /// The constraint  baseline . (C_second - stored) >= 0.  The next has the opposite sign. They
  /// follow the faces of the centre boxes.
  [[nodiscard]] int plane_constraint() const;

 private:
  /// The node whose position is unknown, or the ground, and how far from it something is.
  struct Place {
    int node;
    IntervalVector offset;
  };

  [[nodiscard]] Place place_of_camera(int camera) const;
  [[nodiscard]] Place place_of_point(int point) const;
  [[nodiscard]] IntervalVector stored_centre(int camera) const;

  const Scene& scene_;
  Norm norm_;
  double noise_;
  std::optional<Gauge> gauge_;
  Constraints constraints_;
  Eigen::Vector3d origin_;
  std::vector<IntervalVector> offsets_;
  IntervalVector baseline_;
  IntervalVector on_plane_;
};

/// A sentence that names the first end of the certificate's boxes that its duals do not prove;
/// empty if there is none. The scene must be valid. Nothing in the certificate is trusted.
[[nodiscard]] std::string unproved_box(const Scene& scene, const Certificate& certificate);

}  // namespace linf
