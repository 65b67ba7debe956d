#pragma once

#include <algorithm>
#include <cmath>

#include "linf/model.h"
#include "support/files.h"

namespace linf::test {

// A model after a trip through a file.
struct Trip {
  Trip(const Model& original, const WriteOptions& options)
      : notes(write_model(folder / "out", original, options)),
        model(read_model(folder / "out")),
        files(files_under(folder / "out")) {}

  ScratchFolder folder;
  std::vector<std::string> notes;
  Model model;
  std::map<std::string, std::string> files;
};

// Sorted, because some formats group observations by point.
inline double error_gap(const Scene& a, const Scene& b, Norm norm = Norm::l2) {
  std::vector<double> first = reprojection_errors(a, norm);
  std::vector<double> second = reprojection_errors(b, norm);
  if (first.size() != second.size()) return INFINITY;
  std::ranges::sort(first);
  std::ranges::sort(second);
  double gap = 0;
  for (std::size_t k = 0; k < first.size(); ++k) {
    if (first[k] != second[k]) gap = std::max(gap, std::abs(first[k] - second[k]) / (1 + first[k]));
  }
  return gap;
}

inline void shift(Scene& scene, const Eigen::Vector3d& by) {
  for (Camera& camera : scene.cameras) camera.set_centre(camera.centre() + by);
  for (Eigen::Vector3d& point : scene.points) point += by;
}

}  // namespace linf::test
