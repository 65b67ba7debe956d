#include "mapper/lens_choice/attempts.h"

#include <algorithm>
#include <cmath>

#include "mapper/lenses.h"

namespace linf {

double score_of(std::span<const ReconstructedModel> models, double max_error) {
  // In pixels. Below this, one exact fit is as good as another.
  constexpr double kLeastDeviation = 0.02;
  double score = 0;
  for (const ReconstructedModel& made : models) {
    const Scene& scene = made.model.scene;
    const double coordinates = 2 * static_cast<double>(scene.observations.size());
    const double redundancy =
        coordinates - static_cast<double>(3 * scene.points.size() + 6 * scene.cameras.size() +
                                          2 * made.model.intrinsics.size());
    if (redundancy <= 0) continue;
    const double deviation = made.mean_raw_error * std::sqrt(coordinates / redundancy);
    score += redundancy * std::log1p(max_error / std::max(kLeastDeviation, deviation));
  }
  return score;
}

const ReconstructedModel& largest_of(std::span<const ReconstructedModel> models) {
  return *std::ranges::max_element(models, {}, [](auto& made) { return made.images.size(); });
}

std::map<int, Intrinsics> lenses_in(const Database& database, const ReconstructedModel& made) {
  std::map<int, Intrinsics> lenses;
  for (std::size_t i = 0; i < made.images.size(); ++i) {
    lenses.try_emplace(database.images[made.images[i]].intrinsics,
                       made.model.intrinsics[made.model.image_intrinsics[i]]);
  }
  return lenses;
}

std::vector<int> well_fitted_images(const ReconstructedModel& made) {
  constexpr double kFarAbove = 2;
  const Scene& scene = made.model.scene;
  std::vector<double> excess(made.images.size());
  for (std::size_t k = 0; const double error : reprojection_errors(scene))
    excess[scene.observations[k++].camera] += error - kFarAbove * made.mean_raw_error;
  std::vector<int> images;
  for (std::size_t i = 0; i < excess.size(); ++i) {
    if (excess[i] < 0) images.push_back(made.images[i]);
  }
  return images;
}

bool are_far_apart(const Intrinsics& a, const Intrinsics& b) {
  constexpr double kFarLogRatio = 0.1;
  return std::abs(std::log(focal_of(lens_of(a)) / focal_of(lens_of(b)))) > kFarLogRatio;
}

}  // namespace linf
