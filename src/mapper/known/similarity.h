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
};

struct Correspondence {
  Eigen::Vector3d from;
  Eigen::Vector3d to;
  /// The least that `to` may be off. It is taken to be more if most are further off.
  double deviation = 0;
};

struct SimilarityFreedom {
  bool turns = true;
  bool scales = true;
};

/// The one that most of the places and unit directions agree on. What they leave open is unchanged.
[[nodiscard]] Similarity fit_similarity(std::span<const Correspondence> places,
                                        std::span<const Correspondence> directions,
                                        SimilarityFreedom freedom);

}  // namespace linf
