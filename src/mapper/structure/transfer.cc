#include "mapper/structure/transfer.h"

#include <algorithm>

namespace linf {
namespace {

/// They give a share to about 5%.
constexpr std::size_t kTransferredMatches = 96;
/// Twice the three points that any similarity fits.
constexpr std::size_t kLeastTransfers = 6;

template <typename Visit>
void for_sampled_matches(const ImagePair& pair, const Visit& visit) {
  const std::size_t count = std::min(kTransferredMatches, pair.matches.size());
  for (std::size_t i = 0; i < count; ++i) visit(pair.matches[i * pair.matches.size() / count]);
}

}  // namespace

PointTransfer::PointTransfer(const Database& database, const PackedModel& packed)
    : database_(database),
      bundle_(packed.bundle),
      camera_of_(packed.camera_of_image()),
      points_(points_of_keypoints(database, packed)) {}

std::optional<bool> PointTransfer::fits(const ImagePair& pair, const Similarity& move,
                                        double tolerance) const {
  constexpr std::size_t kTransfersPerFitting = 3;
  const std::array images{pair.first, pair.second};
  const std::array moves{move, move.inverse()};
  std::size_t tried = 0;
  std::size_t fitting = 0;
  for_sampled_matches(pair, [&](const std::array<int, 2>& match) {
    for (std::size_t from = 0; from < 2; ++from) {
      const int point = points_[images[from]][match[from]];
      if (point < 0) continue;
      const BundleCamera& seeing = camera(images[1 - from]);
      const Lens& lens = bundle_.lenses[seeing.lens].lens;
      const auto residual =
          lens.residual(seeing.direction_to(moves[from](bundle_.points[point])),
                        database_.images[images[1 - from]].keypoints[match[1 - from]]);
      ++tried;
      fitting += residual && residual->norm() <= tolerance * focal_of(lens) ? 1 : 0;
    }
  });
  if (tried < kLeastTransfers) return {};
  return kTransfersPerFitting * fitting >= tried;
}

std::optional<Similarity> PointTransfer::find_move(const ImagePair& pair) const {
  std::vector<Correspondence> places;
  for_sampled_matches(pair, [&](const std::array<int, 2>& match) {
    const int from = points_[pair.first][match[0]];
    const int to = points_[pair.second][match[1]];
    if (from < 0 || to < 0) return;
    const double depth = (bundle_.points[to] - camera(pair.second).centre).norm();
    places.push_back({bundle_.points[from], bundle_.points[to], kPointDeviation * depth});
  });
  if (places.size() < kLeastTransfers) return {};
  const Similarity move = fit_similarity(places, {}, {});
  return fits(pair, move, kNear).value_or(false) ? std::optional(move) : std::nullopt;
}

}  // namespace linf
