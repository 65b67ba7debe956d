// Starting from models. The first takes in the others, and then the images that it can register.
// What is left is mapped afresh, and merged into it where the matches allow.
#include <algorithm>

#include "linf/error.h"
#include "mapper/mapping.h"
#include "mapper/stage.h"

namespace linf {

bool merge_into(const Database& database, Model& first, std::vector<Model>& others,
                const ModelOptions& options, const RunControl& run) {
  const std::size_t count = others.size();
  for (auto other = others.begin(); other != others.end() && !run.state().deadline.expired();) {
    std::optional<Model> merged = merge_models(database, first, *other++, options, run);
    if (!merged) continue;
    first = std::move(*merged);
    others.erase(other - 1);
    other = others.begin();  // It may now reach one that it did not.
  }
  return others.size() < count;
}

std::vector<ReconstructedModel> continue_models(const Database& database, std::vector<Model> models,
                                                const ModelOptions& options,
                                                const RunControl& run) {
  Model first = std::move(models.front());
  models.erase(models.begin());
  std::vector<ReconstructedModel> finished;
  ModelOptions of_rest;
  const auto finish_first = [&] {
    finished.clear();
    of_rest = options;
    if (!keep_model(database, first, of_rest, run, finished) && !run.state().deadline.expired())
      throw Error("no points fit both the matches and the cameras of the model to start from");
    of_rest = without_poses(of_rest);
  };
  if (!merge_into(database, first, models, options, run)) {
    first = extend_model(database, first, options, run);
    merge_into(database, first, models, options, run);
  }
  finish_first();
  for (const Model& other : models)
    keep_model(database, extend_model(database, other, of_rest, run), of_rest, run, finished);
  std::ranges::move(map_images(database, {of_rest, initial_lenses(database, of_rest, run)}, run),
                    std::back_inserter(finished));

  models.clear();
  for (std::size_t i = 1; i < finished.size(); ++i) models.push_back(finished[i].model);
  if (!merge_into(database, first, models, options, run)) return finished;
  finish_first();
  for (const Model& other : models) keep_model(database, other, of_rest, run, finished);
  return finished;
}

}  // namespace linf
