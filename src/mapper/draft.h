// A model in the making.
#pragma once

#include <span>
#include <vector>

#include "base/disjoint_sets.h"
#include "linf/reconstruct.h"
#include "scene/bundle.h"

namespace linf {

/// Borrowed, from the database or from a filtered copy.
using Pairs = std::vector<const ImagePair*>;

/// The focal length in pixels, which turns an error into an angle.
[[nodiscard]] inline double focal_of(const Lens& lens) {
  return (lens[Term::fx] + lens[Term::fy]) / 2;
}

[[nodiscard]] inline Lens with_focal_factor(Lens lens, double factor) {
  for (const Term term : {Term::fx, Term::fy}) lens.set(term, factor * lens[term]);
  return lens;
}

/// Of unit length; NaN if the lens has no ray for the pixel.
[[nodiscard]] Eigen::Vector3d unit_ray(const Lens& lens, const Eigen::Vector2d& pixel);

[[nodiscard]] std::vector<BundleLens> lenses_of(const Database& database);

struct Draft {
  /// The database's index of each camera.
  std::vector<int> images;
  /// It has all the database's lenses.
  Bundle bundle;
  /// Ascending: the mounts that are estimates.
  std::vector<int> free_mounts;
  /// Whether a rig gives it its scale, and whether it is in the user's frame.
  bool is_metric = false;
  bool is_anchored = false;

  /// The inverse of `images`, with -1 for the others.
  [[nodiscard]] std::vector<int> cameras_of(const Database& database) const;
  void add_camera(const Database& database, int image, const Eigen::Matrix3d& rotation,
                  const Eigen::Vector3d& centre);
  /// Keeps these cameras, in this order, and their measurements.
  void keep_cameras(std::span<const int> cameras);
  /// The cameras, joined where they are of one frame.
  [[nodiscard]] DisjointSets frames() const;
  /// Keeps the largest connected set of cameras that each have so many measurements.
  void keep_supported_cameras(int least_measurements);

  /// Replaces the measurements. The points are then at the origin.
  void set_tracks(const Database& database, std::span<const TrackElement> tracks);
  /// Takes out the points with two views, unless one of their cameras has few others, and returns
  /// them with the cameras. No third view checks them, and on a repeated facade the false ones that
  /// nearly fit have put cameras three times as far off.
  Bundle split_off_unchecked();
  /// Keeps a skeleton of long tracks, with so many across each cut. The longest are split up.
  void thin(std::size_t forests);

  /// The median distance from a camera to a point that it sees.
  [[nodiscard]] double typical_depth() const;
};

}  // namespace linf
