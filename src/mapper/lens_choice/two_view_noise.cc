// Lift a pixel, measured from the middle of its image, to x = (u, v, 1, u^2 + v^2). Two cameras
// with any focal lengths and with division-model distortion then have a 4 x 4 matrix F for which
//
//   second^T F first = 0
//
// at every match (Barreto and Daniilidis, 2005). That is linear in F. It is fitted by Taubin's
// method, the least ratio of the squared residuals to their squared gradients, with reweighting.
#include "mapper/lens_choice/two_view_noise.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>

#include "base/quantile.h"
#include "scene/rotation.h"

namespace linf {
namespace {

constexpr std::size_t kPairsForNoise = 15;
constexpr std::size_t kLeastMatchesForNoise = 40;
constexpr std::size_t kMostMatchesForNoise = 80;
/// In pixels. Exact data have no noise to compare with.
constexpr double kLeastTwoViewNoise = 0.05;

struct LiftedPixel {
  LiftedPixel(const Keypoint& pixel, const Intrinsics& of) {
    const double size = std::max({of.width, of.height, 1}) / 2.0;
    const Eigen::Vector2d m = (pixel - Eigen::Vector2d(of.width, of.height) / 2) / size;
    value << m, 1, m.squaredNorm();
    by_pixel << 1, 0, 0, 1, 0, 0, 2 * m.x(), 2 * m.y();
    by_pixel /= size;
  }

  Eigen::Vector4d value;
  Eigen::Matrix<double, 4, 2> by_pixel;
};

double root_of_median(std::span<const double> squares) {
  return std::sqrt(
      sampled_quantile(squares.size(), 0.5, [&](std::size_t k) { return squares[k]; }));
}

/// The median of Sampson's error, made up for the unknowns that were fitted.
double noise_of_matches(std::span<const std::array<LiftedPixel, 2>> matches) {
  using Vector16 = Eigen::Matrix<double, 16, 1>;
  constexpr int kReweightings = 3;
  constexpr int kInverseIterations = 3;
  constexpr double kLossScale = 4;  // In median errors.
  constexpr double kUnknowns = 15;
  std::vector<double> weights(matches.size(), 1);
  std::vector<double> squares(matches.size());
  Eigen::Matrix4d matrix = Vector16::LinSpaced(1, 16).array().sin().matrix().reshaped(4, 4);
  double median = 0;
  for (int turn = 0; turn < kReweightings; ++turn) {
    Eigen::Matrix<double, 16, 16> gram = Eigen::Matrix<double, 16, 16>::Zero();
    for (std::size_t k = 0; k < matches.size(); ++k) {
      const Eigen::Matrix4d outer = matches[k][1].value * matches[k][0].value.transpose();
      const Vector16::ConstMapType row(outer.data());
      gram.noalias() += (weights[k] * row).lazyProduct(row.transpose());
    }
    gram.diagonal().array() += 1e-14 * gram.trace();
    const Eigen::LLT<Eigen::Matrix<double, 16, 16>> factor(gram);
    for (int iteration = 0; iteration < kInverseIterations; ++iteration) {
      Eigen::Matrix4d pull = Eigen::Matrix4d::Zero();  // Half the squared gradients' derivative.
      for (std::size_t k = 0; const auto& [a, b] : matches) {
        const Eigen::Vector4d along_a =
            a.by_pixel * (a.by_pixel.transpose() * (matrix.transpose() * b.value));
        const Eigen::Vector4d along_b = b.by_pixel * (b.by_pixel.transpose() * (matrix * a.value));
        pull += weights[k++] * (b.value * along_a.transpose() + along_b * a.value.transpose());
      }
      Vector16::Map(matrix.data()) = factor.solve(Vector16::Map(pull.data())).normalized();
    }
    for (std::size_t k = 0; const auto& [a, b] : matches) {
      const Eigen::Vector4d line = matrix * a.value;
      squares[k++] = std::pow(b.value.dot(line), 2) /
                     ((b.by_pixel.transpose() * line).squaredNorm() +
                      (a.by_pixel.transpose() * (matrix.transpose() * b.value)).squaredNorm());
    }
    median = std::max(kLeastTwoViewNoise, root_of_median(squares));
    for (std::size_t k = 0; k < matches.size(); ++k)
      weights[k] = std::fmax(0, 1 / (1 + squares[k] / std::pow(kLossScale * median, 2)));
  }
  return median / std::sqrt(1 - kUnknowns / static_cast<double>(matches.size()));
}

double pair_error_over_noise(const Database& database, const ImagePair& pair, const Bundle& bundle,
                             const BundleCamera& first, const BundleCamera& second) {
  const std::array lenses{bundle.lenses[first.lens].lens, bundle.lenses[second.lens].lens};
  const DatabaseImage& a = database.images[pair.first];
  const DatabaseImage& b = database.images[pair.second];
  const std::size_t count = std::min(kMostMatchesForNoise, pair.matches.size());
  std::vector<std::array<LiftedPixel, 2>> lifted;
  std::vector<RayPair> rays;
  for (std::size_t i = 0; i < count; ++i) {
    const auto [left, right] = pair.matches[i * pair.matches.size() / count];
    lifted.push_back({LiftedPixel(a.keypoints[left], database.intrinsics[a.intrinsics]),
                      LiftedPixel(b.keypoints[right], database.intrinsics[b.intrinsics])});
    rays.push_back(
        {unit_ray(lenses[0], a.keypoints[left]), unit_ray(lenses[1], b.keypoints[right])});
  }
  const RelativePose pose{second.rotation * first.rotation.transpose(),
                          second.direction_to(first.centre).normalized()};
  return root_of_median(squared_sampson_errors(rays, lenses, pose)) / noise_of_matches(lifted);
}

}  // namespace

std::vector<double> squared_sampson_errors(std::span<const RayPair> rays,
                                           const std::array<Lens, 2>& lenses,
                                           const RelativePose& pose) {
  const std::array projectors{Projector({lenses[0]}), Projector({lenses[1]})};
  // The squared gradient of the epipolar constraint by the pixel.
  const auto gradient = [&](int side, const Eigen::Vector3d& ray, const Eigen::Vector3d& line) {
    Eigen::Matrix<double, 2, 3> by_ray;
    projectors[side].differentiate(ray, {}, std::span(by_ray.data(), 6));
    const Eigen::Matrix2d gram = by_ray * by_ray.transpose();
    return (gram.inverse() * (by_ray * line)).squaredNorm();
  };
  const Eigen::Matrix3d essential = cross_matrix(pose.direction) * pose.rotation;
  std::vector<double> squares;
  squares.reserve(rays.size());
  for (const auto& [first, second] : rays) {
    const Eigen::Vector3d line = essential * first;
    squares.push_back(
        std::pow(second.dot(line), 2) /
        (gradient(0, first, essential.transpose() * second) + gradient(1, second, line)));
  }
  return squares;
}

double error_over_noise(const Stage& stage, const PackedModel& packed,
                        std::span<const int> rejected_pairs) {
  const std::vector<int> camera_of = packed.camera_of_image();
  Pairs pairs = stage.pairs;
  std::erase_if(pairs, [&](const ImagePair* pair) {
    return camera_of[pair->first] < 0 || camera_of[pair->second] < 0 ||
           pair->matches.size() < kLeastMatchesForNoise ||
           std::ranges::binary_search(rejected_pairs, stage.index_of(pair));
  });
  const Bundle& bundle = packed.bundle;
  const std::size_t count = std::min(pairs.size(), kPairsForNoise);
  const double ratio = sampled_quantile(count, 0.5, [&](std::size_t i) {
    const ImagePair& pair = *pairs[i * pairs.size() / count];
    return pair_error_over_noise(stage.database, pair, bundle,
                                 bundle.cameras[camera_of[pair.first]],
                                 bundle.cameras[camera_of[pair.second]]);
  });
  return std::isfinite(ratio) ? ratio : 1;
}

}  // namespace linf
