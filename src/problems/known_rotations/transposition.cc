#include "problems/known_rotations/transposition.h"

#include <algorithm>
#include <vector>

#include "base/indices.h"
#include "problems/known_rotations/scene_network.h"
#include "problems/solve.h"

namespace linf {
namespace {

constexpr std::size_t kCameras = 8;
constexpr std::size_t kPoints = 40;

/// K R becomes K R^T. Gram-Schmidt from the last row up gives R.
void transpose_rotation(Camera& camera) {
  const Eigen::Matrix3d left = camera.image_from_world.leftCols<3>();
  Eigen::Matrix3d rotation = left;
  for (int i = 2; i >= 0; --i) {
    for (int j = 2; j > i; --j)
      rotation.row(i) -= rotation.row(i).dot(rotation.row(j)) * rotation.row(j);
    rotation.row(i).normalize();
  }
  camera.image_from_world.leftCols<3>() = left * rotation.transpose() * rotation.transpose();
}

/// Some cameras of the longest track, and the points that the most of them see.
std::vector<int> dense_sample(const Scene& scene) {
  const Groups tracks(scene.points.size(), scene.observations.size(),
                      [&](std::size_t i) { return scene.observations[i].point; });
  std::vector<int> points = first_indices(scene.points.size());
  const std::span<const int> longest =
      tracks[std::ranges::max(points, {}, [&](int point) { return tracks[point].size(); })];
  const auto camera_of = [&](int i) { return scene.observations[i].camera; };
  std::vector<bool> chosen(scene.cameras.size());
  for (std::size_t i = 0; i < longest.size(); i += longest.size() / kCameras + 1) {
    chosen[camera_of(longest[i])] = true;
  }
  const auto is_chosen = [&](int i) -> bool { return chosen[camera_of(i)]; };
  std::vector<std::ptrdiff_t> views;
  views.reserve(points.size());
  for (const int point : points) views.push_back(std::ranges::count_if(tracks[point], is_chosen));
  std::ranges::stable_sort(points, std::ranges::greater(), [&](int point) { return views[point]; });

  std::vector<int> sample;
  for (const int point : std::span(points).first(std::min(kPoints, points.size()))) {
    for (const int i : tracks[point]) {
      if (is_chosen(i)) sample.push_back(i);
    }
  }
  return sample;
}

Summary rough_optimum(const Scene& scene, std::span<const int> sample) {
  const Options options{.tolerance = 0.5, .polish = false};
  SceneNetwork network(scene, sample, options);
  return solve_from({}, network.program(), options, Deadline::never());
}

}  // namespace

bool fits_better_transposed(const Scene& scene) {
  const std::vector<int> sample = dense_sample(scene);
  Scene transposed = scene;
  for (Camera& camera : transposed.cameras) transpose_rotation(camera);
  return rough_optimum(transposed, sample).max_error <
         0.5 * rough_optimum(scene, sample).lower_bound;
}

}  // namespace linf
