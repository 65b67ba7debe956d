// A point at pixel b in one image, and whose pixel in another image the plane transfers to a, has
//
//   depth_b b = sign depth_a a + side e,
//
// where e is the epipole, both depths are positive, and `side` is positive on one side of the plane
// and negative on the other. Crossing with e gives the sign; crossing with b gives the side.
#include "problems/projective/plane_homographies.h"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <queue>
#include <tuple>

#include "base/normalisation.h"
#include "linf/homography.h"
#include "problems/projective/linear_fit.h"

namespace linf {
namespace {

/// Two cameras and the pixels of the points they share.
struct Link {
  int from = 0;
  int to = 0;
  Eigen::MatrixX2d first;
  Eigen::MatrixX2d second;
};

/// Which cameras see which of the given points.
class Visibility {
 public:
  Visibility(const Scene& scene, const std::vector<bool>& chosen)
      : of_camera_(scene.cameras.size()), of_point_(scene.points.size()) {
    for (const Observation& observation : scene.observations) {
      if (!chosen[observation.point]) continue;
      of_camera_[observation.camera].push_back(&observation);
      of_point_[observation.point].push_back(&observation);
    }
  }

  /// A spanning forest of the cameras that share the most points, parents first. A root links to
  /// itself. Equally strong links are taken from the earliest parent, to keep chains short.
  [[nodiscard]] std::vector<Link> strongest_links() const {
    const int cameras = static_cast<int>(of_camera_.size());
    std::priority_queue<std::tuple<bool, int, int, int, int>> candidates;
    for (int camera = 0; camera < cameras; ++camera) {
      candidates.emplace(false, static_cast<int>(of_camera_[camera].size()), -camera, camera,
                         camera);
    }
    std::vector<Link> links;
    std::vector<bool> reached(cameras);
    while (!candidates.empty()) {
      const auto [linked, strength, priority, from, to] = candidates.top();
      candidates.pop();
      if (reached[to]) continue;
      reached[to] = true;
      links.push_back(linked ? link(from, to, strength) : Link{to, to});
      std::vector<int> shared(cameras);
      for_each_pair(to,
                    [&](const Observation&, const Observation& other) { ++shared[other.camera]; });
      for (int camera = 0; camera < cameras; ++camera) {
        if (reached[camera] || shared[camera] == 0) continue;
        candidates.emplace(true, shared[camera], -static_cast<int>(links.size()), to, camera);
      }
    }
    return links;
  }

 private:
  template <typename Visit>
  void for_each_pair(int camera, const Visit& visit) const {
    for (const Observation* own : of_camera_[camera]) {
      for (const Observation* other : of_point_[own->point]) visit(*own, *other);
    }
  }

  [[nodiscard]] Link link(int from, int to, int count) const {
    Link result{from, to, Eigen::MatrixX2d(count, 2), Eigen::MatrixX2d(count, 2)};
    int row = 0;
    for_each_pair(from, [&](const Observation& own, const Observation& other) {
      if (other.camera != to) return;
      result.first.row(row) = own.pixel;
      result.second.row(row++) = other.pixel;
    });
    return result;
  }

  std::vector<std::vector<const Observation*>> of_camera_;
  std::vector<std::vector<const Observation*>> of_point_;
};

struct Parallax {
  bool opposite_signs = false;
  /// The largest on the side that has the smaller one, if it stands out from the noise.
  double other_side = 0;
};

Parallax measure_parallax(const Link& link, const Eigen::Matrix3d& second_from_first) {
  const Normalisation image(link.second);
  const Eigen::Matrix3d transfer = image.local_from_given() * second_from_first;
  const Eigen::MatrixXd seen = image.homogeneous(link.second).rowwise().normalized();
  Eigen::MatrixXd transferred(seen.rows(), 3);
  Eigen::MatrixXd lines(seen.rows(), 3);
  for (Eigen::Index k = 0; k < seen.rows(); ++k) {
    const Eigen::Vector3d a = (transfer * link.first.row(k).transpose().homogeneous()).normalized();
    transferred.row(k) = a;
    lines.row(k) = a.cross(Eigen::Vector3d(seen.row(k)));
  }
  const Eigen::Vector3d epipole = NullSpace(lines).direction;
  int votes = 0;
  double noise = 0;
  std::array<double, 2> sides = {0, 0};
  for (Eigen::Index k = 0; k < seen.rows(); ++k) {
    const Eigen::Vector3d across = epipole.cross(Eigen::Vector3d(seen.row(k)));
    const Eigen::Vector3d line = lines.row(k);
    votes += across.dot(epipole.cross(Eigen::Vector3d(transferred.row(k)))) < 0 ? -1 : 1;
    noise = std::max(noise, line.cross(across.normalized()).norm());
    double& side = sides[line.dot(across) > 0 ? 1 : 0];
    side = std::max(side, line.norm());
  }
  const double lesser = std::min(sides[0], sides[1]);
  return {votes<0, lesser> 3 * noise + 1e-9 ? lesser * image.unit : 0};
}

}  // namespace

PlaneHomographies fit_plane_homographies(const Scene& tracks,
                                         const std::vector<int>& coplanar_points) {
  std::vector<bool> chosen(tracks.points.size());
  for (const int point : coplanar_points) chosen[point] = true;
  std::vector<bool> observes(tracks.cameras.size());
  for (const Observation& observation : tracks.observations) observes[observation.camera] = true;
  const std::vector<Link> links = Visibility(tracks, chosen).strongest_links();
  std::vector<Eigen::Matrix3d> homographies(tracks.cameras.size(), Eigen::Matrix3d::Identity());
  for (const Link& link : links) {
    if (&link == links.data() || !observes[link.to]) continue;
    // Far tighter than a solve's tolerance, since errors grow along the chain and off the points.
    const HomographyResult fit =
        fit_homography(link.first, link.second, {.tolerance = 1e-7, .threads = 1});
    if (fit.status == Status::degenerate || !std::isfinite(fit.max_error)) {
      return {{},
              fmt::format("The coplanar points give camera {} no homography. {}", link.to,
                          fit.message)};
    }
    homographies[link.to] = fit.second_from_first * homographies[link.from];
  }
  return {homographies, {}};
}

double orient_homographies(Scene& scene) {
  const Visibility visibility(scene, std::vector<bool>(scene.points.size(), true));
  double other_side = 0;
  for (const Link& link : visibility.strongest_links()) {
    if (link.from == link.to) continue;
    auto second = scene.cameras[link.to].image_from_world.leftCols<3>();
    const Eigen::Matrix3d first = scene.cameras[link.from].image_from_world.leftCols<3>();
    const Parallax parallax = measure_parallax(link, second * first.inverse());
    if (parallax.opposite_signs) second = -second;
    other_side = std::max(other_side, parallax.other_side);
  }
  return other_side;
}

}  // namespace linf
