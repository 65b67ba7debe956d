// reconstruct, as a page of calls. mapping.cc has the stages that make one set of models.
#include <algorithm>

#include "mapper/lens_choice/revision.h"
#include "mapper/mapping.h"
#include "mapper/matches/clean_matches.h"
#include "mapper/refinement/loops.h"
#include "mapper/request.h"
#include "mapper/summary.h"

namespace linf {
namespace {

/// If the lenses are revised, `changed` gets the database that the models are of.
std::vector<ReconstructedModel> map_afresh(const Database& database, const ModelOptions& options,
                                           const RunControl& run, std::optional<Database>& changed,
                                           std::vector<std::string>& warnings) {
  MappingOptions mapping{options, initial_lenses(database, options, run)};
  if (!options.poses.empty()) {
    const PoseCheck check =
        check_known_poses(database, {options, options, mapping.intrinsics}, run);
    warnings.insert(warnings.end(), check.warnings.begin(), check.warnings.end());
    mapping.trusts_priors = check.fits;
  }
  std::vector<ReconstructedModel> models = map_images(database, mapping, run);
  if (auto revised = revise_lenses(database, mapping, models, warnings, run))
    changed = std::move(revised);
  close_loops(changed ? *changed : database, models, mapping, run);
  return models;
}

}  // namespace

Reconstruction reconstruct(const Database& given, const ReconstructOptions& options) {
  const RunControl run(options.threads, options.time_limit, options.progress);
  Request request(given, options, run);
  Reconstruction result{.warnings = request.warnings};

  std::optional<Database> changed =
      prepare_lenses(given, request.options, request.starts, result.warnings);
  const auto database = [&]() -> const Database& { return changed ? *changed : given; };
  if (auto cleaned = clean_matches(database(), request.options, run)) changed = std::move(cleaned);
  result.warnings.insert(result.warnings.end(),
                         database().warnings.begin() + std::ssize(given.warnings),
                         database().warnings.end());

  const bool continues = !request.starts.empty();
  result.models = continues
                      ? continue_models(database(), std::move(request.starts), request.options, run)
                      : map_afresh(database(), request.options, run, changed, result.warnings);
  const std::vector<int> dropped = choose_models(options, result.models);
  for (ModelOptions settings = request.options; ReconstructedModel & made : result.models) {
    made = assess_model(database(), std::move(made), settings, run);
    if (continues) settings = without_poses(settings);
  }
  summarise(Stage(database(), request.options, run), options, dropped, result);
  return result;
}

}  // namespace linf
