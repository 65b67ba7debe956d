// The minimax solver, on a model that the mapper has made.
#pragma once

#include "linf/known_rotations.h"
#include "mapper/stage.h"

namespace linf {

/// solve_known_rotations, within the run's threads and deadline.
[[nodiscard]] KnownRotationsResult solve_within(const Stage& stage, const Scene& scene,
                                                Options options);

/// Takes the bound and the certificate of a solve of the model's scene.
void take_bound(const Stage& stage, KnownRotationsResult solved, ReconstructedModel& finished);

/// Sets the lower bound and its certificate, unless the model has them.
void prove_bound(const Stage& stage, ReconstructedModel& finished);

}  // namespace linf
