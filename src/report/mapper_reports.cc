// Reports on reconstruction, bundle adjustment and rotation averaging.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "linf/error.h"
#include "report/page.h"

namespace linf {
namespace {

using nlohmann::json;

template <typename Result>
Summary summary_of(const Result& result, const std::vector<double>& errors) {
  return {.status = result.status,
          .message = result.message,
          .max_error = error_statistics(errors).max,
          .warnings = result.warnings};
}

json model_table(const Reconstruction& result) {
  json rows = json::array();
  for (const ReconstructedModel& made : result.models) {
    const Scene& scene = made.model.scene;
    rows.push_back({rows.size(), to_string(made.verdict), scene.cameras.size(), scene.points.size(),
                    scene.observations.size(), made.mean_raw_error, made.max_error,
                    format_lower_bound(made.lower_bound), made.parallax, made.weak_images.size()});
  }
  return titled("Models",
                page_table({"Model", "Verdict", "Images", "Points", "Observations", "Mean error",
                            "Largest error", "Proved bound", "Parallax, degrees", "Weak images"},
                           rows, rows.size()));
}

json doubt_table(const Reconstruction& result) {
  constexpr std::size_t kMostNames = 8;
  json rows = json::array();
  for (std::size_t number = 0; number < result.models.size(); ++number) {
    const Model& model = result.models[number].model;
    for (const auto& [cause, images, remedy] : result.models[number].doubts) {
      std::string names;
      for (std::size_t i = 0; i < std::min(images.size(), kMostNames); ++i)
        names += (i > 0 ? ", " : "") + image_text(model, images[i]);
      if (images.size() > kMostNames)
        names += fmt::format(" and {} more", images.size() - kMostNames);
      rows.push_back(
          {number, cause, images.size() == model.scene.cameras.size() ? "all" : names, remedy});
    }
  }
  return titled("Doubts",
                page_table({"Model", "Cause", "Images", "What helps"}, rows, rows.size()));
}

json image_table(const Database& database, const Reconstruction& result) {
  std::vector<json> rows;
  for (std::size_t number = 0; number < result.models.size(); ++number) {
    const ReconstructedModel& made = result.models[number];
    std::vector<int> counts(made.images.size());
    for (const Observation& seen : made.model.scene.observations) ++counts.at(seen.camera);
    for (int i = 0; i < std::ssize(made.images); ++i) {
      rows.push_back(
          {database.images.at(made.images[i]).name, number, counts[i],
           i < std::ssize(made.deviations) ? json(100 * made.deviations[i]) : json("unknown"),
           std::ranges::binary_search(made.weak_images, i) ? "weak" : ""});
    }
  }
  const std::size_t total = rows.size();
  std::stable_partition(rows.begin(), rows.end(),
                        [](const json& row) { return row.back() == "weak"; });
  rows.resize(std::min(total, kMaxRows));
  return titled("Images", page_table({"Image", "Model", "Observations",
                                      "Centre's deviation, % of extent", "Flag"},
                                     rows, total));
}

json left_out_table(const Database& database, const Reconstruction& result) {
  json rows = json::array();
  for (const auto& [image, cause] : result.left_out) {
    if (rows.size() < kMaxRows)
      rows.push_back(json::array({database.images.at(image).name, cause}));
  }
  return titled("Images left out", page_table({"Image", "Cause"}, rows, result.left_out.size()));
}

json rejected_table(const Database& database, const Reconstruction& result) {
  json rows = json::array();
  for (std::size_t k = 0; k < database.pairs.size() && rows.size() < kMaxRows; ++k) {
    if (result.verdicts[k] != PairVerdict::rejected) continue;
    const ImagePair& pair = database.pairs[k];
    rows.push_back(
        {database.images[pair.first].name, database.images[pair.second].name, pair.matches.size()});
  }
  return titled("Rejected pairs",
                page_table({"Image", "Other image", "Matches"}, rows,
                           std::ranges::count(result.verdicts, PairVerdict::rejected)));
}

/// The pairs as a matrix of at most so many cells a side. Each entry is [colour, row, column].
json view_graph_cells(const Database& database, const Reconstruction& result) {
  constexpr std::size_t kMostCells = 400;
  const std::size_t images = database.images.size();
  const std::size_t side = std::min(images, kMostCells);
  std::set<std::array<std::size_t, 3>> cells;
  for (std::size_t k = 0; k < database.pairs.size(); ++k) {
    const auto [low, high] = std::minmax(database.pairs[k].first, database.pairs[k].second);
    const PairVerdict verdict = result.verdicts[k];
    const std::size_t colour = verdict == PairVerdict::rejected ? 2
                               : verdict == PairVerdict::used   ? 1
                                                                : 0;
    cells.insert({colour, low * side / images, high * side / images});
  }
  return {{"images", images}, {"side", side}, {"cells", cells}};
}

}  // namespace

std::string report_page(const Database& database, const Reconstruction& result,
                        const ReportOptions& options) {
  database.validate();
  if (result.verdicts.size() != database.pairs.size()) {
    throw Error("a report needs the database that the reconstruction was made from");
  }
  const ReconstructedModel none;
  const ReconstructedModel& first = result.models.empty() ? none : result.models.front();
  const Scene& scene = first.model.scene;
  const Summary summary = summary_of(result, reprojection_errors(scene));
  json data = result.models.empty() ? page_data({}, summary, options)
                                    : page_data(first.model, scene, summary, options);
  data["before"] = data["cameras"] = nullptr;
  data["histogram"]["before"] = json::array();
  data["figures"] = {
      page_figure("Verdict",
                  std::string(result.models.empty() ? "no model" : to_string(first.verdict)),
                  "on model 0: an estimate, and no proof"),
      page_figure("Images placed",
                  fmt::format("{} of {}", database.images.size() - result.left_out.size(),
                              database.images.size()),
                  fmt::format("models: {}", result.models.size())),
      page_figure("Points", std::to_string(scene.points.size()),
                  fmt::format("{} observations in model 0", scene.observations.size())),
      page_figure("Mean error", fmt::format("{:.3f} px", first.mean_raw_error), "in raw pixels"),
      page_figure("Largest error", format_upper_bound(first.max_error) + " px", "undistorted"),
      page_figure("Proved lower bound", format_lower_bound(first.lower_bound) + " px",
                  "for these rotations, lenses and observations")};
  data["graph"] = view_graph_cells(database, result);
  data["tables"] = {doubt_table(result), model_table(result), left_out_table(database, result),
                    image_table(database, result), rejected_table(database, result)};
  return page_text(data);
}

std::string report_page(const Model& input, const AdjustResult& result,
                        const ReportOptions& options) {
  const Scene& scene = result.model.scene;
  // A new lens may have a ray for a pixel that the old one had none for, or the other way round.
  const bool is_comparable = scene.observations.size() == input.scene.observations.size();
  json data = page_data(is_comparable ? input : result.model, scene,
                        summary_of(result, reprojection_errors(scene)), options);
  data["figures"] = {
      page_figure("Cost", fmt::format("{:.7g}", result.cost),
                  fmt::format("{:.7g} before", result.initial_cost)),
      page_figure("Mean error", fmt::format("{:.4g} px", result.mean_raw_error), "in raw pixels"),
      page_figure("Largest error", fmt::format("{:.4g} px", result.max_raw_error), "in raw pixels"),
      page_figure("Steps", std::to_string(result.steps), "Levenberg-Marquardt")};
  return page_text(data);
}

std::string report_page(const AveragingResult& result, ReportOptions options) {
  const ErrorStatistics errors = error_statistics(result.errors, result.removed);
  Summary summary = summary_of(result, {errors.max});
  summary.removed = result.removed;
  options.unit = "degrees";
  json data = page_data(result.errors, summary, options);
  data["figures"] = {page_figure("Cost", format_upper_bound(result.cost), "chordal"),
                     page_figure("Proved lower bound", format_lower_bound(result.lower_bound),
                                 "none does better on the edges kept"),
                     page_figure("Median error", fmt::format("{:.4g} degrees", errors.median),
                                 fmt::format("largest {:.4g}", errors.max)),
                     page_figure("Edges", std::to_string(errors.count),
                                 fmt::format("{} removed", result.removed.size()))};
  return page_text(data);
}

}  // namespace linf
