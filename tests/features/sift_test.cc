#include "features/sift.h"

#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "base/random.h"
#include "features/matching.h"
#include "support/networks.h"

namespace linf::features {
namespace {

struct Blob {
  Eigen::Vector2d centre;
  double deviation;
  double height;
};

/// Gaussian blobs on grey, moved by a similarity. Being a formula, it has no resampling error.
Raster render_blobs(const std::vector<Blob>& blobs, int width, int height,
                    const Eigen::Affine2d& move = Eigen::Affine2d::Identity()) {
  Eigen::ArrayXXd grey = Eigen::ArrayXXd::Constant(width, height, 128.5);
  for (const Blob& blob : blobs) {
    const Eigen::Vector2d centre = move * blob.centre;
    const double deviation = blob.deviation * move.linear().col(0).norm();
    const auto profile = [&](double middle, int size) {
      std::vector<std::pair<int, double>> values;
      for (int i = 0; i < size; ++i) {
        const double offset = (i + 0.5 - middle) / deviation;
        if (std::abs(offset) < 4) values.emplace_back(i, std::exp(-offset * offset / 2));
      }
      return values;
    };
    const auto across = profile(centre.x(), width);
    for (const auto& [y, down] : profile(centre.y(), height)) {
      double* row = &grey(0, y);
      for (const auto& [x, value] : across) row[x] += blob.height * down * value;
    }
  }
  Raster image{.width = width, .height = height};
  for (const double value : grey.reshaped()) {
    image.samples.push_back(static_cast<std::uint8_t>(std::clamp(value, 0.0, 255.0)));
  }
  return image;
}

std::vector<Blob> random_blobs(int count, double side) {
  Random random(1);
  std::vector<Blob> blobs(count);
  for (Blob& blob : blobs) {
    blob.centre = (random.in_cube(side / 2).head<2>().array() + side / 2).matrix();
    blob.deviation = 1.5 + random.exponential();
    blob.height = random.uniform(-50, 50);
  }
  return blobs;
}

Eigen::Vector2d place_of(const SiftKeypoint& keypoint) { return {keypoint.x, keypoint.y}; }

TEST(Sift, FindsBlobsAtTheirCentresAndScalesAtAnyWorkingSize) {
  const std::vector<Blob> blobs{
      {{40.3, 50.8}, 3.5, 100}, {{120.5, 60.1}, 6, -90}, {{215, 75}, 11, 80}};
  const Raster image = render_blobs(blobs, 301, 150);
  test::for_each_instruction_set([&] {
    for (const int size : {170, 301, 450}) {
      const Features features =
          SiftExtractor().extract(image, {.max_features = 3, .working_size = size});
      for (const Blob& blob : blobs) {
        const auto off = [&](const SiftKeypoint& k) { return (place_of(k) - blob.centre).norm(); };
        const SiftKeypoint found = std::ranges::min(features.keypoints, {}, off);
        EXPECT_LT(off(found), 0.03 * blob.deviation) << size;
        // A difference of Gaussians peaks where the geometric mean of the two is the blob's own.
        EXPECT_NEAR(found.scale * std::exp2(1.0 / 6) / blob.deviation, 1, 0.06) << size;
        EXPECT_EQ(found.is_bright, blob.height > 0);
      }
    }
  });
}

TEST(Sift, FollowsATurnAndAZoom) {
  constexpr double kAngle = 0.7;
  constexpr double kZoom = 1.35;
  const std::vector<Blob> blobs = random_blobs(1500, 200);
  const Eigen::Affine2d move = Eigen::Translation2d(140, 140) * Eigen::Rotation2Dd(kAngle) *
                               Eigen::Scaling(kZoom) * Eigen::Translation2d(-100, -100);
  const Raster before = render_blobs(blobs, 200, 200);
  const Raster after = render_blobs(blobs, 280, 280, move);
  test::for_each_instruction_set([&] {
    SiftExtractor extractor;
    const Features first = extractor.extract(before, {.max_features = 200, .working_size = 200});
    const Features second = extractor.extract(after, {.max_features = 200, .working_size = 280});
    EXPECT_TRUE(std::ranges::is_sorted(first.keypoints, std::greater(), &SiftKeypoint::scale));
    const Matches matches = match_features(codes_of(first), codes_of(second));
    const auto precise = std::ranges::count_if(matches, [&](const auto& match) {
      const SiftKeypoint& a = first.keypoints[match[0]];
      const SiftKeypoint& b = second.keypoints[match[1]];
      const double turn = std::remainder(b.orientation - a.orientation, 2 * std::numbers::pi);
      return (move * place_of(a) - place_of(b)).norm() < 0.5 && std::abs(turn - kAngle) < 0.1 &&
             std::abs(b.scale / a.scale / kZoom - 1) < 0.1;
    });
    EXPECT_GT(precise, std::ssize(first.keypoints) / 2);
    const auto wrong = std::ranges::count_if(matches, [&](const auto& match) {
      return (move * place_of(first.keypoints[match[0]]) - place_of(second.keypoints[match[1]]))
                 .norm() > 2;
    });
    EXPECT_LT(wrong, std::ssize(matches) / 20);
  });
}

TEST(Sift, DescriptorsHaveColmapsLayout) {
  // Around a bright blob every gradient points at the centre, whatever the orientation.
  const Raster image = render_blobs({{{50.2, 50.4}, 5, 100}}, 100, 100);
  const Features features =
      SiftExtractor().extract(image, {.max_features = 1, .working_size = 100});
  ASSERT_FALSE(features.descriptors.empty());
  const Descriptor& descriptor = features.descriptors[0];
  const auto mean_direction = [&](std::ptrdiff_t row, std::ptrdiff_t column) {
    const std::uint8_t* cell = &descriptor[(4 * row + column) * 8];
    std::complex<double> sum;
    for (int k = 0; k < 8; ++k) sum += std::polar<double>(cell[k], k * std::numbers::pi / 4);
    return std::lround(std::arg(sum) * 4 / std::numbers::pi + 8) % 8;
  };
  // The directions count eighths of a turn from +x towards -y.
  EXPECT_EQ(mean_direction(1, 1), 7);
  EXPECT_EQ(mean_direction(1, 2), 5);
  EXPECT_EQ(mean_direction(2, 2), 3);
  EXPECT_EQ(mean_direction(2, 1), 1);
  double square = 0;
  for (const double entry : descriptor) square += entry * entry;
  EXPECT_NEAR(std::sqrt(square), 512, 2);
}

TEST(Sift, AFaintHalfKeepsFeaturesAndAMaskedHalfHasNone) {
  std::vector<Blob> blobs = random_blobs(2500, 260);
  for (Blob& blob : blobs) blob.height *= blob.centre.x() < 130 ? 1 : 0.4;
  const Raster image = render_blobs(blobs, 260, 260);
  const SiftOptions options{.max_features = 200, .working_size = 260};
  const auto on_the_right = [](const Features& features) {
    return std::ranges::count_if(features.keypoints, [](const auto& k) { return k.x >= 130; });
  };
  SiftExtractor extractor;
  const Features all = extractor.extract(image, options);
  EXPECT_GT(on_the_right(all), 10);

  const Raster mask{.width = 2, .height = 1, .samples = {0, 1}};
  const Features masked = extractor.extract(image, options, &mask);
  EXPECT_GE(masked.keypoints.size(), 200);
  EXPECT_EQ(on_the_right(masked), std::ssize(masked.keypoints));
  // Nothing of an earlier image is left in the extractor's memory.
  (void)extractor.extract(render_blobs(blobs, 333, 301), {.working_size = 333});
  EXPECT_TRUE(extractor.extract(image, options) == all);
}

TEST(Sift, TinyAndBlankImagesHaveNoFeatures) {
  SiftExtractor extractor;
  for (const auto& [width, height] : {std::pair(0, 0), {1, 1}, {500, 3}, {3, 500}, {64, 64}}) {
    EXPECT_TRUE(extractor.extract(render_blobs({}, width, height), {}).keypoints.empty());
  }
}

TEST(Sift, TheWorkingSizeFollowsTheImageAndTheFeaturesWanted) {
  EXPECT_EQ(working_scale(1200, 800, {}), 1);
  EXPECT_EQ(working_scale(100, 100, {}), 2);
  EXPECT_EQ(working_scale(4096, 4096, {}), 0.25);
  EXPECT_EQ(working_scale(4096, 4096, {.max_features = 8192}), 0.5);
  EXPECT_EQ(working_scale(3000, 4000, {.working_size = 3000}), 0.75);
}

}  // namespace
}  // namespace linf::features
