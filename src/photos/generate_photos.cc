// A ray caster over a few boxes on the ground. The texture is value noise of several scales,
// without those that are finer than a pixel. As in COLMAP's models, -y is up.
#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/parallel.h"
#include "base/random.h"
#include "linf/error.h"
#include "linf/photos.h"
#include "photos/decoders/decoder.h"
#include "photos/encode.h"

namespace linf {
namespace photos {
namespace {

using Eigen::Array3d;
using Eigen::Vector3d;

struct Block {
  Array3d low;
  Array3d high;
  Array3d colour;
};

std::vector<Block> temple_blocks() {
  const Array3d stone(235, 215, 180);
  std::vector<Block> blocks{{{-9, 0, -9}, {9, 1, 9}, {140, 175, 110}},
                            {{-1.8, -0.3, -1.3}, {1.8, 0, 1.3}, stone},
                            {{-0.8, -1.7, -0.4}, {0.8, -0.3, 0.4}, {150, 170, 220}},
                            {{-1.7, -2, -1.2}, {1.7, -1.7, 1.2}, {225, 130, 100}}};
  for (const double x : {-1.4, 1.4}) {
    for (const double z : {-0.9, 0.9})
      blocks.push_back({{x - 0.2, -1.7, z - 0.2}, {x + 0.2, -0.3, z + 0.2}, stone});
  }
  return blocks;
}

class Temple {
 public:
  explicit Temple(std::uint64_t seed) : seed_(seed) {}

  /// `pixel_angle` is how much the ray widens with its length.
  [[nodiscard]] Array3d colour(const Array3d& origin, const Array3d& ray,
                               double pixel_angle) const {
    const Array3d inverse = ray.inverse();
    double distance = INFINITY;
    const Block* hit = nullptr;
    int axis = 0;
    for (const Block& block : blocks_) {
      const Array3d to_low = (block.low - origin) * inverse;
      const Array3d to_high = (block.high - origin) * inverse;
      const Array3d entries = to_low.min(to_high);
      const double entry = entries.maxCoeff();
      if (!(entry > 0 && entry < distance && entry <= to_low.max(to_high).minCoeff())) continue;
      distance = entries.maxCoeff(&axis);
      hit = &block;
    }
    if (hit == nullptr) return {185, 210, 240};  // The sky.
    const Array3d point = origin + distance * ray;
    // Each face has its own noise, so that none looks like another.
    const std::uint64_t face =
        6 * (hit - blocks_.data()) + std::int64_t{2} * axis + (ray[axis] > 0 ? 1 : 0);
    const double footprint = distance * pixel_angle / std::abs(ray[axis]);
    const double light = axis == 1 ? 0.7 : axis == 0 ? 0.62 : 0.55;
    return hit->colour * (light + texture(point[(axis + 1) % 3], point[(axis + 2) % 3], footprint,
                                          mix(seed_) + face));
  }

 private:
  /// The hash of SplitMix64.
  static std::uint64_t mix(std::uint64_t bits) {
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
  }

  /// From -1 to 1: random at whole coordinates, and smooth between them.
  static double noise(double x, double y, std::uint64_t key) {
    const int i = static_cast<int>(std::floor(x));
    const int j = static_cast<int>(std::floor(y));
    const auto at = [&](std::int64_t u, std::int64_t v) {
      return static_cast<double>(mix(key + u * 0x10000 + v) >> 11) * 0x1p-52 - 1;
    };
    const auto blend = [](double a, double b, double t) {
      return a + (b - a) * t * t * (3 - 2 * t);
    };
    return blend(blend(at(i, j), at(i + 1, j), x - i), blend(at(i, j + 1), at(i + 1, j + 1), x - i),
                 y - j);
  }

  /// `footprint` is the size of a pixel on the surface.
  static double texture(double x, double y, double footprint, std::uint64_t key) {
    constexpr double kAmplitude = 0.2;
    double sum = 0;
    for (const double frequency : {2.3, 5.9, 13.1, 29.3}) {
      const double weight = std::min(2 - 2 * frequency * footprint, 1.0);
      key = mix(key + 1);
      if (weight > 0) sum += weight * noise(frequency * x, frequency * y, key);
    }
    return kAmplitude * sum;
  }

  std::vector<Block> blocks_ = temple_blocks();
  std::uint64_t seed_;
};

/// The distance, the height and the aim vary, since a perfect circle would not determine the lens.
Pose walking_pose(double angle, Random& random) {
  const Vector3d centre =
      Vector3d(6 * std::sin(angle), -3, -6 * std::cos(angle)) + random.in_cube(0.4);
  const Vector3d ahead = (Vector3d(0, -0.7, 0) + random.in_cube(0.4) - centre).normalized();
  const Vector3d right = Vector3d::UnitY().cross(ahead).normalized();
  Pose pose;
  pose.set_rotation((Eigen::Matrix3d() << right, ahead.cross(right), ahead).finished().transpose());
  pose.set_centre(centre);
  return pose;
}

Raster render(const Temple& temple, const Pose& pose, ImageSize size, double focal_length) {
  Raster image = blank_raster(size, 3);
  const Array3d centre = pose.centre();
  auto out = image.samples.begin();
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      const Vector3d ray(x + 0.5 - size.width / 2.0, y + 0.5 - size.height / 2.0, focal_length);
      for (const double value :
           temple.colour(centre, pose.rotation().transpose() * ray.normalized(), 1 / focal_length))
        *out++ = static_cast<std::uint8_t>(std::clamp(value, 0.0, 255.0));
    }
  }
  return image;
}

void check_photo_request(const GenerateOptions& options, ImageSize size) {
  constexpr int kMostPhotos = 10'000;
  constexpr int kLongestSide = 16'384;
  const GenerateOptions unset;
  if (options.layout != unset.layout || options.points != unset.points || options.observations ||
      options.min_track_length != unset.min_track_length || options.noise != unset.noise ||
      options.outlier_fraction != 0)
    throw Error("generated photographs take only the options cameras and seed");
  if (options.cameras < 1 || options.cameras > kMostPhotos)
    throw Error(fmt::format("cameras must be from 1 to {} for photographs, not {}", kMostPhotos,
                            options.cameras));
  if (std::min(size.width, size.height) < 1 || std::max(size.width, size.height) > kLongestSide)
    throw Error(fmt::format("a photograph's sides must be from 1 to {}, not {} by {}", kLongestSide,
                            size.width, size.height));
}

}  // namespace
}  // namespace photos

GeneratedPhotos generate_photos(const GenerateOptions& options, ImageSize size) {
  constexpr int kLeastForAFullTurn = 20;  // Fewer make an arc, so that neighbours still match.
  photos::check_photo_request(options, size);
  Random random(options.seed);
  const photos::Temple temple(options.seed);
  const double focal_length = std::max(size.width, size.height);
  const double step = 2 * std::numbers::pi / std::max(options.cameras, kLeastForAFullTurn);
  GeneratedPhotos generated{.files = std::vector<std::string>(options.cameras)};
  Model& truth = generated.truth;
  truth.format = Format::colmap_binary;
  truth.intrinsics = {{1,
                       "SIMPLE_PINHOLE",
                       size.width,
                       size.height,
                       {focal_length, size.width / 2.0, size.height / 2.0},
                       true}};
  for (int i = 0; i < options.cameras; ++i)
    truth.add_image(fmt::format("{:05}.jpg", i), 0, photos::walking_pose(i * step, random), {});
  with_threads(0, [&] {
    parallel_for(generated.files.size(), [&](std::size_t i) {
      generated.files[i] = photos::encode_jpeg(
          photos::render(temple, truth.pose(static_cast<int>(i)), size, focal_length));
    });
  });
  return generated;
}

}  // namespace linf
