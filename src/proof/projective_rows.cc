#include "proof/projective_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "base/indices.h"
#include "linf/error.h"

namespace linf {

void validate_matches(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels) {
  if (points.rows() != pixels.rows()) {
    throw Error(fmt::format("the two sides of the matches have {} and {} rows", points.rows(),
                            pixels.rows()));
  }
  for (Eigen::Index k = 0; k < points.rows(); ++k) {
    if (points.row(k).allFinite() && pixels.row(k).allFinite()) continue;
    throw Error(fmt::format("match {} holds a number that is not finite", k));
  }
}

ProgramRows projective_rows(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels,
                            const Normalisation& source, const Normalisation& image, Norm norm,
                            double max_depth_ratio) {
  const int width = static_cast<int>(points.cols()) + 1;
  ProgramRows program{static_cast<std::size_t>(3 * width), norm, {1, max_depth_ratio}};
  for (int k = 0; k < points.rows(); ++k) {
    const auto add_point = [&](int matrix_row, Interval factor) {
      for (int j = 0; j < width; ++j) {
        const Interval coordinate = j + 1 < width ? source.local(points(k, j), j) : 1;
        program.ratios.add(matrix_row * width + j, factor * coordinate);
      }
    };
    for (int i = 0; i < 2; ++i) {
      add_point(i, image.unit);
      add_point(2, Interval(image.origin[i]) - pixels(k, i));
      program.ratios.end_row();
    }
    add_point(2, 1);
    program.ratios.end_row();
  }
  return program;
}

std::vector<Force> forces_among(const std::vector<Force>& forces,
                                const std::vector<int>& observations) {
  std::vector<Force> among;
  for (const Force& force : forces) {
    const int place = index_in(observations, force.observation);
    if (place < std::ssize(observations) && observations[place] == force.observation)
      among.push_back({place, force.p, force.q});
  }
  return among;
}

double projective_bound(const Eigen::MatrixXd& points, const Eigen::MatrixXd& pixels,
                        const Certificate& certificate) {
  const std::vector<int> kept = complement(certificate.removed, points.rows());
  const Eigen::MatrixXd source = points(kept, Eigen::indexing::all);
  const Eigen::MatrixXd image = pixels(kept, Eigen::indexing::all);
  return rows_bound(projective_rows(source, image, Normalisation(source), Normalisation(image),
                                    certificate.norm, certificate.max_depth_ratio),
                    {.forces = forces_among(certificate.forces, kept)});
}

}  // namespace linf
