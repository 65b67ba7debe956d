#pragma once

#include <Eigen/Core>
#include <span>

namespace linf {

/// X becomes scale rotation X + shift.
struct Similarity {
  double scale = 1;
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();

  [[nodiscard]] Eigen::Vector3d operator()(const Eigen::Vector3d& place) const {
    return scale * rotation * place + shift;
  }
  [[nodiscard]] Similarity inverse() const {
    return {1 / scale, rotation.transpose(), -rotation.transpose() * shift / scale};
  }
};

/// A model's point is known to about this fraction of its depth.
inline constexpr double kPointDeviation = 1e-3;

struct Correspondence {
  Eigen::Vector3d from;
  Eigen::Vector3d to;
  /// The standard deviation of `to`. It is scaled up if most of the residuals are larger.
  double deviation = 0;
};

struct SimilarityFreedom {
  bool turns = true;
  bool scales = true;
};

/// A robust fit to the places and the unit directions. Whatever they do not determine stays at the
/// identity.
[[nodiscard]] Similarity fit_similarity(std::span<const Correspondence> places,
                                        std::span<const Correspondence> directions,
                                        SimilarityFreedom freedom);

}  // namespace linf
