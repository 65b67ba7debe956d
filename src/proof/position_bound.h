// The bounds of the problems whose unknowns are positions. The solver and the verifier both call
// these. Forces must name observations that exist; any other duals give a true bound.
#pragma once

#include "linf/certificate.h"
#include "linf/measurements.h"
#include "linf/scene.h"
#include "proof/constraints.h"
#include "proof/duals.h"
#include "proof/force_bound.h"

namespace linf {

/// Multiplier 6 b + 2 j is for the lower end of box b along axis j, and the next for the upper end.
inline constexpr int kLimitsPerBox = 6;

/// Some observations and box limits, with their duals. `constraints` may be null.
[[nodiscard]] LoadedGraph load_scene(const Scene& scene, const Constraints* constraints,
                                     const Proof& duals);

/// The bound from duals that all lie in one connected part, with the constraints or without them,
/// whichever is higher. If it falls short of a `claim`, other roundings are tried.
[[nodiscard]] double part_bound(const Scene& scene, const Constraints* constraints,
                                const Proof& duals, Norm norm, double max_depth_ratio,
                                double claim = 0);

/// For known rotations, triangulation, and resection of the position. Throws an Error if the
/// certificate's known positions do not fit the scene.
[[nodiscard]] double scene_bound(const Scene& scene, const Certificate& certificate);

/// Sim and Hartley (2006). With e3 a measured direction and e1, e2 across it, the baseline
/// d = C_to - C_from is off by an angle whose tangent is ||(e1 . d, e2 . d)|| / (e3 . d). That is
/// the error of a wide lens, and this focal length makes it nearly the angle in degrees.
inline constexpr double kDegreesPerRadian = 180 / 3.14159265358979323846;

/// One such camera, whose observation k is direction k. Throws an Error that names a bad direction.
[[nodiscard]] Scene as_rays(const Directions& directions);
[[nodiscard]] LoadedGraph load_motion(const Directions& directions, const Scene& rays,
                                      const Proof& duals);
/// At most the angle, in degrees, that such a ratio stands for.
[[nodiscard]] double angle_below(double ratio);

/// In degrees.
[[nodiscard]] double motion_bound(const Directions& directions, const Certificate& certificate);

}  // namespace linf
