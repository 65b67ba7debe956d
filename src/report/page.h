// The data of a report, as the page's scripts take it.
#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "linf/report.h"

namespace linf {

/// Of a table, so that the page stays quick to sort.
inline constexpr std::size_t kMaxRows = 1000;

[[nodiscard]] nlohmann::json page_data(const Model& input, const Scene& solved,
                                       const Summary& summary, const ReportOptions& options);
[[nodiscard]] nlohmann::json page_data(const std::vector<double>& errors, const Summary& summary,
                                       const ReportOptions& options);
[[nodiscard]] nlohmann::json page_table(const std::vector<std::string>& columns,
                                        nlohmann::json rows, std::size_t total);

void write_page(const std::filesystem::path& path, const nlohmann::json& data);

}  // namespace linf
