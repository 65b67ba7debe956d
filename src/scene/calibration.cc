#include "scene/calibration.h"

namespace linf {

Eigen::Matrix3d calibration_of(const Camera& camera) {
  // Gram-Schmidt from the last row up.
  Eigen::Matrix3d rows = camera.image_from_world.leftCols<3>();
  Eigen::Matrix3d calibration = Eigen::Matrix3d::Zero();
  for (int i = 2; i >= 0; --i) {
    for (int j = 2; j > i; --j) {
      calibration(i, j) = rows.row(i).dot(rows.row(j));
      rows.row(i) -= calibration(i, j) * rows.row(j);
    }
    calibration(i, i) = rows.row(i).norm();
    rows.row(i) /= calibration(i, i);
  }
  return calibration / calibration(2, 2);
}

}  // namespace linf
