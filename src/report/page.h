// The data of a report, as the page's scripts take it.
#pragma once

#include <functional>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "linf/report.h"
#include "report/scene_view.h"

namespace linf {

/// The most rows in a table, so that the page stays quick to sort.
inline constexpr std::size_t kMaxRows = 1000;

/// Gives the boxes of the 3D view, in its frame.
using BoxDrawer = std::function<nlohmann::json(const SceneView&)>;

[[nodiscard]] nlohmann::json page_data(const Model& input, const Scene& solved,
                                       const Summary& summary, const ReportOptions& options,
                                       const BoxDrawer& draw_boxes = {});
[[nodiscard]] nlohmann::json page_data(const std::vector<double>& errors, const Summary& summary,
                                       const ReportOptions& options);
[[nodiscard]] nlohmann::json page_table(const std::vector<std::string>& columns,
                                        nlohmann::json rows, std::size_t total);
[[nodiscard]] nlohmann::json titled(std::string_view title, nlohmann::json table);
[[nodiscard]] nlohmann::json page_figure(std::string_view name, const std::string& value,
                                         std::string_view detail);

/// Names an image or a point by the model's ids and names, where it has them.
[[nodiscard]] std::string image_text(const Model& model, int camera);
[[nodiscard]] std::string point_text(const Model& model, int point);

[[nodiscard]] std::string page_text(const nlohmann::json& data);

}  // namespace linf
