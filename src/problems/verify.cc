// Checks a certificate against a scene. Only the scene's rotations and pixels and the certificate's
// forces are trusted to mean anything; the bound is recomputed from them, with no solver.
#include <fmt/core.h>

#include <cmath>

#include "linf/certificate.h"
#include "proof/position_bound.h"

namespace linf {

Verification verify(const Scene& scene, const Certificate& certificate) {
  scene.validate();
  if (!(certificate.max_depth_ratio >= 1 && std::isfinite(certificate.max_depth_ratio))) {
    return {.message =
                fmt::format("The certificate's max_depth_ratio, {}, admits no reconstruction.",
                            certificate.max_depth_ratio)};
  }
  for (const Force& force : certificate.forces) {
    if (force.observation < 0 ||
        static_cast<std::size_t>(force.observation) >= scene.observations.size()) {
      return {.message =
                  fmt::format("The certificate names observation {}, but the scene has only {}.",
                              force.observation, scene.observations.size())};
    }
  }
  const double bound = scene_bound(scene, certificate);
  if (!(certificate.lower_bound <= bound)) {
    return {false, bound,
            fmt::format("The claimed bound {} does not follow: the forces prove only {}.",
                        certificate.lower_bound, bound)};
  }
  return {
      true, bound,
      fmt::format(
          "No reconstruction with depths within a ratio of {:g}{} has a largest {} error below {}.",
          certificate.max_depth_ratio,
          certificate.known.empty() ? "" : " and the certificate's known positions",
          to_string(certificate.norm), certificate.lower_bound)};
}

}  // namespace linf
