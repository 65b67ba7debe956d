#pragma once

#include <Eigen/Core>

#include "linf/certificate.h"
#include "linf/options.h"
#include "linf/summary.h"

namespace linf {

/// Indices in the summary count matches. Fewer than four matches, or collinear ones, give
/// Status::degenerate.
struct HomographyResult : Summary {
  /// In the caller's pixels. The third coordinate is positive at every kept match, and the last
  /// entry is 1 or -1 unless it is nearly 0. Meaningful only if max_error is finite.
  Eigen::Matrix3d second_from_first = Eigen::Matrix3d::Identity();
  /// The proof of lower_bound.
  Certificate certificate;
};

/// The homography whose largest transfer error in the second image is the smallest possible. Row k
/// of `first` matches row k of `second`.
[[nodiscard]] HomographyResult fit_homography(const Eigen::MatrixX2d& first,
                                              const Eigen::MatrixX2d& second,
                                              const Options& options = {});

}  // namespace linf
