#include "mapper/lens_choice/fragments.h"

#include <algorithm>

#include "base/indices.h"
#include "mapper/extension.h"
#include "mapper/lens_choice/attempts.h"
#include "mapper/packing.h"
#include "mapper/refinement/refinement.h"

namespace linf {
namespace {

/// Ratios of scores. Below the first, a fragment is also mapped afresh.
constexpr double kAboutAsGood = 0.98;
constexpr double kNotFarWorse = 0.85;

std::vector<ReconstructedModel> adjust_to_lenses(const Database& database, const Model& model,
                                                 MappingOptions options, const RunControl& run) {
  const Stage stage(database, options, run);
  const Model adjusted = stage.run([&] {
    PackedModel packed = pack_placed(stage, model);
    packed.parents.clear();
    packed.given_lenses = options.intrinsics;
    packed.bundle.lenses = lenses_of(options.intrinsics);
    adjust_coarsely(stage, packed);
    extend_globally(stage, packed);
    return unpack(database, stage.priors, packed);
  });
  std::vector<ReconstructedModel> models;
  keep_model(database, adjusted, options, run, models);
  return models;
}

/// With the lenses of the options. Empty if those do not fit.
std::vector<ReconstructedModel> refit_fragment(const Database& database,
                                               const ReconstructedModel& made,
                                               MappingOptions options, const RunControl& run) {
  options.excluded_images = complement(made.images, database.images.size());
  const auto ratio_of = [&](const std::vector<ReconstructedModel>& models) {
    return score_of(models, options.max_error) / score_of({&made, 1}, options.max_error);
  };
  std::vector<ReconstructedModel> best = adjust_to_lenses(database, made.model, options, run);
  if (ratio_of(best) < kAboutAsGood) {
    std::vector<ReconstructedModel> afresh = map_images(database, options, run);
    if (ratio_of(afresh) > ratio_of(best)) best = std::move(afresh);
  }
  if (!(ratio_of(best) > kNotFarWorse) || run.state().deadline.expired()) best.clear();
  return best;
}

}  // namespace

void share_lenses(const Database& database, MappingOptions options,
                  std::vector<ReconstructedModel>& models, const RunControl& run) {
  if (models.size() < 2 || run.state().deadline.expired()) return;
  const std::map<int, Intrinsics> known = lenses_in(database, largest_of(models));
  options.refine_focal_length = options.refine_principal_point = options.refine_distortion = false;
  for (const auto& [lens, estimate] : known) options.intrinsics[lens] = estimate;
  const auto is_known = [&](const auto& own) { return known.contains(own.first); };
  const auto differs = [&](const auto& own) {
    return known.at(own.first).parameters != own.second.parameters;
  };
  for (ReconstructedModel& made : std::exchange(models, {})) {
    const std::map<int, Intrinsics> own = lenses_in(database, made);
    std::vector<ReconstructedModel> parts;
    if (std::ranges::all_of(own, is_known) && std::ranges::any_of(own, differs))
      parts = refit_fragment(database, made, options, run);
    if (parts.empty()) models.push_back(std::move(made));
    for (ReconstructedModel& part : parts) {
      for (Intrinsics& lens : part.model.intrinsics) lens.has_focal_prior = true;
      models.push_back(std::move(part));
    }
  }
}

}  // namespace linf
