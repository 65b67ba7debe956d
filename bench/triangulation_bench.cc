// linf_triangulation_bench SCENE [THREADS]
//
// Times minimax triangulation in each norm against linear triangulation by Eigen's SVD on the same
// threads, and prints one JSON object. Times are the best of several runs. "mean_error" is the mean
// over the points of each one's largest error; the SVD's errors are listed in every norm.
#include <fmt/format.h>

#include <Eigen/SVD>
#include <algorithm>
#include <cmath>
#include <ctime>
#include <exception>
#include <string>
#include <vector>

#include "base/deadline.h"
#include "base/norms.h"
#include "base/parallel.h"
#include "linalg/bipartite_graph.h"
#include "linf/model.h"
#include "linf/triangulation.h"

namespace linf {
namespace {

constexpr int kRuns = 7;
constexpr std::array kNorms{Norm::l2, Norm::l1, Norm::box};

/// The direct linear transform: the null vector of two rows per view.
Scene triangulate_by_svd(const Scene& scene) {
  using Equations = Eigen::Matrix<double, Eigen::Dynamic, 4>;
  const Groups by_point(scene.points.size(), scene.observations.size(),
                        [&](std::size_t k) { return scene.observations[k].point; });
  Scene result = scene;
  parallel_ranges(scene.points.size(), 256, [&](std::size_t begin, std::size_t end) {
    Equations equations;
    Eigen::JacobiSVD<Equations> svd;
    for (std::size_t point = begin; point < end; ++point) {
      if (by_point[point].size() < 2) continue;
      equations.resize(2 * static_cast<Eigen::Index>(by_point[point].size()), 4);
      Eigen::Index row = 0;
      for (const int k : by_point[point]) {
        const Observation& seen = scene.observations[k];
        const Matrix34d& camera = scene.cameras[seen.camera].image_from_world;
        for (int i = 0; i < 2; ++i) {
          equations.row(row++) = seen.pixel[i] * camera.row(2) - camera.row(i);
        }
      }
      const Eigen::Vector4d x = svd.compute(equations, Eigen::ComputeFullV).matrixV().col(3);
      if (x[3] != 0) result.points[point] = x.head<3>() / x[3];
    }
  });
  return result;
}

template <typename Work>
std::string time_fields(const Work& work) {
  double wall = kInfinity;
  double cpu = kInfinity;
  for (int run = 0; run < kRuns; ++run) {
    const std::clock_t start = std::clock();
    const Deadline clock;
    work();
    wall = std::min(wall, clock.seconds());
    cpu = std::min(cpu, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return fmt::format(R"("seconds": {:.6f}, "cpu_seconds": {:.6f})", wall, cpu);
}

/// Points behind a camera are counted, and left out of the errors.
std::string error_fields(const Scene& scene, Norm norm) {
  const std::vector<double> errors = reprojection_errors(scene, norm);
  std::vector<double> worst(scene.points.size(), 0.0);
  for (std::size_t k = 0; k < errors.size(); ++k) {
    double& of_point = worst[scene.observations[k].point];
    of_point = std::max(of_point, errors[k]);
  }
  const std::size_t behind = std::erase(worst, kInfinity);
  double largest = 0;
  double mean = 0;
  for (const double error : worst) {
    largest = std::max(largest, error);
    mean += error / static_cast<double>(worst.size());
  }
  return fmt::format(R"("max_error": {:.6f}, "mean_error": {:.6f}, "points_behind": {})", largest,
                     mean, behind);
}

void benchmark(const Scene& scene) {
  fmt::print(R"({{"points": {}, "observations": {}, "threads": {},)", scene.points.size(),
             scene.observations.size(), thread_count());
  Scene linear;
  fmt::print("\n \"svd\": {{{}", time_fields([&] { linear = triangulate_by_svd(scene); }));
  for (const Norm norm : kNorms) {
    fmt::print(",\n  \"{}\": {{{}}}", to_string(norm), error_fields(linear, norm));
  }
  fmt::print("}}");
  for (const Norm norm : kNorms) {
    TriangulationResult result;
    const std::string times = time_fields([&] { result = triangulate(scene, {.norm = norm}); });
    fmt::print(",\n \"{}\": {{{}, {}, ", to_string(norm), times, error_fields(result.scene, norm));
    fmt::print(R"("status": "{}", "newton_steps": {}, "safeguard_steps": {}}})",
               to_string(result.status), result.newton_steps, result.safeguard_steps);
  }
  fmt::print("}}\n");
}

}  // namespace
}  // namespace linf

int main(int argc, char** argv) try {
  if (argc < 2 || argc > 3) {
    std::fputs("usage: linf_triangulation_bench SCENE [THREADS]\n", stderr);
    return 2;
  }
  const linf::Scene scene = linf::read_model(argv[1]).scene;
  linf::with_threads(argc == 3 ? std::max(std::stoi(argv[2]), 0) : 0,
                     [&] { linf::benchmark(scene); });
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
