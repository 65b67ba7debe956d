// Three points at depths d, u d and v d along their rays must have their known distances. By the
// law of cosines that makes u a ratio of polynomials in v, and v the root of a quartic (Grunert,
// 1841). The other points of a sample choose among the roots, and least squares fits them all.
#include "problems/pose/absolute_pose.h"

#include <Eigen/Geometry>
#include <array>
#include <cmath>

#include "base/indices.h"
#include "base/norms.h"
#include "problems/pose/polynomial.h"
#include "refine/levenberg_marquardt.h"
#include "robust/consensus.h"
#include "scene/rotation.h"

namespace linf {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;
/// The rotation, and then the centre.
using PackedPose = Eigen::Matrix<double, 3, 4>;

Matrix3d triangle_axes(const Vector3d& a, const Vector3d& b, const Vector3d& c) {
  const Vector3d along = (b - a).normalized();
  const Vector3d normal = along.cross(c - a).normalized();
  return (Matrix3d() << along, normal, along.cross(normal)).finished();
}

std::vector<PackedPose> poses_from_three(const Sighting& p, const Sighting& q, const Sighting& r) {
  const double pr = (p.point - r.point).squaredNorm();
  const double pq = (p.point - q.point).squaredNorm() / pr;
  const double qr = (q.point - r.point).squaredNorm() / pr;
  const double cosine_pq = p.ray.dot(q.ray);
  const Polynomial side{1, -2 * p.ray.dot(r.ray), 1};  // |p - r|^2 / d^2.
  const Polynomial above = Polynomial{qr - pq} * side + Polynomial{1, 0, -1};
  const Polynomial below{2 * cosine_pq, -2 * q.ray.dot(r.ray)};
  const Polynomial quartic = above * (above - Polynomial{2 * cosine_pq} * below) +
                             below * below * (Polynomial{1} - Polynomial{pq} * side);
  std::vector<PackedPose> poses;
  for (const double v : quartic.real_roots()) {
    const double u = above(v) / below(v);
    if (!(u > 0 && v > 0)) continue;
    const Matrix3d rotation = triangle_axes(p.ray, u * q.ray, v * r.ray) *
                              triangle_axes(p.point, q.point, r.point).transpose();
    poses.emplace_back() << rotation,
        p.point - std::sqrt(pr / side(v)) * rotation.transpose() * p.ray;
  }
  return poses;
}

class PoseEstimator final : public Estimator {
 public:
  explicit PoseEstimator(std::span<const Sighting> sightings) : sightings_(sightings) {}

  [[nodiscard]] Sizes sizes() const override {
    // This many samples find a pose with 20% inliers 96 times in 100.
    return {.parameters = 12, .minimal_sample = 4, .max_samples = 2048};
  }

  void fit(const Samples& samples, std::span<double> models) const override {
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const std::span<const int> items = samples[i];
      PackedPose best = PackedPose::Constant(std::nan(""));
      double least = kInfinity;
      for (const PackedPose& pose :
           poses_from_three(sightings_[items.front()], sightings_[items[items.size() / 2]],
                            sightings_[items.back()])) {
        double sum = 0;
        for (const int k : items) sum += error(pose, k);
        if (!(sum < least)) continue;
        least = sum;
        best = pose;
      }
      if (items.size() > sizes().minimal_sample) refine(items, best);
      PackedPose::Map(&models[12 * i]) = best;
    }
  }

  void measure(std::span<const int> items, std::span<const double> model,
               std::span<double> errors) const override {
    const PackedPose pose = PackedPose::Map(model.data());
    for (std::size_t i = 0; i < items.size(); ++i) errors[i] = error(pose, items[i]);
  }

  /// Least squares on the differences of the unit rays.
  void refine(std::span<const int> items, PackedPose& pose) const {
    const auto linearise = [&](const PackedPose& at) {
      NormalEquations<6> equations;
      for (const int k : items) {
        const Vector3d direction = at.leftCols<3>() * (sightings_[k].point - at.col(3));
        const Vector3d ray = direction.normalized();
        const Vector3d residual = ray - sightings_[k].ray;
        Eigen::Matrix<double, 3, 6> jacobian;
        jacobian << -cross_matrix(ray),
            (ray * ray.transpose() - Matrix3d::Identity()) / direction.norm();
        equations.add(jacobian, residual);
        equations.cost += residual.squaredNorm() / 2;
      }
      return equations;
    };
    const auto plus = [](PackedPose at, const NormalEquations<6>::Vector& step) {
      at.col(3) += at.leftCols<3>().transpose() * step.tail<3>();
      at.leftCols<3>() = rotation_by(step.head<3>()) * at.leftCols<3>();
      return at;
    };
    // From a P3P pose, each step doubles the correct digits.
    constexpr int kSteps = 4;
    dense_least_squares(pose, linearise, plus, {.max_steps = kSteps});
  }

  [[nodiscard]] double error(const PackedPose& pose, int k) const {
    const Vector3d direction = pose.leftCols<3>() * (sightings_[k].point - pose.col(3));
    return (direction / direction.norm() - sightings_[k].ray).norm();
  }

 private:
  std::span<const Sighting> sightings_;
};

}  // namespace

AbsolutePose absolute_pose(std::span<const Sighting> sightings, double threshold,
                           Deadline& deadline) {
  const PoseEstimator estimator(sightings);
  if (sightings.size() < estimator.sizes().minimal_sample) return {};
  PackedPose pose = PackedPose::Constant(std::nan(""));
  std::vector<int> inliers =
      find_consensus(estimator, sightings.size(), threshold, {pose.data(), 12}, deadline);
  constexpr int kRefits = 2;
  for (int i = 0; i < kRefits && inliers.size() >= estimator.sizes().minimal_sample; ++i) {
    estimator.refine(inliers, pose);
    inliers = first_indices(sightings.size());
    std::erase_if(inliers, [&](int k) { return !(estimator.error(pose, k) <= threshold); });
  }
  if (inliers.size() < estimator.sizes().minimal_sample) return {};
  return {pose.leftCols<3>(), pose.col(3), std::move(inliers)};
}

}  // namespace linf
