#include "report/scene_view.h"

#include <algorithm>

namespace linf {
namespace {

constexpr std::size_t kMaxCameras = 5000;  // As many as a canvas redraws smoothly.
constexpr double kUnseen = -1;

// The indices that were seen, thinned evenly to at most `most`.
std::vector<int> sample(const std::vector<double>& errors, std::size_t most, int& seen_count) {
  std::vector<int> seen;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    if (errors[i] != kUnseen) seen.push_back(static_cast<int>(i));
  }
  seen_count = static_cast<int>(seen.size());
  std::vector<int> chosen(std::min(most, seen.size()));
  for (std::size_t i = 0; i < chosen.size(); ++i) chosen[i] = seen[i * seen.size() / chosen.size()];
  return chosen;
}

// Rows right, down and ahead, by Gram-Schmidt from the last row up.
Eigen::Matrix3d axes_of(const Eigen::Matrix3d& rows) {
  Eigen::Matrix3d axes = rows;
  for (int i = 2; i >= 0; --i) {
    for (int j = i + 1; j < 3; ++j) axes.row(i) -= axes.row(i).dot(axes.row(j)) * axes.row(j);
    axes.row(i).normalize();
  }
  return axes;
}

// The middle camera's axes, tilted so that down is the cameras' mean down. Like the camera, they
// may be a reflection, which shows a mirrored world the way its images do.
Eigen::Matrix3d upright_axes(const std::vector<Eigen::Matrix3d>& cameras) {
  if (cameras.empty()) return Eigen::Matrix3d::Identity();
  const Eigen::Matrix3d& middle = cameras[cameras.size() / 2];
  Eigen::RowVector3d down = Eigen::RowVector3d::Zero();
  for (const Eigen::Matrix3d& axes : cameras) down += axes.row(1);
  constexpr double kLeastAgreement = 0.3;  // A cosine. Below it the cameras have no common down.
  if (down.normalized().dot(middle.row(1)) < kLeastAgreement) return middle;
  Eigen::Matrix3d rows;
  rows << middle.row(0), middle.row(2), down;
  Eigen::Matrix3d axes = axes_of(rows);
  axes.row(1).swap(axes.row(2));
  return axes;
}

template <typename Measure>
double quantile(const std::vector<Eigen::Vector3d>& points, double level, const Measure& measure) {
  if (points.empty()) return 0;
  std::vector<double> values(points.size());
  std::transform(points.begin(), points.end(), values.begin(), measure);
  const auto at =
      values.begin() + static_cast<std::ptrdiff_t>(level * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

Eigen::Vector3d median_of(const std::vector<Eigen::Vector3d>& points) {
  Eigen::Vector3d median;
  for (int axis = 0; axis < 3; ++axis) {
    median[axis] = quantile(points, 0.5, [&](const Eigen::Vector3d& p) { return p[axis]; });
  }
  return median;
}

}  // namespace

bool is_placed(const Scene& scene, const Observation& seen) {
  return scene.cameras[seen.camera].image_from_world.allFinite() &&
         scene.points[seen.point].allFinite();
}

SceneView view_of(const Scene& scene, const std::vector<double>& errors,
                  const std::vector<bool>& kept, const std::vector<int>& support, int max_points) {
  std::vector<double> camera_errors(scene.cameras.size(), kUnseen);
  std::vector<double> point_errors(scene.points.size(), kUnseen);
  for (std::size_t k = 0; k < errors.size(); ++k) {
    const Observation& seen = scene.observations[k];
    if (!kept[k] || !is_placed(scene, seen)) continue;
    camera_errors[seen.camera] = std::max(camera_errors[seen.camera], errors[k]);
    point_errors[seen.point] = std::max(point_errors[seen.point], errors[k]);
  }

  SceneView view;
  for (const int j : sample(point_errors, max_points, view.point_count)) {
    view.points.push_back(scene.points[j]);
    view.point_errors.push_back(point_errors[j]);
  }
  std::vector<Eigen::Vector3d> centres;
  std::vector<Eigen::Matrix3d> axes;
  for (const int i : sample(camera_errors, kMaxCameras, view.camera_count)) {
    centres.push_back(scene.cameras[i].centre());
    axes.push_back(axes_of(scene.cameras[i].image_from_world.leftCols<3>()));
  }

  // Quantiles, because a few points near infinity would otherwise shrink the rest to a dot.
  constexpr double kPointsInView = 0.85;
  constexpr double kCamerasInView = 0.95;
  view.origin = (median_of(view.points) + median_of(centres)) / 2;
  const auto distance = [&](const Eigen::Vector3d& p) { return (p - view.origin).norm(); };
  const double radius = std::max(quantile(view.points, kPointsInView, distance),
                                 quantile(centres, kCamerasInView, distance));
  if (radius > 0) view.radius = radius;
  view.rotation = upright_axes(axes);

  for (Eigen::Vector3d& point : view.points) point = view.place(point);
  for (std::size_t i = 0; i < centres.size(); ++i) {
    const Eigen::Matrix3d rotated = view.rotation * axes[i].transpose();
    view.cameras.push_back(
        {view.place(centres[i]), rotated.col(0), rotated.col(1), rotated.col(2)});
  }
  for (const int k : support) {
    const Observation& seen = scene.observations[k];
    if (!is_placed(scene, seen)) continue;
    view.support.push_back(
        {view.place(scene.cameras[seen.camera].centre()), view.place(scene.points[seen.point])});
  }
  return view;
}

}  // namespace linf
