// Two matching rays a and b, each in its camera's axes, are coplanar with the baseline t:
//
//   a' F b = 0,   F = (R0' M0)' [t]x (R1' M1),   M = inverse(K) S K.
//
// For right input, S is the identity. Each common mistake is a change of every R, or an S that
// rescales and shifts every image. Each is scored by the median of Sampson's error, at the best t
// for every pair.
#include "problems/known_rotations/input_check.h"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <vector>

#include "base/groups.h"
#include "base/quantile.h"
#include "proof/observation_rows.h"
#include "robust/sampling.h"
#include "scene/conventions.h"
#include "scene/pose.h"

namespace linf {
namespace {

/// Enough for steady medians, in about a millisecond.
constexpr std::size_t kCheckedPairs = 12;
constexpr std::size_t kMatchesPerPair = 32;
constexpr std::size_t kBaselineSamples = 16;
/// A baseline fits any two matches, so a median needs several more.
constexpr std::size_t kMinMatches = 6;
/// Rounds of fitting. A baseline starts near its optimum, but a lens may start far from it.
constexpr int kBaselineRounds = 1;
constexpr int kLensRounds = 15;
/// Good keypoints leave about half this median error, in pixels. Below it nothing is suspected.
constexpr double kSoundEpipolarError = 0.3;
/// A correction is named if it divides the error by this. None gains 1.5 on a real scene.
constexpr double kTellingGain = 3;
/// Corrections within this factor of the best are named with it: on a turntable, two are the same.
constexpr double kIndistinct = 1.3;

struct ImagePair {
  std::array<Eigen::Matrix3d, 2> rotations;
  /// Each K, in one unit for the whole scene that makes a typical focal length 1.
  std::array<Eigen::Matrix3d, 2> lenses;
  /// Unit vectors, one per column.
  std::array<Eigen::Matrix3Xd, 2> rays;
  double focal_length = 0;
};

/// The R of K R, by Gram-Schmidt from the last row up.
Eigen::Matrix3d rotation_within(const Camera& camera) {
  Eigen::Matrix3d rows = camera.image_from_world.leftCols<3>();
  for (int i = 2; i >= 0; --i) {
    for (int j = 2; j > i; --j) rows.row(i) -= rows.row(i).dot(rows.row(j)) * rows.row(j);
    rows.row(i).normalize();
  }
  return rows;
}

ImagePair pair_of(const Scene& scene, std::span<const std::array<int, 2>> matches) {
  const std::size_t count = std::min(matches.size(), kMatchesPerPair);
  ImagePair pair;
  for (int side = 0; side < 2; ++side) {
    const Camera& camera = scene.cameras[scene.observations[matches[0][side]].camera];
    pair.rotations[side] = rotation_within(camera);
    pair.lenses[side] = camera.image_from_world.leftCols<3>() * pair.rotations[side].transpose();
    pair.lenses[side] /= pair.lenses[side](2, 2);
    pair.rays[side].resize(3, static_cast<Eigen::Index>(count));
    for (std::size_t i = 0; i < count; ++i) {
      const auto entries =
          observation_rows<double>(scene, matches[i * matches.size() / count][side]);
      const auto rows = Eigen::Matrix3d::Map(entries.data());
      const Eigen::Vector3d ray = rows.col(0).cross(rows.col(1));
      pair.rays[side].col(static_cast<Eigen::Index>(i)) =
          pair.rotations[side] * (ray / ray.dot(rows.col(2))).normalized();
      pair.focal_length += rows.col(0).norm() / static_cast<double>(2 * count);
    }
  }
  return pair;
}

/// Cameras from all over the scene. Mistakes show best across a wide baseline, so each is paired
/// with the camera that shares the fewest tracks, of those with a third as many as the best.
std::vector<ImagePair> sample_pairs(const Scene& scene) {
  const std::span<const Observation> seen = scene.observations;
  const Groups tracks(scene.points.size(), seen.size(),
                      [&](std::size_t k) { return seen[k].point; });
  const Groups views(scene.cameras.size(), seen.size(),
                     [&](std::size_t k) { return seen[k].camera; });
  std::vector<ImagePair> pairs;
  for (std::size_t first = 0; first < views.size();
       first += (views.size() - 1) / kCheckedPairs + 1) {
    std::vector<std::vector<std::array<int, 2>>> shared(views.size());
    const std::size_t stride = views[first].size() / (8 * kMatchesPerPair) + 1;
    for (std::size_t i = 0; i < views[first].size(); i += stride) {
      const int k = views[first][i];
      for (const int other : tracks[seen[k].point])
        shared[seen[other].camera].push_back({k, other});
    }
    shared[first].clear();
    std::ranges::stable_sort(shared, {}, std::ranges::size);
    const std::size_t enough = std::max(kMinMatches, shared.back().size() / 3);
    const auto widest = std::ranges::lower_bound(shared, enough, {}, std::ranges::size);
    if (widest != shared.end()) pairs.push_back(pair_of(scene, *widest));
  }
  const double unit =
      sampled_quantile(pairs.size(), 0.5, [&](std::size_t p) { return pairs[p].lenses[0](0, 0); });
  for (ImagePair& pair : pairs) {
    for (Eigen::Matrix3d& lens : pair.lenses) lens.topRows<2>() /= unit;
  }
  return pairs;
}

/// One pair's baseline; then S, as the logarithms of its two scales and its two shifts.
using PairUnknowns = Eigen::Matrix<double, 7, 1>;

Eigen::Matrix3d world_from_ray(const ImagePair& pair, int side, const PairUnknowns& x) {
  Eigen::Matrix3d change;
  change << std::exp(x[3]), 0, x[5], 0, std::exp(x[4]), x[6], 0, 0, 1;
  return pair.rotations[side].transpose() * pair.lenses[side].inverse() * change *
         pair.lenses[side];
}

using Matrices = std::array<Eigen::Matrix3d, 2>;

Matrices world_from_rays(const ImagePair& pair, const PairUnknowns& x) {
  return {world_from_ray(pair, 0, x), world_from_ray(pair, 1, x)};
}

/// Signed, in pixels.
Eigen::ArrayXd sampson_errors(const ImagePair& pair, const Matrices& to_world,
                              const Eigen::Vector3d& baseline) {
  const Eigen::Matrix3d fundamental =
      to_world[0].transpose() * to_world[1].colwise().cross(baseline);
  Eigen::ArrayXd errors(pair.rays[0].cols());
  for (Eigen::Index i = 0; i < errors.size(); ++i) {
    const Eigen::Vector3d line = fundamental * pair.rays[1].col(i);
    const double squared_gradient =
        line.squaredNorm() + (fundamental.transpose() * pair.rays[0].col(i)).squaredNorm();
    errors[i] = squared_gradient > 0 ? pair.focal_length * line.dot(pair.rays[0].col(i)) /
                                           std::sqrt(squared_gradient)
                                     : kInfinity;
  }
  return errors;
}

Eigen::ArrayXd sampson_errors(const ImagePair& pair, const PairUnknowns& x) {
  return sampson_errors(pair, world_from_rays(pair, x), x.head<3>());
}

double median_size(const Eigen::ArrayXd& errors) {
  return sampled_quantile(errors.size(), 0.5, [&](Eigen::Index i) { return std::abs(errors[i]); });
}

/// Tries the baselines that pairs of matches give, and returns the least median error.
double improve_baseline(const ImagePair& pair, PairUnknowns& x) {
  const Matrices to_world = world_from_rays(pair, x);
  const auto normal = [&](Eigen::Index i) -> Eigen::Vector3d {
    return (to_world[0] * pair.rays[0].col(i)).cross(to_world[1] * pair.rays[1].col(i));
  };
  double least = median_size(sampson_errors(pair, to_world, x.head<3>()));
  const Eigen::Index count = pair.rays[0].cols();
  sample_in_rounds(count, {2, kBaselineSamples}, [&](const Samples& samples) {
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const Eigen::Vector3d baseline =
          normal(samples[i][0]).cross(normal(samples[i][1])).normalized();
      const Eigen::ArrayXd errors = sampson_errors(pair, to_world, baseline);
      if ((errors.abs() < least).count() < count / 2) continue;
      const double error = median_size(errors);
      if (error < least) x.head<3>() = baseline;
      least = std::min(least, error);
    }
    return false;
  });
  return least;
}

/// The median error over the pairs, after rounds of Gauss-Newton under a Cauchy loss. The baselines
/// are eliminated, and S, which starts at this scale, moves only if `fits_lens`.
double fitted_error(std::span<const ImagePair> pairs, bool fits_lens, double start = 1) {
  constexpr double kDifference = 1e-6;
  constexpr double kLongestLensStep = 0.3;
  std::vector<PairUnknowns> unknowns(pairs.size(), PairUnknowns::Unit(0));
  for (PairUnknowns& x : unknowns) x[3] = x[4] = std::log(start);
  for (int round = 0; round < (fits_lens ? kLensRounds : kBaselineRounds); ++round) {
    Eigen::Matrix<double, 5, 5> reduced = Eigen::Matrix<double, 5, 5>::Identity();
    for (std::size_t p = 0; p < pairs.size(); ++p) {
      PairUnknowns& x = unknowns[p];
      const double scale = 2 * improve_baseline(pairs[p], x) + kSoundEpipolarError;
      const Eigen::ArrayXd errors = sampson_errors(pairs[p], x);
      const Eigen::ArrayXd weights = (scale * scale + errors.square()).rsqrt();
      Eigen::Matrix<double, Eigen::Dynamic, 8> rows(errors.size(), 8);  // The Jacobian, and errors.
      for (int j = 0; j < 7; ++j) {
        const PairUnknowns moved = x + kDifference * PairUnknowns::Unit(j);
        rows.col(j) = weights * (sampson_errors(pairs[p], moved) - errors) / kDifference;
      }
      rows.col(7) = weights * errors;
      if (!rows.allFinite()) continue;
      const Eigen::Matrix<double, 8, 8> gram = rows.transpose().lazyProduct(rows);
      const Eigen::Matrix<double, 3, 5> eliminated =
          (gram.topLeftCorner<3, 3>() + Eigen::Matrix3d::Identity()).inverse() *
          gram.topRightCorner<3, 5>();
      reduced += gram.bottomRightCorner<5, 5>() - gram.bottomLeftCorner<5, 3>() * eliminated;
      x.head<3>() = (x.head<3>() - eliminated.col(4)).normalized();
    }
    if (!fits_lens) continue;
    const Eigen::Vector4d step = reduced.topLeftCorner<4, 4>().inverse() * reduced.col(4).head<4>();
    for (PairUnknowns& x : unknowns)
      x.tail<4>() -= step / std::max(1.0, step.norm() / kLongestLensStep);
  }
  return sampled_quantile(pairs.size(), 0.5, [&](std::size_t p) {
    return median_size(sampson_errors(pairs[p], unknowns[p]));
  });
}

/// Images are mostly rescaled by a power of two, so the fit starts at the best of those.
double error_with_best_lens(std::span<const ImagePair> pairs) {
  std::pair best{kInfinity, 1.0};
  for (const double scale : {0.25, 0.5, 1.0, 2.0, 4.0, 8.0}) {
    best = std::min(best, {fitted_error(pairs, false, scale), scale});
  }
  return fitted_error(pairs, true, best.second);
}

double error_without(const PoseConvention& mistake, std::vector<ImagePair> pairs) {
  for (ImagePair& pair : pairs) {
    for (Eigen::Matrix3d& rotation : pair.rotations) {
      Pose pose;
      pose.set_rotation(rotation);
      rotation = mended(pose, mistake.axes, mistake.is_transposed).rotation();
    }
  }
  return fitted_error(pairs, false);
}

}  // namespace

InputCheck check_input(const Scene& scene) {
  const std::vector<ImagePair> pairs = sample_pairs(scene);
  if (pairs.empty()) return {};
  const double given = fitted_error(pairs, false);
  if (given < kSoundEpipolarError) return {given, {}};

  std::array<double, kOtherConventions.size()> errors{};
  for (std::size_t i = 0; i < errors.size(); ++i)
    errors[i] = error_without(kOtherConventions[i], pairs);
  const double turned = std::ranges::min(errors);
  const double refocused = error_with_best_lens(pairs);
  const auto evidence = [&](double corrected) {
    return fmt::format(
        "Corrected, a sample of the matches would be {:.2g} px from their epipolar lines, not "
        "{:.3g}.",
        corrected, given);
  };
  // A lens has four parameters with which to imitate another mistake, so it must fit far better to
  // be blamed.
  const bool suspects_axes = kTellingGain * turned < given;
  if (kTellingGain * refocused < (suspects_axes ? turned - kSoundEpipolarError : given)) {
    return {given,
            "The lens is likely not that of the keypoints: were the images rescaled, cropped or "
            "padded, and the focal length and principal point left as they were? " +
                evidence(refocused)};
  }
  if (!suspects_axes) return {given, {}};
  std::string causes;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    if (errors[i] > kIndistinct * turned + 0.01 * given) continue;
    const PoseConvention& mistake = kOtherConventions[i];
    causes += fmt::format(
        "{}{} ({} mends that{})", causes.empty() ? "" : ", or ", mistake.looks, mistake.flags,
        mistake.axes == CameraAxes::opencv ? ", or the other --rotation-convention" : "");
  }
  return {given, fmt::format("The rotations look {}. {}", causes, evidence(turned))};
}

}  // namespace linf
