// The stages as public functions.
#include <fmt/format.h>

#include <algorithm>

#include "base/parallel.h"
#include "io/database/intrinsics.h"
#include "linf/error.h"
#include "mapper/finish.h"
#include "mapper/job.h"
#include "mapper/pairs/focal_lengths.h"
#include "mapper/pairs/pair_poses.h"
#include "mapper/pairs/verification.h"
#include "mapper/pairs/view_graph.h"
#include "mapper/placement/tracks.h"

namespace linf {
namespace {

void validate_tracks(const Database& database, const std::vector<TrackElement>& tracks) {
  int last = -1;
  for (std::size_t k = 0; k < tracks.size(); ++k) {
    const auto [point, image, keypoint] = tracks[k];
    if (point < 0 || point < last || point > last + 1) {
      throw Error(fmt::format("track element {} has the point {}, but they must count up from 0", k,
                              point));
    }
    if (static_cast<std::size_t>(image) >= database.images.size() ||
        static_cast<std::size_t>(keypoint) >= database.images[image].keypoints.size()) {
      throw Error(
          fmt::format("track element {} names keypoint {} of image {}, which the database lacks", k,
                      keypoint, image));
    }
    last = point;
  }
}

}  // namespace

Database verify_matches(Database database, const ReconstructOptions& options) {
  Job job(database, options);
  job.begin("matches");
  with_threads(options.threads,
               [&] { verify_pairs(database, options.min_matches, database.pairs, job.deadline); });
  (void)job.deadline.expired();
  return database;
}

ViewGraph estimate_view_graph(const Database& database, const ReconstructOptions& options) {
  Job job(database, options);
  Pairs pairs;
  for (const ImagePair& pair : database.pairs) {
    if (job.is_usable(pair)) pairs.push_back(&pair);
  }
  std::vector<BundleLens> lenses = lenses_of(database);
  ViewGraph graph;
  with_threads(options.threads, [&] {
    estimate_focal_lengths(job, pairs, lenses);
    job.begin("pairs");
    graph.poses = estimate_pair_poses(database, lenses, pairs, job.deadline);
  });
  graph.status = job.deadline.expired() ? job.deadline.reason() : Status::converged;
  graph.rotations = rotation_graph_of(database, pairs, graph.poses);
  for (PairPose& pose : graph.poses)
    pose.pair = static_cast<int>(pairs[pose.pair] - database.pairs.data());
  for (std::size_t i = 0; i < lenses.size(); ++i) {
    graph.intrinsics.push_back(with_lens(database.intrinsics[i], lenses[i].lens));
  }
  return graph;
}

std::vector<TrackElement> build_tracks(const Database& database, const std::vector<int>& pairs) {
  database.validate();
  Pairs chosen;
  for (const int pair : pairs) {
    if (static_cast<std::size_t>(pair) >= database.pairs.size()) {
      throw Error(fmt::format("there is no pair {}: the database has {}, counted from 0", pair,
                              database.pairs.size()));
    }
    chosen.push_back(&database.pairs[pair]);
  }
  return join_tracks(database, std::move(chosen));
}

Model make_model(const Database& database, const std::vector<Eigen::Matrix3d>& rotations,
                 const std::vector<TrackElement>& tracks) {
  database.validate();
  validate_tracks(database, tracks);
  if (rotations.size() != database.images.size()) {
    throw Error(fmt::format("there are {} rotations for {} images", rotations.size(),
                            database.images.size()));
  }
  std::vector<bool> has_tracks(rotations.size());
  for (const TrackElement& element : tracks) has_tracks[element.image] = true;
  const Eigen::Vector3d unknown = Eigen::Vector3d::Constant(std::nan(""));
  Draft draft{.bundle = {.lenses = lenses_of(database)}};
  for (int image = 0; image < std::ssize(rotations); ++image) {
    if (!has_tracks[image]) continue;
    if (!is_rotation(rotations[image], kStoredRotationTolerance)) {
      throw Error(fmt::format("the matrix of image {} is no rotation", image));
    }
    draft.add_camera(database, image, rotations[image], unknown);
  }
  draft.set_tracks(database, tracks);
  std::ranges::fill(draft.bundle.points, unknown);
  return model_of(database, draft);
}

}  // namespace linf
