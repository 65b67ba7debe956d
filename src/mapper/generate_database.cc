// A generated scene as a matcher would have left it. False pairs come as they do in real scenes: an
// object that some cameras see stands a second time in front of others. Its copy is a true part of
// the scene, and the pairs between the two groups of cameras all agree on one wrong placement.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/groups.h"
#include "base/indices.h"
#include "base/random.h"
#include "linf/error.h"
#include "linf/generate.h"
#include "mapper/packing.h"
#include "scene/generate.h"
#include "scene/pose.h"

namespace linf {
namespace {

/// COLMAP's.
constexpr std::size_t kLeastGeneratedMatches = 15;
constexpr double kGuessedFocalRatio = 1.2;

using PairsByImages = std::map<std::pair<int, int>, std::vector<std::array<int, 2>>>;

Keypoint as_stored(const Eigen::Vector2d& pixel) { return pixel.cast<float>().cast<double>(); }

/// The keypoint of the earlier camera comes first.
std::array<int, 2> match_between(const Measurement& a, const Measurement& b) {
  return a.camera < b.camera ? std::array{a.keypoint, b.keypoint}
                             : std::array{b.keypoint, a.keypoint};
}

void add_images(const Scene& scene, bool shares_lens, Database& database) {
  for (int i = 0; i < std::ssize(scene.cameras); ++i) {
    const Eigen::Matrix3d k = calibration_of(scene.cameras[i]);
    if (i == 0 || !shares_lens) {
      database.intrinsics.push_back(
          {i + 1,
           "SIMPLE_PINHOLE",
           kGeneratedWidth,
           kGeneratedHeight,
           {std::round(k(0, 0) * 1e6) / 1e6, kGeneratedWidth / 2.0, kGeneratedHeight / 2.0},
           true});
    }
    database.images.push_back({i + 1, fmt::format("{:05}.jpg", i), shares_lens ? 0 : i});
  }
}

PackedModel true_cameras(const Scene& scene, const Database& database) {
  PackedModel truth(database);
  for (int i = 0; const Camera& camera : scene.cameras)
    truth.add_camera(i++, pose_of(camera, calibration_of(camera)).rotation(), camera.centre());
  truth.bundle.points = scene.points;
  return truth;
}

PairsByImages add_keypoints(const Scene& scene, Database& database, PackedModel& truth) {
  PairsByImages pairs;
  std::vector<Measurement>& measurements = truth.bundle.measurements;
  for (const Observation& seen : scene.observations) {
    std::vector<Keypoint>& keypoints = database.images[seen.camera].keypoints;
    const Measurement added{seen.camera, seen.point, static_cast<int>(keypoints.size()),
                            as_stored(seen.pixel)};
    keypoints.emplace_back(added.pixel);
    for (auto other = measurements.rbegin();
         other != measurements.rend() && other->point == seen.point; ++other)
      pairs[std::minmax(other->camera, seen.camera)].push_back(match_between(*other, added));
    measurements.push_back(added);
  }
  std::erase_if(pairs,
                [](const auto& pair) { return pair.second.size() < kLeastGeneratedMatches; });
  return pairs;
}

/// Adds look-alikes to a database that has its true pairs, and their copies to the truth.
class LookAlikeMaker {
 public:
  LookAlikeMaker(const GenerateOptions& options, Database& database, PackedModel& truth)
      : noise_(options.noise),
        database_(database),
        bundle_(truth.bundle),
        starts_(bundle_.track_starts()),
        by_camera_(bundle_.cameras.size(), bundle_.measurements.size(),
                   [&](std::size_t k) { return bundle_.measurements[k].camera; }),
        neighbours_(bundle_.cameras.size()),
        true_pairs_(std::ssize(database.pairs)),
        random_(options.seed) {
    for (int index = 0; const ImagePair& pair : database.pairs) {
      index_of_[{pair.first, pair.second}] = index++;
      neighbours_[pair.first].push_back(pair.second);
      neighbours_[pair.second].push_back(pair.first);
    }
  }

  /// Adds up to so many false pairs, after the true ones.
  void add_false_pairs(std::size_t count) {
    constexpr std::size_t kTriesPerPair = 20;
    const std::size_t wanted = database_.pairs.size() + count;
    const auto cameras = static_cast<int>(bundle_.cameras.size());
    for (std::size_t i = 0; database_.pairs.size() < wanted && i < kTriesPerPair * count; ++i) {
      const int from = random_.below(cameras);
      const int to = random_.below(cameras);
      if (from == to || index_of_.contains(std::minmax(from, to))) continue;
      for (auto& [images, matches] : copy_object(from, to)) {
        if (database_.pairs.size() < wanted && matches.size() >= kLeastGeneratedMatches &&
            index_of_.emplace(images, static_cast<int>(database_.pairs.size())).second)
          database_.pairs.push_back({images.first, images.second, std::move(matches)});
      }
    }
  }

 private:
  /// The points of the camera's largest pair.
  [[nodiscard]] std::vector<int> most_shared_points(int camera) const {
    std::map<int, std::vector<int>> shared;
    for (const int k : by_camera_[camera]) {
      const int point = bundle_.measurements[k].point;
      for (int other = starts_[point]; other < starts_[point + 1]; ++other) {
        if (other != k) shared[bundle_.measurements[other].camera].push_back(point);
      }
    }
    std::vector<int> points;
    for (auto& [other, list] : shared) {
      if (list.size() > points.size()) points = std::move(list);
    }
    return points;
  }

  /// Copies some points of one camera to about the same place before another. Returns the matches
  /// between the two objects.
  PairsByImages copy_object(int from, int to) {
    // Of the object's distance, so that the two cameras seem to have a baseline.
    constexpr double kSidestep = 0.05;
    // Of a camera's largest pair. That is more than many true pairs have.
    constexpr double kObjectShare = 1.0 / 3;
    std::vector<int> object = most_shared_points(from);
    const auto wanted = static_cast<std::size_t>(
        kObjectShare * static_cast<double>(std::min(object.size(), most_shared_points(to).size())));
    object.resize(std::min(object.size(), std::max(kLeastGeneratedMatches, wanted)));
    if (object.empty()) return {};
    const auto local = [&](int point) {
      return bundle_.cameras[from].direction_to(bundle_.points[point]);
    };
    const Eigen::Vector3d sidestep = kSidestep * local(object[0]).norm() * Eigen::Vector3d::UnitX();
    const BundleCamera& viewer = bundle_.cameras[to];
    PairsByImages matches;
    for (const int original : object) {
      for (const Measurement& copy :
           add_point(viewer.centre + viewer.rotation.transpose() * (local(original) + sidestep), to,
                     starts_[original + 1] - starts_[original])) {
        for (int other = starts_[original]; other < starts_[original + 1]; ++other) {
          const Measurement& like = bundle_.measurements[other];
          if (like.camera != copy.camera)
            matches[std::minmax(like.camera, copy.camera)].push_back(match_between(like, copy));
        }
      }
    }
    return matches;
  }

  /// Shows it to a camera and its nearest neighbours, and matches it in their true pairs. Returns
  /// its track, which is empty if under two see it.
  std::vector<Measurement> add_point(const Eigen::Vector3d& place, int camera, int most_views) {
    std::vector<int> viewers = neighbours_[camera];
    viewers.push_back(camera);
    std::ranges::stable_sort(viewers, {}, [&](int other) {
      return (bundle_.cameras[other].centre - bundle_.cameras[camera].centre).norm();
    });
    const Eigen::Vector2d middle(kGeneratedWidth / 2.0, kGeneratedHeight / 2.0);
    std::vector<Measurement> track;
    for (const int viewer : viewers) {
      const BundleCamera& seeing = bundle_.cameras[viewer];
      const auto offset =
          bundle_.lenses[seeing.lens].lens.residual(seeing.direction_to(place), middle);
      if (!offset || !(offset->array().abs() < middle.array()).all()) continue;
      const Eigen::Vector2d pixel = middle + *offset + random_.gaussian(noise_);
      track.push_back({viewer, static_cast<int>(bundle_.points.size()), 0, as_stored(pixel)});
      if (std::ssize(track) == most_views) break;
    }
    if (track.size() < 2) return {};
    std::ranges::sort(track, {}, &Measurement::camera);
    bundle_.points.push_back(place);
    for (auto seen = track.begin(); seen != track.end(); ++seen) {
      std::vector<Keypoint>& keypoints = database_.images[seen->camera].keypoints;
      seen->keypoint = static_cast<int>(keypoints.size());
      keypoints.emplace_back(seen->pixel);
      bundle_.measurements.push_back(*seen);
      for (auto other = track.begin(); other != seen; ++other) {
        const auto pair = index_of_.find({other->camera, seen->camera});
        if (pair != index_of_.end() && pair->second < true_pairs_)
          database_.pairs[pair->second].matches.push_back(match_between(*other, *seen));
      }
    }
    return track;
  }

  double noise_;
  Database& database_;
  Bundle& bundle_;
  // Of the scene's own points, and not the copies.
  std::vector<int> starts_;
  Groups by_camera_;
  std::vector<std::vector<int>> neighbours_;
  std::map<std::pair<int, int>, int> index_of_;
  std::ptrdiff_t true_pairs_;
  Random random_;
};

}  // namespace

GeneratedDatabase generate_database(const GenerateOptions& options,
                                    const MatchingOptions& matching) {
  // Few enough that each pair of them shares many points.
  constexpr int kPartners = 8;
  constexpr double kMostFalsePairs = 0.9;
  if (!(matching.false_pair_fraction >= 0 && matching.false_pair_fraction <= kMostFalsePairs)) {
    throw Error(fmt::format("false_pair_fraction must be from 0 to {}, not {}", kMostFalsePairs,
                            matching.false_pair_fraction));
  }
  const Scene scene = generate_with_partners(options, kPartners).scene;
  GeneratedDatabase generated;
  Database& database = generated.database;
  add_images(scene, options.layout != Layout::collection, database);
  PackedModel truth = true_cameras(scene, database);
  PairsByImages pairs = add_keypoints(scene, database, truth);
  for (auto& [images, matches] : pairs)
    database.pairs.push_back({images.first, images.second, std::move(matches)});
  const double fraction = matching.false_pair_fraction;
  LookAlikeMaker(options, database, truth)
      .add_false_pairs(std::lround(static_cast<double>(pairs.size()) * fraction / (1 - fraction)));
  generated.false_pairs = complement(first_indices(pairs.size()), database.pairs.size());
  generated.truth = unpack_finished(database, Priors(database, {}), truth);
  for (Intrinsics& lens : database.intrinsics) {
    if (!matching.guessed_lens) break;
    lens.model = "SIMPLE_RADIAL";
    lens.parameters = {kGuessedFocalRatio * lens.width, lens.parameters[1], lens.parameters[2], 0};
    lens.has_focal_prior = false;
  }
  return generated;
}

}  // namespace linf
