// Checking a pair against a model's points. Unlike the epipolar test, this also catches a
// look-alike that is displaced along the baseline.
#pragma once

#include <optional>

#include "mapper/known/similarity.h"
#include "mapper/placement/support.h"

namespace linf {

/// It borrows the database and the model. The model must have both images of every pair given.
class PointTransfer {
 public:
  /// In focal lengths. The first allows for a lens that is still rough, and the second for a
  /// similarity that was fitted elsewhere in the model.
  static constexpr double kNear = 0.01;
  static constexpr double kLoose = 0.04;

  PointTransfer(const Database& database, const PackedModel& packed);

  /// Whether a fair share of the points of each image land within `tolerance` of their matches in
  /// the other, once `move` has taken those of the first to those of the second. Empty if too few
  /// matches have a point.
  [[nodiscard]] std::optional<bool> fits(const ImagePair& pair, const Similarity& move,
                                         double tolerance) const;

  /// The move from the first image's points to the second's under which the pair fits, if any.
  [[nodiscard]] std::optional<Similarity> find_move(const ImagePair& pair) const;

  [[nodiscard]] const BundleCamera& camera(int image) const {
    return bundle_.cameras[camera_of_[image]];
  }

 private:
  const Database& database_;
  const Bundle& bundle_;
  std::vector<int> camera_of_;
  PointsOfKeypoints points_;
};

}  // namespace linf
