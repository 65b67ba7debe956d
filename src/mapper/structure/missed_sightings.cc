// A fold puts the surroundings of each look-alike in front of the cameras that saw the other (Zach
// and co-workers, 2008; Heinly and co-workers, 2014). A point is in plain view if it is within the
// frame, and a camera that does observe it has about the same direction and distance.
#include "mapper/structure/missed_sightings.h"

#include <algorithm>
#include <cmath>

#include "base/indices.h"
#include "base/norms.h"

namespace linf {
namespace {

bool is_within_frame(const PackedModel& packed, const BundleCamera& camera,
                     const Eigen::Vector3d& point) {
  const Intrinsics& frame = packed.given_lenses[camera.lens];
  const Eigen::Vector2d half(frame.width / 2.0, frame.height / 2.0);
  const auto from_middle =
      packed.bundle.lenses[camera.lens].lens.residual(camera.direction_to(point), half);
  return from_middle && (from_middle->array().abs() < half.array()).all();
}

/// A descriptor survives so much change in the view. Both rays go from the point to a camera.
bool are_like_views(const Eigen::Vector3d& a, const Eigen::Vector3d& b) {
  static const double kLeastCosine = std::cos(20 * kDegree);
  constexpr double kMostDistanceRatio = 1.5;
  const double length_a = a.norm();
  const double length_b = b.norm();
  return a.dot(b) > kLeastCosine * length_a * length_b &&
         std::max(length_a, length_b) < kMostDistanceRatio * std::min(length_a, length_b);
}

}  // namespace

double missed_sightings(const PackedModel& packed, std::span<const int> images) {
  // Of the points that the images see. They give the result to about 2%.
  constexpr std::size_t kSampledPoints = 8000;
  const Bundle& bundle = packed.bundle;
  const std::vector<int> starts = bundle.track_starts();
  std::vector<int> points = first_indices(bundle.points.size());
  std::erase_if(points, [&](int point) { return starts[point + 1] - starts[point] < 3; });
  const std::vector<int> camera_of = packed.camera_of_image();
  std::vector<int> cameras;
  for (const int image : images) {
    if (camera_of[image] >= 0) cameras.push_back(camera_of[image]);
  }
  const std::size_t samples =
      kSampledPoints * bundle.cameras.size() / std::max<std::size_t>(1, cameras.size());
  // The missed, and the observed.
  std::vector<Eigen::Array2d> counts(std::min(samples, points.size()), Eigen::Array2d::Zero());
  parallel_for(counts.size(), [&](std::size_t i) {
    const int point = points[i * points.size() / counts.size()];
    const Eigen::Vector3d& place = bundle.points[point];
    const std::span track(bundle.measurements.data() + starts[point],
                          bundle.measurements.data() + starts[point + 1]);
    for (const int index : cameras) {
      const BundleCamera& camera = bundle.cameras[index];
      const auto has_like_view = [&](const Measurement& seen) {
        return are_like_views(camera.centre - place, bundle.cameras[seen.camera].centre - place);
      };
      if (std::ranges::count(track, index, &Measurement::camera) > 0) {
        ++counts[i][1];
      } else if (is_within_frame(packed, camera, place) &&
                 std::ranges::any_of(track, has_like_view)) {
        ++counts[i][0];
      }
    }
  });
  Eigen::Array2d total = Eigen::Array2d::Zero();
  for (const Eigen::Array2d& count : counts) total += count;
  return total[0] / std::max(1.0, total[1]);
}

}  // namespace linf
