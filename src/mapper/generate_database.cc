// A generated scene as a matcher would have left it. A false pair is made as a repeated facade
// makes one: an image is given the keypoints with which a third matches the first, so the pair has
// a sound geometry of its own.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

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
    const auto keypoint = static_cast<int>(keypoints.size());
    // As a database stores it.
    keypoints.emplace_back(seen.pixel.cast<float>().cast<double>());
    for (auto other = measurements.rbegin();
         other != measurements.rend() && other->point == seen.point; ++other) {
      pairs[std::minmax(other->camera, seen.camera)].push_back(
          other->camera < seen.camera ? std::array{other->keypoint, keypoint}
                                      : std::array{keypoint, other->keypoint});
    }
    measurements.push_back({seen.camera, seen.point, keypoint, keypoints.back()});
  }
  std::erase_if(pairs,
                [](const auto& pair) { return pair.second.size() < kLeastGeneratedMatches; });
  return pairs;
}

std::vector<int> add_false_pairs(double fraction, std::uint64_t seed, PairsByImages& known,
                                 Database& database) {
  constexpr int kTriesPerPair = 20;
  const auto sound = static_cast<int>(database.pairs.size());
  const auto wanted = static_cast<std::size_t>(std::lround(sound * fraction / (1 - fraction)));
  Random random(seed);
  std::vector<int> added;
  for (std::size_t tried = 0; added.size() < wanted && tried < kTriesPerPair * wanted; ++tried) {
    ImagePair pair = database.pairs[random.below(sound)];
    const int imitated =
        std::exchange(pair.second, random.below(static_cast<int>(database.images.size())));
    if (pair.first == pair.second ||
        !known.try_emplace(std::minmax(pair.first, pair.second)).second)
      continue;
    pair.matches.resize(std::max(kLeastGeneratedMatches, pair.matches.size() / 2));
    std::vector<Keypoint>& keypoints = database.images[pair.second].keypoints;
    for (auto& match : pair.matches) {
      keypoints.push_back(database.images[imitated].keypoints[match[1]]);
      match[1] = static_cast<int>(keypoints.size()) - 1;
    }
    added.push_back(static_cast<int>(database.pairs.size()));
    database.pairs.push_back(std::move(pair));
  }
  return added;
}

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
  generated.false_pairs =
      add_false_pairs(matching.false_pair_fraction, options.seed, pairs, database);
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
