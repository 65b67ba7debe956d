#pragma once

#include "base/indices.h"
#include "base/random.h"
#include "problems/network/leaf_fit.h"
#include "scene/bundle.h"
#include "scene/rotation.h"

namespace linf::test {

/// Points that every camera sees, both as a Bundle and as the graph that fit_leaves takes.
struct RandomTracks {
  RandomTracks(int cameras, int points, double noise) {
    constexpr double kFocalLength = 1000;
    Random random(1);
    bundle.lenses.emplace_back().lens.set(Term::f, kFocalLength);
    for (int i = 0; i < cameras; ++i) {
      BundleCamera& camera = bundle.cameras.emplace_back();
      camera.rotation = rotation_by(random.in_cube(0.1));
      camera.centre = random.in_cube(2);
      centres.insert(centres.end(), camera.centre.begin(), camera.centre.end());
    }
    for (int point = 0; point < points; ++point) {
      bundle.points.emplace_back(random.in_cube(2) + Eigen::Vector3d(0, 0, 10));
      for (int i = 0; i < cameras; ++i) {
        const Eigen::Vector3d ray = bundle.cameras[i].direction_to(bundle.points.back());
        const Eigen::Vector2d pixel =
            kFocalLength * ray.head<2>() / ray.z() + random.gaussian(noise);
        bundle.measurements.push_back({i, point, 0, pixel});
        Eigen::Matrix3d rows;
        rows << kFocalLength, 0, -pixel.x(), 0, kFocalLength, -pixel.y(), 0, 0, 1;
        graph.edges.push_back({i, point, {}});
        Eigen::Matrix3d::Map(graph.edges.back().rows.data()) =
            (rows * bundle.cameras[i].rotation).transpose();
      }
    }
    graph.hubs = bundle.cameras.size();
    graph.leaves = bundle.points.size();
  }

  [[nodiscard]] Slices slices() const {
    return {graph, edges_by_leaf(graph), first_indices(graph.leaves)};
  }

  Bundle bundle;
  BipartiteGraph graph;
  std::vector<double> centres;
};

}  // namespace linf::test
