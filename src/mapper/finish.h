// From a draft to the model that is handed over.
#pragma once

#include "mapper/job.h"

namespace linf {

/// An image with fewer observations is left out.
inline constexpr int kLeastObservations = 10;
/// A model whose median point is seen under less has hardly any depth, in degrees.
inline constexpr double kLeastModelParallax = 1.5;

/// The draft's cameras must be by ascending image.
[[nodiscard]] Model model_of(const Database& database, const Draft& draft,
                             const Anchors& anchors = {}, bool uses_threads = false);

/// Drops from the draft what exceeds the largest error and what is then too weak to stay, and
/// measures the rest. The result has no images if nothing is left.
[[nodiscard]] ReconstructedModel finish_model(Job& job, Draft& draft);

/// Sets the lower bound and its certificate.
void prove_bound(Job& job, ReconstructedModel& finished);

}  // namespace linf
