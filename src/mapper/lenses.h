// Small things about lenses that every stage needs.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "scene/bundle.h"
#include "scene/intrinsics.h"

namespace linf {

/// The focal length in pixels, which turns an error into an angle.
[[nodiscard]] inline double focal_of(const Lens& lens) {
  return (lens[Term::fx] + lens[Term::fy]) / 2;
}

[[nodiscard]] inline Lens with_focal_factor(Lens lens, double factor) {
  for (const Term term : {Term::fx, Term::fy}) lens.set(term, factor * lens[term]);
  return lens;
}

/// Of unit length; NaN if the lens has no ray for the pixel.
[[nodiscard]] inline Eigen::Vector3d unit_ray(const Lens& lens, const Eigen::Vector2d& pixel) {
  const std::optional<Eigen::Vector3d> ray = lens.ray_of(pixel);
  return ray ? Eigen::Vector3d(*ray * (1 / ray->norm())) : Eigen::Vector3d::Constant(std::nan(""));
}

[[nodiscard]] inline std::vector<BundleLens> lenses_of(std::span<const Intrinsics> all) {
  std::vector<BundleLens> lenses;
  for (const Intrinsics& intrinsics : all)
    lenses.push_back({lens_of(intrinsics), terms_of(intrinsics)});
  return lenses;
}

}  // namespace linf
