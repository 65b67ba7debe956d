// The matches of a rejected pair link points at its two ends, and so give the similarity that would
// put one end onto the other. If that is small against the way between them through the model, it
// is drift. Each camera then takes the share of it that its place along that way gives, and the
// model is adjusted with the pair. A look-alike lies as far off as the way is long, and is left
// rejected.
#include "mapper/refinement/loops.h"

#include <algorithm>
#include <cmath>
#include <queue>

#include "base/indices.h"
#include "mapper/extension.h"
#include "mapper/known/frame.h"
#include "mapper/known/similarity.h"
#include "mapper/lens_choice/attempts.h"
#include "mapper/mapping.h"
#include "mapper/packing.h"
#include "mapper/placement/support.h"
#include "mapper/placement/tracks.h"
#include "scene/rotation.h"

namespace linf {
namespace {

/// A shorter way, in typical depths or in images, drifts too little to lose its closing pair.
constexpr double kLeastLoopDepths = 10;
constexpr std::size_t kLeastLoopImages = 60;
/// The most that drift explains. The gap is a fraction of the way: the floors of a stairwell are
/// three times as far apart.
constexpr double kMostDriftGap = 0.05;
constexpr double kMostDriftTurn = 20 * kDegree;
constexpr double kMostDriftScale = 1.5;
constexpr std::size_t kMostClosingCandidates = 50;
constexpr int kMostClosures = 8;
/// A closed loop has lost freedom, so it may score this much of the open one.
constexpr double kLeastClosedScore = 0.99;

struct Closure {
  const ImagePair* pair = nullptr;
  /// It puts the second image's end onto the first's, and each camera takes its share of it.
  Similarity move;
  std::vector<double> shares;
};

Pairs accepted_pairs(const Stage& stage, const ReconstructedModel& made) {
  Pairs pairs = stage.pairs;
  std::erase_if(pairs, [&](const ImagePair* pair) {
    return std::ranges::binary_search(made.rejected_pairs, stage.index_of(pair));
  });
  return pairs;
}

/// The shortest ways between a model's cameras, along its pairs.
class Ways {
 public:
  Ways(const PackedModel& packed, const Pairs& pairs)
      : cameras_(packed.bundle.cameras), neighbours_(cameras_.size()) {
    const std::vector<int> camera_of = packed.camera_of_image();
    for (const ImagePair* pair : pairs) {
      neighbours_[camera_of[pair->first]].push_back(camera_of[pair->second]);
      neighbours_[camera_of[pair->second]].push_back(camera_of[pair->first]);
    }
  }

  [[nodiscard]] std::vector<double> lengths_from(int start) const {
    std::vector<double> lengths(cameras_.size(), kInfinity);
    std::priority_queue<std::pair<double, int>> front;  // Minus the length, for Dijkstra's order.
    for (front.emplace(0, start); !front.empty();) {
      const auto [negated, camera] = front.top();
      front.pop();
      if (std::isfinite(lengths[camera])) continue;
      lengths[camera] = -negated;
      for (const int next : neighbours_[camera]) {
        if (!std::isfinite(lengths[next]))
          front.emplace(negated - (cameras_[next].centre - cameras_[camera].centre).norm(), next);
      }
    }
    return lengths;
  }

 private:
  std::span<const BundleCamera> cameras_;
  std::vector<std::vector<int>> neighbours_;
};

/// Empty unless most of the linked points agree on it.
std::optional<Similarity> similarity_across(const ImagePair& pair, const Bundle& bundle,
                                            const PointsOfKeypoints& points, double depth) {
  constexpr std::ptrdiff_t kLeastAgreeing = 12;
  // In typical depths.
  constexpr double kPointDeviation = 0.003;
  constexpr double kAgreeingDistance = 0.03;
  std::vector<Correspondence> places;
  for (const auto& [first, second] : pair.matches) {
    const int to = points[pair.first][first];
    const int from = points[pair.second][second];
    if (to >= 0 && from >= 0)
      places.push_back({bundle.points[from], bundle.points[to], kPointDeviation * depth});
  }
  if (std::ssize(places) < kLeastAgreeing) return {};
  const Similarity move = fit_similarity(places, {}, {});
  const auto agreeing = std::ranges::count_if(places, [&](const Correspondence& place) {
    return (move(place.from) - place.to).norm() < kAgreeingDistance * depth;
  });
  if (agreeing < std::max(kLeastAgreeing, std::ssize(places) / 2)) return {};
  return move;
}

std::optional<Closure> find_closure(const Stage& stage, const ReconstructedModel& made,
                                    const PackedModel& packed) {
  const Ways ways(packed, accepted_pairs(stage, made));
  const double depth = packed.typical_depth();
  if (2 * std::ranges::max(ways.lengths_from(0)) < kLeastLoopDepths * depth) return {};
  Pairs candidates;
  for (const int pair : made.rejected_pairs) candidates.push_back(&stage.database.pairs[pair]);
  std::ranges::stable_sort(candidates, std::ranges::greater(),
                           [](auto* pair) { return pair->matches.size(); });
  candidates.resize(std::min(candidates.size(), kMostClosingCandidates));
  const PointsOfKeypoints points = points_of_keypoints(stage.database, packed);
  const std::vector<int> camera_of = packed.camera_of_image();
  for (const ImagePair* pair : candidates) {
    const std::optional<Similarity> move = similarity_across(*pair, packed.bundle, points, depth);
    if (!move) continue;
    const int second = camera_of[pair->second];
    const Eigen::Vector3d& centre = packed.bundle.cameras[second].centre;
    std::vector<double> shares = ways.lengths_from(camera_of[pair->first]);
    const double way = shares[second];
    if (!(way > kLeastLoopDepths * depth && std::isfinite(way) &&
          ((*move)(centre)-centre).norm() < kMostDriftGap * way &&
          tangent_of(move->rotation).norm() < kMostDriftTurn &&
          std::abs(std::log(move->scale)) < std::log(kMostDriftScale)))
      continue;
    for (std::size_t i = 0; const double rest : ways.lengths_from(second)) {
      shares[i] = std::isfinite(rest) ? shares[i] / (shares[i] + rest) : 0;
      ++i;
    }
    return Closure{pair, *move, std::move(shares)};
  }
  return {};
}

void spread_drift(const Closure& closure, PackedModel& packed) {
  std::vector<BundleCamera>& cameras = packed.bundle.cameras;
  const Eigen::Vector3d pivot = cameras[packed.camera_of_image()[closure.pair->second]].centre;
  const Eigen::Vector3d gap = closure.move(pivot) - pivot;
  const Eigen::Vector3d turn = tangent_of(closure.move.rotation);
  for (std::size_t i = 0; BundleCamera & camera : cameras) {
    const double share = closure.shares[i++];
    const Eigen::Matrix3d rotation = rotation_by(share * turn);
    camera.centre = pivot + share * gap +
                    std::pow(closure.move.scale, share) * rotation * (camera.centre - pivot);
    camera.rotation = camera.rotation * rotation.transpose();
  }
}

/// Returns whether it closed one.
bool close_loop(const Database& database, ReconstructedModel& made, ModelOptions options,
                const RunControl& run) {
  if (made.images.size() < kLeastLoopImages || made.rejected_pairs.empty() ||
      run.state().deadline.expired())
    return false;
  options.excluded_images = complement(made.images, database.images.size());
  const Stage stage(database, options, run);
  int closing_pair = -1;
  const Model model = stage.run([&]() -> Model {
    stage.begin("checks");
    PackedModel packed = pack(stage, made.model);
    const std::optional<Closure> closure = find_closure(stage, made, packed);
    if (!closure) return {};
    closing_pair = stage.index_of(closure->pair);
    packed.parents.clear();
    spread_drift(*closure, packed);
    Pairs pairs = accepted_pairs(stage, made);
    pairs.push_back(closure->pair);
    align_to_priors(stage, packed);
    calibrate_from_afar(stage, join_tracks(database, pairs), packed);
    extend_globally(stage, packed);
    return unpack(database, stage.priors, packed);
  });
  if (closing_pair < 0) return false;
  ReconstructedModel closed = finish_model(database, model, options, run);
  if (run.state().deadline.expired() || closed.images.size() < made.images.size() ||
      std::ranges::binary_search(closed.rejected_pairs, closing_pair) ||
      score_of({&closed, 1}, options.max_error) <
          kLeastClosedScore * score_of({&made, 1}, options.max_error))
    return false;
  made = std::move(closed);
  return true;
}

}  // namespace

void close_loops(const Database& database, std::vector<ReconstructedModel>& models,
                 const ModelOptions& options, const RunControl& run) {
  if (options.keep != Keep::nothing) return;
  for (ReconstructedModel& made : models) {
    for (int turn = 0; turn < kMostClosures && close_loop(database, made, options, run); ++turn) {
    }
  }
}

}  // namespace linf
