// Every lens is taken for a wide one here: a measurement's error is the tangent of the angle to its
// ray, times the focal length.
#include "mapper/placement/positions.h"

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <algorithm>

#include "base/parallel.h"
#include "base/quantile.h"
#include "problems/network/leaf_consensus.h"
#include "problems/network/network_inliers.h"

namespace linf {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

constexpr std::size_t kTracksPerPiece = 512;

/// Edge k is measurement k. Measurements without a ray are dropped first.
BipartiteGraph ray_graph(Bundle& bundle) {
  constexpr std::size_t kRaysPerPiece = 2048;
  BipartiteGraph graph{bundle.cameras.size(), bundle.points.size()};
  graph.edges.resize(bundle.measurements.size());
  std::vector<char> has_ray(graph.edges.size());
  parallel_ranges(has_ray.size(), kRaysPerPiece, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      const Measurement& seen = bundle.measurements[k];
      const BundleCamera& camera = bundle.cameras[seen.camera];
      const Lens& lens = bundle.lenses[camera.lens].lens;
      const Vector3d ray = camera.rotation.transpose() * unit_ray(lens, seen.pixel);
      const Vector3d across = focal_of(lens) * ray.unitOrthogonal();
      graph.edges[k] = {seen.camera, seen.point, {}};
      Matrix3d::Map(graph.edges[k].rows.data()) << across, ray.cross(across), ray;
      has_ray[k] = ray.allFinite() ? 1 : 0;
    }
  });
  if (std::ranges::count(has_ray, 0) == 0) return graph;
  bundle.keep(has_ray);
  return ray_graph(bundle);
}

void keep_edges(std::span<const int> kept, std::span<const double> x, Bundle& bundle) {
  for (BundleCamera& camera : bundle.cameras) {
    camera.centre = Vector3d(x.data());
    x = x.subspan(3);
  }
  for (std::size_t i = 0; i < bundle.points.size(); ++i) bundle.points[i] = Vector3d(&x[3 * i]);
  std::vector<char> stays(bundle.measurements.size());
  for (const int k : kept) stays[k] = 1;
  bundle.keep(stays);
}

/// Least squares on one point's distances from its rays, each over its depth if `is_near` says that
/// the point is near enough to tell that. Then it is a Gauss-Newton step with a Cauchy loss.
void step_point(const BipartiteGraph& graph, std::span<const int> track, std::span<const double> x,
                bool is_near, double* point) {
  Matrix3d curvature = Matrix3d::Zero();
  Vector3d gradient = Vector3d::Zero();
  for (const int k : track) {
    const Edge& edge = graph.edges[k];
    const auto rows = Matrix3d::Map(edge.rows.data());
    const Vector3d y = block_of(edge, &x[3 * edge.hub], point);
    Eigen::Matrix<double, 3, 2> slopes = rows.leftCols<2>();
    double weight = 1;
    if (is_near) {
      if (!(y.z() > 0)) return;
      slopes -= rows.col(2) * (y.head<2>().transpose() / y.z());
      weight = 1 / y.squaredNorm();
    }
    curvature.noalias() += weight * slopes * slopes.transpose();
    gradient.noalias() += weight * slopes * y.head<2>();
  }
  const Vector3d change = -curvature.inverse() * gradient;
  const auto stays_in_front = [&](int k) {
    const Edge& edge = graph.edges[k];
    return block_of(edge, &x[3 * edge.hub], point).z() > -2 * change.dot(Vector3d(&edge.rows[6]));
  };
  if (!change.allFinite() || (is_near && !std::ranges::all_of(track, stays_in_front))) return;
  Vector3d::Map(point) += change;
}

}  // namespace

void place_cameras(Bundle& bundle, Deadline& deadline) {
  const Options options;
  Network network(ray_graph(bundle), options.norm, options.max_depth_ratio);
  Inliers found;
  if (network.ratios() > 0) {
    Search search(network, options, deadline);
    found = graduated_fit(network, search);
  }
  found.x.resize(network.variables());
  keep_edges(found.kept, found.x, bundle);
}

void place_points(Bundle& bundle, double threshold, Deadline& deadline) {
  const BipartiteGraph graph = ray_graph(bundle);
  if (graph.edges.empty()) return;
  const Groups by_point = edges_by_leaf(graph);
  std::vector<double> x(graph.variables());
  for (std::size_t i = 0; i < graph.hubs; ++i) Vector3d::Map(&x[3 * i]) = bundle.cameras[i].centre;
  const auto point = [&](std::size_t leaf) { return &x[3 * (graph.hubs + leaf)]; };
  parallel_ranges(graph.leaves, kTracksPerPiece, [&](std::size_t begin, std::size_t end) {
    for (std::size_t leaf = begin; leaf < end; ++leaf) {
      std::copy_n(&x[3 * graph.edges[by_point[leaf].front()].hub], 3, point(leaf));
      for (const bool is_near : {false, true})
        step_point(graph, by_point[leaf], x, is_near, point(leaf));
    }
  });
  double depth = sampled_quantile(graph.edges.size(), 0.5, [&](std::size_t k) {
    const Edge& edge = graph.edges[k];
    const double along = block_of(edge, &x[3 * edge.hub], point(edge.leaf)).z();
    return along > 0 ? along : std::nan("");
  });
  if (!std::isfinite(depth)) depth = 1;
  const std::vector<double> fitted = x;
  const LeafGoal goal{Norm::l2, threshold, 2 * kLeastRelativeDepth * depth,
                      kMostRelativeDepth * depth / 2};
  const std::vector<int> kept = place_by_consensus(graph, by_point, goal, x, deadline);

  // Consensus leaves a point anywhere within the threshold.
  parallel_ranges(graph.leaves, kTracksPerPiece, [&](std::size_t begin, std::size_t end) {
    for (std::size_t leaf = begin; leaf < end; ++leaf) {
      if (*point(leaf) == fitted[3 * (graph.hubs + leaf)]) continue;
      const std::span<const int> track(std::ranges::lower_bound(kept, by_point.offset(leaf)),
                                       std::ranges::lower_bound(kept, by_point.offset(leaf + 1)));
      for (int step = 0; step < 2 && track.size() > 1; ++step)
        step_point(graph, track, x, true, point(leaf));
    }
  });
  keep_edges(kept, x, bundle);
}

std::vector<double> parallaxes(const Bundle& bundle) {
  const std::vector<int> starts = bundle.track_starts();
  std::vector<double> angles(bundle.points.size());
  parallel_ranges(angles.size(), kTracksPerPiece, [&](std::size_t begin, std::size_t end) {
    std::vector<Vector3d> rays;
    for (std::size_t point = begin; point < end; ++point) {
      rays.clear();
      for (int k = starts[point]; k < starts[point + 1]; ++k) {
        const Vector3d& centre = bundle.cameras[bundle.measurements[k].camera].centre;
        rays.push_back((bundle.points[point] - centre).normalized());
      }
      if (rays.empty()) continue;
      const auto farthest_from = [&](const Vector3d& ray) {
        return *std::ranges::min_element(rays, {},
                                         [&](const Vector3d& other) { return other.dot(ray); });
      };
      const Vector3d outer = farthest_from(rays.front());
      angles[point] = std::acos(std::clamp(outer.dot(farthest_from(outer)), -1.0, 1.0));
    }
  });
  return angles;
}

}  // namespace linf
