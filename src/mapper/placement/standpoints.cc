#include "mapper/placement/standpoints.h"

#include <Eigen/Geometry>

#include "mapper/packed_model.h"

namespace linf {

std::vector<bool> seen_from_one_place(const Bundle& bundle) {
  // Of the cameras' root mean square distance from their middle.
  constexpr double kSamePlaceShare = 0.02;
  const auto count = static_cast<double>(bundle.cameras.size());
  Eigen::Vector3d middle = Eigen::Vector3d::Zero();
  for (const BundleCamera& camera : bundle.cameras) middle += camera.centre / count;
  double square = 0;
  for (const BundleCamera& camera : bundle.cameras)
    square += (camera.centre - middle).squaredNorm() / count;
  const std::vector<int> starts = bundle.track_starts();
  std::vector<bool> flags(bundle.points.size());
  for (std::size_t point = 0; point < flags.size(); ++point) {
    Eigen::AlignedBox3d box;
    for (int k = starts[point]; k < starts[point + 1]; ++k)
      box.extend(bundle.cameras[bundle.measurements[k].camera].centre);
    flags[point] = box.diagonal().squaredNorm() < kSamePlaceShare * kSamePlaceShare * square;
  }
  return flags;
}

void keep_what_holds_pans(const Bundle& bundle, const std::vector<bool>& is_from_one_place,
                          std::vector<char>& stays) {
  const std::vector<Measurement>& all = bundle.measurements;
  std::vector<int> counts(bundle.cameras.size());
  for (std::size_t k = 0; k < all.size(); ++k) counts[all[k].camera] += stays[k];
  std::vector<bool> is_needed(bundle.points.size());
  for (const Measurement& seen : all) {
    if (is_from_one_place[seen.point] && counts[seen.camera] < 2 * kLeastObservations)
      is_needed[seen.point] = true;
  }
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (is_needed[all[k].point]) stays[k] = 1;
  }
}

}  // namespace linf
