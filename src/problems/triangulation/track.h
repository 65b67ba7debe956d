// One point's observations against the fixed cameras: its errors, and its PointStatus.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "linf/triangulation.h"
#include "problems/triangulation/leaf_optimum.h"

namespace linf {

/// A view of at least one observation, each an edge whose hub is its camera.
class Track {
 public:
  /// How one position fits.
  struct Fit {
    double max_error = 0;
    double nearest_depth = 0;
    double farthest_depth = 0;
    std::size_t nearest = 0;
  };

  Track(const FixedCameras& cameras, std::span<const Edge> edges);

  [[nodiscard]] std::size_t size() const { return edges_.size(); }
  [[nodiscard]] Eigen::Vector3d centre(std::size_t k) const {
    return cameras_.centre(edges_[k].hub);
  }
  /// The largest distance from the first centre to another; 0 if it may be rounding error.
  [[nodiscard]] double baseline() const { return baseline_; }
  /// The unit vector along observation k's ray.
  [[nodiscard]] Eigen::Vector3d ray(std::size_t k) const;

  /// The same numbers as reprojection_errors gives.
  [[nodiscard]] double error(std::size_t k, const Eigen::Vector3d& position, Norm norm) const;
  [[nodiscard]] Fit fit(const Eigen::Vector3d& position, Norm norm) const;

  /// The status of a position that is within the tolerance of the optimum.
  [[nodiscard]] PointStatus classify(const Eigen::Vector3d& position, const Fit& fit,
                                     const Options& options) const;

 private:
  [[nodiscard]] Eigen::Vector3d row(std::size_t k, std::size_t i) const {
    return Eigen::Vector3d::Map(&edges_[k].rows[3 * i]);
  }
  [[nodiscard]] Eigen::Vector3d block(std::size_t k, const Eigen::Vector3d& position) const;
  [[nodiscard]] double divergence() const;
  [[nodiscard]] bool fits_at_centre(std::size_t k, double error, Norm norm) const;

  const FixedCameras& cameras_;
  std::span<const Edge> edges_;
  double baseline_ = 0;
};

}  // namespace linf
