// Lenses. One set of coefficients covers every model of every format, each of which stores a few.
//
// A direction P in the camera's frame is first flattened to m, as Projection says, then distorted:
//
//   m' = m (1 + k1 s + ... + k6 s^6) / (1 + d1 s + d2 s^2 + d3 s^3) + T(m),   s = |m|^2,
//   T(u, v) = (2 p1 u v + p2 (s + 2 u^2) + sx1 s + sx2 s^2,
//              2 p2 u v + p1 (s + 2 v^2) + sy1 s + sy2 s^2),
//
// and the pixel is (fx m'.x + cx, fy m'.y + cy).
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstddef>
#include <optional>
#include <span>

namespace linf {

/// With n = (P.x, P.y) / P.z:
enum class Projection {
  pinhole,         ///< m = n.
  fisheye,         ///< m points along (P.x, P.y), and its length is the angle from the axis.
  staged_fisheye,  ///< As fisheye, but T acts on the result of the radial factor.
  field_of_view,   ///< m = n atan(2 |n| tan(a / 2)) / (a |n|).
  division,        ///< n = m / (1 + a |m|^2).
  unified,         ///< m = (P.x, P.y) / (a sqrt(b (P.x^2 + P.y^2) + P.z^2) + (1 - a) P.z).
  spherical,       ///< m = (longitude, -latitude).
  measured,        ///< n = m (1 + a |m|^2): VisualSFM distorts the measurement.
};

/// `f` stands for fx and fy together, in the models that store one focal length.
// clang-format off
enum class Term { fx, fy, cx, cy, k1, k2, k3, k4, k5, k6, d1, d2, d3, p1, p2, sx1, sx2, sy1, sy2, a, b, f };
// clang-format on

struct Lens {
  Projection projection = Projection::pinhole;
  std::array<double, static_cast<std::size_t>(Term::f)> terms{};

  [[nodiscard]] double operator[](Term term) const {
    return terms[static_cast<std::size_t>(term == Term::f ? Term::fx : term)];
  }
  void set(Term term, double value);
  /// Under Term::f, both focal lengths change by this much.
  void add(Term term, double change);
  bool operator==(const Lens&) const = default;

  /// Whether it can see past 90 degrees, so that its observations are rays and not pixels.
  [[nodiscard]] bool is_wide() const;
  /// Whether its pixels differ from those of a pinhole camera.
  [[nodiscard]] bool distorts() const;
  /// The pinhole lens, or for a wide one the plain fisheye, with the same calibration.
  [[nodiscard]] Lens undistorted() const;
  /// K; the identity for a wide lens.
  [[nodiscard]] Eigen::Matrix3d calibration() const;
  /// As Camera::wide_focal_length.
  [[nodiscard]] double wide_focal_length() const;

  /// Empty if the direction has no image.
  [[nodiscard]] std::optional<Eigen::Vector2d> pixel_of(const Eigen::Vector3d& direction) const;
  /// The image of a direction, minus a measurement. Empty unless it is finite.
  [[nodiscard]] std::optional<Eigen::Vector2d> residual(const Eigen::Vector3d& direction,
                                                        const Eigen::Vector2d& measured) const;
  /// The derivatives of pixel_of, where the direction has an image: by the direction, and then by
  /// each of `by`. `derivatives` gets the Jacobian, column by column.
  void differentiate(const Eigen::Vector3d& direction, std::span<const Term> by,
                     std::span<double> derivatives) const;
  /// The direction on the branch around the optical axis, with z = 1 unless the lens is wide.
  /// Empty if the pixel lies beyond the fold where that branch ends.
  [[nodiscard]] std::optional<Eigen::Vector3d> ray_of(const Eigen::Vector2d& pixel) const;
};

}  // namespace linf
