#include "mapper/structure/alternatives.h"

#include <algorithm>
#include <cstdlib>

#include "base/indices.h"
#include "mapper/extension.h"
#include "mapper/known/frame.h"
#include "mapper/mapping.h"
#include "mapper/packing.h"
#include "mapper/placement/tracks.h"
#include "mapper/structure/capture_order.h"
#include "mapper/structure/structure.h"

namespace linf {
namespace {

ModelOptions without_pairs(ModelOptions options, const std::vector<int>& pairs) {
  options.excluded_pairs.insert(options.excluded_pairs.end(), pairs.begin(), pairs.end());
  return options;
}

/// Takes in those of the `unused` pairs, which ascend, that fit the model's points: those that
/// close a loop, for one. Then finishes the model against all the pairs.
ReconstructedModel finish_with_fitting_pairs(const Stage& stage, PackedModel packed,
                                             const std::vector<int>& unused,
                                             const RunControl& run) {
  const Database& database = stage.database;
  packed.parents.clear();
  std::vector<int> contradicted;
  bool gains_pairs = false;
  const PointTransfer transfer(database, packed);
  for (const ImagePair* pair : pairs_within(stage.pairs, packed)) {
    const bool was_used = !std::ranges::binary_search(unused, stage.index_of(pair));
    const bool fits = transfer.fits(*pair, {}, PointTransfer::kNear).value_or(was_used);
    if (!fits) contradicted.push_back(stage.index_of(pair));
    gains_pairs = gains_pairs || (fits && !was_used);
  }
  if (gains_pairs)
    extend_globally(Stage(database, without_pairs(stage.options, contradicted), run), packed);
  if (packed.images.empty()) return {};
  return finish_model(database, unpack(database, stage.priors, packed), stage.options, run);
}

}  // namespace

ReconstructedModel build_placement(const Stage& stage, const RivalPlacement& placement,
                                   const RunControl& run) {
  PackedModel packed = placement.packed;
  const Stage fitting(stage.database, without_pairs(stage.options, placement.contradicted), run);
  align_to_priors(fitting, packed);
  calibrate_from_afar(fitting, join_tracks(stage.database, pairs_within(fitting.pairs, packed)),
                      packed);
  extend_globally(fitting, packed);
  return finish_with_fitting_pairs(stage, std::move(packed), placement.contradicted, run);
}

std::vector<ReconstructedModel> build_in_order(const Stage& stage, const RunControl& run) {
  // In places. Tracks then have views enough, and a look-alike is rarely so near.
  constexpr int kNearInOrder = 4;
  const Database& database = stage.database;
  std::vector<int> images = first_indices(database.images.size());
  std::erase_if(images, [&](int image) { return !stage.selects(image); });
  const std::vector<int> order = capture_order(database, stage.pairs, images);
  if (order.empty()) return {};
  std::vector<int> place_of(database.images.size());
  for (int place = 0; const int image : order) place_of[image] = place++;
  std::vector<int> distant;
  for (const ImagePair* pair : stage.pairs) {
    if (std::abs(place_of[pair->first] - place_of[pair->second]) > kNearInOrder)
      distant.push_back(stage.index_of(pair));
  }
  std::vector<ReconstructedModel> models =
      map_images(database, {without_pairs(stage.options, distant)}, run);
  for (ReconstructedModel& made : models) {
    const Stage own(database, without_other_models(stage.options, models, {&made}), run);
    made = finish_with_fitting_pairs(own, pack_placed(own, made.model), distant, run);
  }
  std::erase_if(models, [](const ReconstructedModel& made) { return made.images.empty(); });
  return models;
}

}  // namespace linf
