// Synthetic scenes. Cameras are laid out in an order in which neighbours see the same things. Each
// track takes its cameras from a window in that order, and its point is put where they all see it.
#include "scene/generate.h"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <utility>

#include "base/names.h"
#include "base/random.h"
#include "linf/error.h"

namespace linf {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr Names<Layout, 4> kLayouts{"layout", {"ring", "sequence", "forward", "collection"}};
constexpr double kTurn = 2 * std::numbers::pi;
constexpr std::int64_t kMaxObservations = std::numeric_limits<int>::max() / 4;
constexpr int kUsualTrackLength = 6;

bool surrounds(Layout layout) { return layout == Layout::ring || layout == Layout::collection; }

int observation_count(const GenerateOptions& options) {
  const auto require = [](std::string_view field, auto value, auto low, auto high) {
    if (value >= low && value <= high) return;
    throw Error(fmt::format("{} must be from {} to {}, not {}", field, low, high, value));
  };
  require("cameras", options.cameras, 2, kMaxObservations / 4);
  require("points", options.points, 1, kMaxObservations / 2);
  require("min_track_length", options.min_track_length, 2, options.cameras);
  require("noise", options.noise, 0, 1000);
  require("outlier_fraction", options.outlier_fraction, 0, 1);
  const std::int64_t points = options.points;
  // A connected graph needs one edge fewer than it has nodes.
  const auto least = std::max(points * options.min_track_length, points + options.cameras - 1);
  const auto most = points * options.cameras;
  const std::int64_t count = options.observations
                                 ? *options.observations
                                 : std::clamp(points * kUsualTrackLength, least, most);
  require("observations, for these cameras and points,", count, least,
          std::min(most, kMaxObservations));
  return static_cast<int>(count);
}

// Lengths beyond the shortest fall off exponentially, as those of real tracks do.
std::vector<int> track_lengths(const GenerateOptions& options, int total, Random& random) {
  std::vector<double> weights(options.points);
  for (double& weight : weights) weight = random.exponential() + 1e-9;
  int spare = total - options.points * options.min_track_length;
  const double views_per_weight = spare / std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<int> lengths(options.points, options.min_track_length);
  const auto extend = [&](int point, int wanted) {
    const int extra = std::min({wanted, spare, options.cameras - lengths[point]});
    lengths[point] += extra;
    spare -= extra;
  };
  std::vector<int> open(options.points);
  std::iota(open.begin(), open.end(), 0);
  for (const int point : open) extend(point, static_cast<int>(weights[point] * views_per_weight));
  while (spare > 0) {
    const int pick = random.below(static_cast<int>(open.size()));
    extend(open[pick], 1);
    if (lengths[open[pick]] < options.cameras) continue;
    open[pick] = open.back();
    open.pop_back();
  }
  return lengths;
}

Camera look_at(const Vector3d& centre, const Vector3d& target, double focal_length) {
  const Vector3d ahead = (target - centre).normalized();
  const Vector3d right = Vector3d::UnitY().cross(ahead).normalized();
  Camera camera;
  camera.image_from_world.block<1, 3>(0, 0) = focal_length * right + kGeneratedWidth / 2.0 * ahead;
  camera.image_from_world.block<1, 3>(1, 0) =
      focal_length * ahead.cross(right) + kGeneratedHeight / 2.0 * ahead;
  camera.image_from_world.block<1, 3>(2, 0) = ahead;
  camera.set_centre(centre);
  return camera;
}

Camera place_camera(const GenerateOptions& options, int place, Random& random) {
  const Vector3d shake = random.in_cube(0.2);
  const Vector3d aim = random.in_cube(0.5);
  if (!surrounds(options.layout)) {
    const Vector3d centre =
        shake + place * Vector3d::Unit(options.layout == Layout::forward ? 2 : 0);
    return look_at(centre, centre + 10 * Vector3d::UnitZ() + aim, 1000);
  }
  // A few cameras keep to an arc, so that no two face each other through the points.
  const double angle = kTurn * place / std::max(options.cameras, 9);
  Vector3d outwards(std::sin(angle), 0, -std::cos(angle));
  if (options.layout == Layout::ring) return look_at(10 * outwards + shake, aim, 1000);
  outwards.y() = random.uniform(-0.4, 0.1);
  const double distance = random.uniform(8, 24);
  return look_at(distance * outwards + shake, 2 * aim, distance * random.uniform(70, 110));
}

Vector3d place_point(Layout layout, const std::vector<int>& track, Random& random) {
  if (surrounds(layout)) return random.in_cube(2);
  const double span = track.back() - track.front();
  if (layout == Layout::sequence) {
    const double depth = (span + 4) * random.uniform(1, 2.5);
    const Vector3d shift = random.in_cube(0.3 * depth);
    return {track.front() + span / 2 + shift.x() / 2, shift.y(), depth};
  }
  // Away from the epipole, where a point's depth could not be told.
  const double depth = (span / 2 + 3) * random.uniform(1, 2.5);
  const Vector2d aside = random.on_circle(depth * random.uniform(0.2, 0.55));
  return {aside.x(), aside.y(), track.back() + depth};
}

class TrackChooser {
 public:
  TrackChooser(const GenerateOptions& options, int partners)
      : options_(options), taken_(options.cameras, false) {
    if (partners == 0 || !surrounds(options.layout)) return;
    Random random(options.seed);
    for (int anchor = 0; anchor < options.cameras; ++anchor) {
      draw_from_window(anchor, std::min(partners + 1, options.cameras), random);
      circles_.push_back(std::exchange(track_, {}));
    }
  }

  // The places of one point's cameras, ascending.
  const std::vector<int>& choose(int point, int length, Random& random) {
    track_.clear();
    if (chained_ < options_.cameras - 1) {
      extend_chain(length);
    } else if (!circles_.empty()) {
      track_ = circles_[point % options_.cameras];
      while (std::ssize(track_) > length) {
        track_.erase(track_.begin() + random.below(static_cast<int>(track_.size())));
      }
    } else {
      draw_from_window(point % options_.cameras, length, random);
    }
    return track_;
  }

 private:
  // The first tracks overlap end to end, which connects the scene whatever the others do.
  void extend_chain(int length) {
    const int first = std::min(chained_, options_.cameras - length);
    for (int i = 0; i < length; ++i) track_.push_back(first + i);
    chained_ = track_.back();
  }

  // The anchor, and others by Floyd's sampling. Anchors take turns, so every camera gets points.
  void draw_from_window(int anchor, int length, Random& random) {
    const int cameras = options_.cameras;
    const bool wraps = surrounds(options_.layout);
    const int width = std::min(cameras, std::max(length + length / 2 + 1, wraps ? cameras / 3 : 0));
    int first = anchor - random.below(width);
    if (!wraps) first = std::clamp(first, 0, cameras - width);
    const auto other = [&](int i) {
      return (first + i + (first + i >= anchor ? 1 : 0) + cameras) % cameras;
    };
    track_.push_back(anchor);
    for (int last = width - length; last < width - 1; ++last) {
      const int drawn = other(random.below(last + 1));
      track_.push_back(taken_[drawn] ? other(last) : drawn);
      taken_[track_.back()] = true;
    }
    for (const int place : track_) taken_[place] = false;
    std::sort(track_.begin(), track_.end());
  }

  const GenerateOptions& options_;
  std::vector<bool> taken_;
  std::vector<int> track_;
  std::vector<std::vector<int>> circles_;  // Each anchor with its partners, if it has any.
  int chained_ = 0;
};

// Returns the gross errors: an exact fraction, by selection sampling.
std::vector<int> perturb(const GenerateOptions& options, Scene& scene, Random& random) {
  const int total = static_cast<int>(scene.observations.size());
  int wanted = static_cast<int>(std::lround(options.outlier_fraction * total));
  const double least_error = 20 + 10 * options.noise;
  std::vector<int> outliers;
  for (int k = 0; k < total; ++k) {
    if (random.below(total - k) < wanted) {
      scene.observations[k].pixel += random.on_circle(least_error * random.uniform(1.01, 4));
      outliers.push_back(k);
      --wanted;
    } else {
      scene.observations[k].pixel += random.gaussian(options.noise);
    }
  }
  return outliers;
}

}  // namespace

std::string_view to_string(Layout layout) { return kLayouts.of(layout); }
Layout parse_layout(std::string_view name) { return kLayouts.parse(name); }

GeneratedScene generate_scene(const GenerateOptions& options) {
  return generate_with_partners(options, 0);
}

GeneratedScene generate_with_partners(const GenerateOptions& options, int partners) {
  const int total = observation_count(options);
  Random random(options.seed);
  std::vector<int> camera_at(options.cameras);
  std::iota(camera_at.begin(), camera_at.end(), 0);
  if (options.layout == Layout::collection) {
    for (int i = 1; i < options.cameras; ++i)
      std::swap(camera_at[i], camera_at[random.below(i + 1)]);
  }

  GeneratedScene generated;
  Scene& scene = generated.scene;
  scene.cameras.resize(options.cameras);
  for (int place = 0; place < options.cameras; ++place) {
    scene.cameras[camera_at[place]] = place_camera(options, place, random);
  }
  const std::vector<int> lengths = track_lengths(options, total, random);
  scene.points.reserve(options.points);
  scene.observations.reserve(total);
  TrackChooser chooser(options, partners);
  for (int point = 0; point < options.points; ++point) {
    const std::vector<int>& track = chooser.choose(point, lengths[point], random);
    scene.points.push_back(place_point(options.layout, track, random));
    for (const int place : track) {
      const Matrix34d& matrix = scene.cameras[camera_at[place]].image_from_world;
      const Vector3d image = matrix.leftCols<3>() * scene.points.back() + matrix.col(3);
      scene.observations.push_back({camera_at[place], point, image.head<2>() / image.z()});
    }
  }
  generated.outliers = perturb(options, scene, random);
  return generated;
}

}  // namespace linf
