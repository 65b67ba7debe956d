// An overlay, a bonnet or a turntable's backdrop is fixed to the camera. Keypoints that still
// matches join make a spot, and a spot is fixed if it holds its pixel through pairs in which other
// matches move. Three kinds of scene point stay still too, and are told apart:
//
// - While the camera stands, nothing else moves.
// - A far point drifts, or is matched elsewhere in some other image.
// - While the camera stands and traffic passes, the scene looks like a backdrop. But when the
// camera
//   goes on, most of the matches that move start from its spots.
#include "mapper/matches/fixed_keypoints.h"

#include <algorithm>

#include "base/disjoint_sets.h"
#include "base/parallel.h"
#include "scene/still_match.h"

namespace linf {
namespace {

/// In pixels: well beyond the noise of a still match.
constexpr double kClearMotion = 8;
/// In pixels: the root mean square distance of a spot's keypoints from their mean.
constexpr double kMostSpotSpread = 2;
/// A spot has lasted if it stays through so many images with motion, or half of a small capture.
constexpr int kLastingImages = 8;
constexpr int kLeastLastingImages = 3;
/// An image with fewer fixed spots is left alone.
constexpr int kLeastSpots = 5;
/// False matches hit a fixed keypoint too, but far less often than these: for each time that it
/// stays in a pair that moves, and for each pair in which the camera goes on.
constexpr double kMostMovesPerStay = 0.2;
constexpr double kMostMovesPerDeparture = 0.05;

struct PairMotion {
  int still = 0;
  /// Whether enough matches for a pair of their own move clearly.
  bool moves = false;
};

std::vector<PairMotion> measure_pair_motions(const Stage& stage) {
  constexpr std::size_t kPairsPerPiece = 64;
  std::vector<PairMotion> motions(stage.pairs.size());
  parallel_ranges(motions.size(), kPairsPerPiece, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      int moving = 0;
      for (const auto& match : stage.pairs[i]->matches) {
        const double square = squared_motion(stage.database, *stage.pairs[i], match);
        motions[i].still += square <= kStillDistance * kStillDistance ? 1 : 0;
        moving += square > kClearMotion * kClearMotion ? 1 : 0;
      }
      motions[i].moves = moving >= stage.options.min_matches;
    }
  });
  return motions;
}

struct Spot {
  int keypoints = 0;
  Eigen::Vector2d sum = Eigen::Vector2d::Zero();
  double sum_of_squares = 0;
  /// Its keypoints that have a still match in a pair that moves.
  int lasting = 0;
  /// Its still matches in pairs that move, and its matches that are not still.
  int stays = 0;
  int moves = 0;
  /// The pairs of its images in which the camera goes on, and its moves in those.
  int departures = 0;
  int departing_moves = 0;

  [[nodiscard]] bool is_steady() const {
    return sum_of_squares / keypoints - (sum / keypoints).squaredNorm() <=
           kMostSpotSpread * kMostSpotSpread;
  }
  [[nodiscard]] bool is_fixed() const {
    return lasting > 0 && is_steady() && moves <= kMostMovesPerStay * stays &&
           departing_moves <= kMostMovesPerDeparture * departures;
  }
};

class Spots {
 public:
  Spots(const Stage& stage, std::span<const PairMotion> motions) : stage_(stage) {
    for (const DatabaseImage& image : stage.database.images)
      first_node_.push_back(first_node_.back() + static_cast<int>(image.keypoints.size()));
    join_still_matches(motions);
    count_moves();
  }

  /// Null if the keypoint has no still match.
  [[nodiscard]] Spot* at(int image, int keypoint) {
    const int spot = spot_of_node_[first_node_[image] + keypoint];
    return spot < 0 ? nullptr : &spots_[spot];
  }

  template <typename Visit>
  void for_each_in(int image, const Visit& visit) {
    for (int keypoint = 0; keypoint < first_node_[image + 1] - first_node_[image]; ++keypoint) {
      if (Spot* spot = at(image, keypoint)) visit(keypoint, *spot);
    }
  }

 private:
  void join_still_matches(std::span<const PairMotion> motions) {
    const Database& database = stage_.database;
    DisjointSets joined(first_node_.back());
    std::vector<bool> has_still_match(joined.size());
    std::vector<int> stays(joined.size());
    for (std::size_t i = 0; i < motions.size(); ++i) {
      const ImagePair& pair = *stage_.pairs[i];
      if (motions[i].still == 0) continue;
      for (const auto& match : pair.matches) {
        if (!is_still(database, pair, match)) continue;
        const std::array nodes{first_node_[pair.first] + match[0],
                               first_node_[pair.second] + match[1]};
        joined.join(nodes[0], nodes[1]);
        for (const int node : nodes) {
          has_still_match[node] = true;
          stays[node] += motions[i].moves ? 1 : 0;
        }
      }
    }
    spot_of_node_.assign(joined.size(), -1);
    for (int node = 0; const DatabaseImage& image : database.images) {
      for (const Keypoint& pixel : image.keypoints) {
        if (has_still_match[node]) {
          int& index = spot_of_node_[joined.find(node)];
          if (index < 0) {
            index = static_cast<int>(spots_.size());
            spots_.emplace_back();
          }
          Spot& spot = spots_[spot_of_node_[node] = index];
          ++spot.keypoints;
          spot.sum += pixel;
          spot.sum_of_squares += pixel.squaredNorm();
          spot.lasting += stays[node] > 0 ? 1 : 0;
          spot.stays += stays[node];
        }
        ++node;
      }
    }
  }

  void count_moves() {
    std::vector<int> departures(stage_.database.images.size());
    std::vector<Spot*> moved;
    for (const ImagePair* pair : stage_.pairs) {
      moved.clear();
      int moving = 0;
      int from_spots = 0;
      for (const auto& match : pair->matches) {
        if (is_still(stage_.database, *pair, match)) continue;
        const std::size_t before = moved.size();
        for (Spot* spot : {at(pair->first, match[0]), at(pair->second, match[1])}) {
          if (spot != nullptr && spot->is_steady()) moved.push_back(spot);
        }
        ++moving;
        from_spots += moved.size() > before ? 1 : 0;
      }
      const int departs =
          from_spots >= stage_.options.min_matches && 2 * from_spots > moving ? 1 : 0;
      for (const int image : {pair->first, pair->second}) departures[image] += departs;
      for (Spot* spot : moved) {
        ++spot->moves;
        spot->departing_moves += departs;
      }
    }
    for (int image = 0; image < std::ssize(departures); ++image)
      for_each_in(image, [&](int, Spot& spot) { spot.departures += departures[image]; });
  }

  const Stage& stage_;
  std::vector<int> first_node_{0};  // Of each image, with its keypoints counted on from there.
  std::vector<int> spot_of_node_;
  std::vector<Spot> spots_;
};

/// Whether the image has something fixed beyond doubt. About the vanishing point of a drive a few
/// spots pass for fixed, but they are the best of many that last, and do not last long.
bool shows_something_fixed(Spots& spots, int image, int lasting_images) {
  constexpr double kRareMovesPerStay = 0.05;
  constexpr int kLastingPerFixed = 3;
  constexpr int kLongLastingImages = 40;
  int lasting = 0;
  int fixed = 0;
  int long_fixed = 0;
  spots.for_each_in(image, [&](int, const Spot& spot) {
    if (spot.lasting < lasting_images) return;
    ++lasting;
    if (!spot.is_fixed() || spot.moves > kRareMovesPerStay * spot.stays) return;
    ++fixed;
    long_fixed += spot.lasting >= kLongLastingImages ? 1 : 0;
  });
  return long_fixed >= kLeastSpots || (fixed >= kLeastSpots && kLastingPerFixed * fixed >= lasting);
}

/// A cheap bound: whether so many images have enough still matches in pairs that move.
bool may_have_fixed(const Stage& stage, std::span<const PairMotion> motions, int images) {
  std::vector<int> counts(stage.database.images.size());
  for (std::size_t i = 0; i < motions.size(); ++i) {
    if (!motions[i].moves) continue;
    for (const int image : {stage.pairs[i]->first, stage.pairs[i]->second})
      counts[image] += motions[i].still;
  }
  return std::ranges::count_if(counts, [](int count) { return count >= kLeastSpots; }) >= images;
}

}  // namespace

std::optional<FixedKeypoints> find_fixed_keypoints(const Stage& stage) {
  const auto images = static_cast<int>(stage.database.images.size());
  const int lasting_images = std::clamp(images / 2, kLeastLastingImages, kLastingImages);
  const std::vector<PairMotion> motions = measure_pair_motions(stage);
  if (!may_have_fixed(stage, motions, lasting_images) || stage.deadline.expired()) return {};
  Spots spots(stage, motions);
  const auto is_witness = [&](int image) {
    return shows_something_fixed(spots, image, lasting_images);
  };
  if (std::ranges::count_if(first_indices(images), is_witness) < lasting_images) return {};
  FixedKeypoints fixed{identity_keypoint_map(stage.database)};
  for (int image = 0; image < images; ++image) {
    std::vector<int> keypoints;
    spots.for_each_in(image, [&](int keypoint, const Spot& spot) {
      if (spot.is_fixed()) keypoints.push_back(keypoint);
    });
    if (std::ssize(keypoints) < kLeastSpots) continue;
    for (const int keypoint : keypoints) fixed.replacements[image][keypoint] = -1;
    fixed.keypoints += keypoints.size();
    ++fixed.images;
  }
  return fixed;
}

}  // namespace linf
