// The factor of the normal equations turns white noise into a sample of the centres' errors. Each
// sample also shifts, turns and scales the whole model, which is no error, so the similarity that
// fits most cameras is taken out. A part that hangs on by too little is then the one that moves.
#include "mapper/uncertainty.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "base/quantile.h"
#include "refine/bundle_system.h"
#include "scene/rotation.h"

namespace linf {
namespace {

using Eigen::Vector3d;

/// They give each deviation to about 15%.
constexpr int kErrorSamples = 12;
/// It bounds how far an undetermined part moves, at thousands of times the error of the others.
constexpr double kSamplingDamping = 1e-10;

/// `places` are centred, with a mean square of 1.
void remove_similarity(std::span<const Vector3d> places, std::span<Vector3d> shifts) {
  constexpr int kReweightings = 20;
  const auto motions = [&](std::size_t i) {
    return (Eigen::Matrix<double, 3, 7>() << Eigen::Matrix3d::Identity(), cross_matrix(places[i]),
            places[i])
        .finished();
  };
  for (int turn = 0; turn < kReweightings; ++turn) {
    const double median = sampled_quantile(shifts.size(), 0.5,
                                           [&](std::size_t i) { return shifts[i].squaredNorm(); });
    if (!(median > 0)) return;
    Eigen::Matrix<double, 7, 7> gram = 1e-12 * Eigen::Matrix<double, 7, 7>::Identity();
    Eigen::Matrix<double, 7, 1> moment = Eigen::Matrix<double, 7, 1>::Zero();
    for (std::size_t i = 0; i < shifts.size(); ++i) {
      const double weight = turn == 0 ? 1 : 1 / (1 + shifts[i].squaredNorm() / median);
      gram.noalias() += weight * motions(i).transpose().lazyProduct(motions(i));
      moment.noalias() += weight * motions(i).transpose() * shifts[i];
    }
    const Eigen::Matrix<double, 7, 1> similarity = gram.llt().solve(moment);
    for (std::size_t i = 0; i < shifts.size(); ++i) shifts[i] -= motions(i) * similarity;
    if (similarity.squaredNorm() < 1e-3 * median) return;
  }
}

}  // namespace

std::vector<double> centre_deviations(const Bundle& bundle, const AdjustmentPlan& plan,
                                      Deadline& deadline) {
  const auto count = static_cast<double>(bundle.cameras.size());
  Vector3d middle = Vector3d::Zero();
  for (const BundleCamera& camera : bundle.cameras) middle += camera.centre / count;
  double square = 0;
  for (const BundleCamera& camera : bundle.cameras)
    square += (camera.centre - middle).squaredNorm() / count;
  std::vector<Vector3d> places;
  for (BundleCamera camera : bundle.cameras) {
    if (camera.mount >= 0) camera.unmount(bundle.mounts[camera.mount]);  // A sample moves the rig.
    places.emplace_back((camera.centre - middle) / std::sqrt(square));
  }

  std::vector<double> deviations(places.size(), kInfinity);
  BundleSystem system(bundle, plan, deadline, true);
  if (!system.solve(bundle, bundle.measurements, std::vector<char>(bundle.measurements.size(), 1),
                    kInfinity, kSamplingDamping) ||
      !(square > 0)) {
    return deadline.expired() ? std::vector<double>() : deviations;
  }
  std::ranges::fill(deviations, 0);
  for (int sample = 0; sample < kErrorSamples; ++sample) {
    std::vector<Vector3d> shifts = system.sample_centres(sample);
    remove_similarity(places, shifts);
    for (std::size_t i = 0; i < shifts.size(); ++i)
      deviations[i] += shifts[i].squaredNorm() / kErrorSamples;
  }
  // The extent is twice the root mean square distance from the middle.
  for (double& deviation : deviations) deviation = plan.noise * std::sqrt(deviation / square) / 2;
  return deviations;
}

}  // namespace linf
