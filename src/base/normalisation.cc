#include "base/normalisation.h"

#include <algorithm>
#include <vector>

namespace linf {
namespace {

double median(std::vector<double> values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>((values.size() - 1) / 2);
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace

Normalisation::Normalisation(const Eigen::MatrixXd& points)
    : origin(Eigen::VectorXd::Zero(points.cols())) {
  if (points.rows() == 0) return;
  for (Eigen::Index j = 0; j < points.cols(); ++j) {
    origin[j] = median({points.col(j).begin(), points.col(j).end()});
  }
  std::vector<double> distances;
  for (const auto& point : points.rowwise()) {
    const double distance = (point.transpose() - origin).norm();
    if (distance > 1e-13 * origin.norm()) distances.push_back(distance);
  }
  has_extent = !distances.empty();
  unit = has_extent ? median(distances) : std::max(1.0, origin.norm());
}

Eigen::MatrixXd Normalisation::local_from_given() const {
  const Eigen::Index n = origin.size();
  Eigen::MatrixXd map = Eigen::MatrixXd::Identity(n + 1, n + 1) / unit;
  map.col(n) << -origin / unit, 1;
  return map;
}

Eigen::MatrixXd Normalisation::given_from_local() const {
  const Eigen::Index n = origin.size();
  Eigen::MatrixXd map = Eigen::MatrixXd::Identity(n + 1, n + 1) * unit;
  map.col(n) << origin, 1;
  return map;
}

Eigen::MatrixXd Normalisation::homogeneous(const Eigen::MatrixXd& points) const {
  Eigen::MatrixXd result = Eigen::MatrixXd::Ones(points.rows(), points.cols() + 1);
  result.leftCols(points.cols()) = (points.rowwise() - origin.transpose()) / unit;
  return result;
}

}  // namespace linf
