// Adding a few images to a large model, at a cost that follows the few.
#include <algorithm>
#include <map>

#include "base/indices.h"
#include "mapper/extension.h"
#include "mapper/placement/agreement.h"
#include "mapper/placement/positions.h"
#include "mapper/placement/support.h"
#include "mapper/placement/tracks.h"
#include "mapper/refinement/refinement.h"

namespace linf {
namespace {

/// The pairs between placed images that have one of the cameras from `first_new` on.
Pairs pairs_of_new_cameras(const Stage& stage, std::span<const int> camera_of, int first_new) {
  Pairs pairs = stage.pairs;
  std::erase_if(pairs, [&](const ImagePair* pair) {
    const auto [older, newer] = std::minmax(camera_of[pair->first], camera_of[pair->second]);
    return older < 0 || newer < first_new;
  });
  return pairs;
}

/// Flags the new cameras, and the partners of each in its largest pairs.
std::vector<bool> moving_cameras(Pairs pairs, std::span<const int> camera_of, int first_new,
                                 std::size_t cameras) {
  // As in COLMAP's local adjustment.
  constexpr int kNeighbours = 6;
  std::vector<bool> moves(cameras, true);
  std::fill_n(moves.begin(), first_new, false);
  std::ranges::stable_sort(pairs, std::ranges::greater(),
                           [](auto* pair) { return pair->matches.size(); });
  std::map<int, int> neighbours;
  for (const ImagePair* pair : pairs) {
    const auto [older, newer] = std::minmax(camera_of[pair->first], camera_of[pair->second]);
    if (older < first_new && neighbours[newer]++ < kNeighbours) moves[older] = true;
  }
  return moves;
}

/// Flags the points that a moving camera sees, or that a match of these pairs leads to.
std::vector<char> affected_points(const Database& database, const Pairs& pairs,
                                  const std::vector<bool>& moves, const PackedModel& packed) {
  std::vector<char> flags(packed.bundle.points.size());
  for (const Measurement& seen : packed.bundle.measurements) {
    if (moves[seen.camera]) flags[seen.point] = 1;
  }
  const PointsOfKeypoints point_of = points_of_keypoints(database, packed);
  for (const ImagePair* pair : pairs) {
    for (const auto& [first, second] : pair->matches) {
      for (const int point : {point_of[pair->first][first], point_of[pair->second][second]}) {
        if (point >= 0) flags[point] = 1;
      }
    }
  }
  return flags;
}

void adjust_around_new_cameras(const Stage& stage, int first_new, PackedModel& packed) {
  const Database& database = stage.database;
  stage.begin("tracks");
  const std::vector<int> camera_of = packed.camera_of_image();
  const Pairs pairs = pairs_of_new_cameras(stage, camera_of, first_new);
  const std::vector<bool> moves = moving_cameras(pairs, camera_of, first_new, packed.images.size());
  Bundle affected = packed.bundle.split_off(affected_points(database, pairs, moves, packed));
  Bundle rest = std::exchange(packed.bundle, std::move(affected));
  packed.fixed_cameras = first_indices(moves.size());
  std::erase_if(packed.fixed_cameras, [&](int camera) { return moves[camera]; });

  const std::vector<TrackElement> old_tracks = packed.tracks();
  for (const double threshold : {kRoughError, working_error(stage)}) {
    stage.begin("points");
    packed.set_tracks(
        database,
        join_tracks(database, agreeing_matches(database, pairs, packed, threshold), old_tracks));
    place_points(packed.bundle, threshold, stage.deadline);
    adjust_finely(stage, packed);
  }
  packed.fixed_cameras.clear();
  packed.bundle.append(rest);
}

}  // namespace

void extend_locally(const Stage& stage, PackedModel& packed) {
  const auto first_new = static_cast<int>(packed.images.size());
  for (int round = 0; round < kMostRegistrationRounds && !stage.deadline.expired() &&
                      register_images(stage, packed);
       ++round)
    adjust_around_new_cameras(stage, first_new, packed);
}

}  // namespace linf
