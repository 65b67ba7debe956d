#include "output/comparison.h"

#include <fmt/format.h>

#include <algorithm>

#include "linf/model.h"
#include "linf/report.h"

namespace linf::cli {
namespace {

std::string seconds_cell(const Summary& run) {
  return failed(run) ? "f" : fmt::format("{:.3f}", run.seconds);
}

std::string cost_cell(const Summary& run) {
  if (failed(run)) return "f";
  const std::string safeguards =
      run.safeguard_steps > 0 ? fmt::format("; {}", run.safeguard_steps) : "";
  return fmt::format("{} ({}{})", seconds_cell(run), run.subproblems, safeguards);
}

std::string error_cell(const Summary& run) { return format_upper_bound(run.max_error); }

std::string markdown_text(const std::string& text) {
  std::string escaped;
  for (const char c : printable(text)) {
    if (std::string_view("\\|*_`<>[]&").find(c) != std::string_view::npos) escaped += '\\';
    escaped += c;
  }
  return escaped;
}

// A row per input and a column per algorithm, as in the paper.
std::string markdown_table(const std::vector<const Comparison*>& rows,
                           std::string (*cell)(const Summary&)) {
  std::string text = "| Input | Images | Points | Observations |";
  std::string rule = "\n|---|--:|--:|--:|";
  for (const Summary& run : rows.front()->runs) {
    text += fmt::format(" {} |", to_string(run.algorithm));
    rule += "--:|";
  }
  text += rule;
  for (const Comparison* row : rows) {
    text += fmt::format("\n| {} | {} | {} | {} |", markdown_text(row->input), row->cameras,
                        row->points, row->observations);
    for (const Summary& run : row->runs) text += fmt::format(" {} |", cell(run));
  }
  return text + "\n";
}

Json to_json(const std::vector<TraceEntry>& trace) {
  std::vector<Json> entries;
  entries.reserve(trace.size());
  for (const TraceEntry& entry : trace) {
    entries.push_back(Json::object({{"gamma", entry.gamma},
                                    {"w", entry.w},
                                    {"finished", entry.finished},
                                    {"lower_bound", entry.lower_bound},
                                    {"max_error", entry.max_error},
                                    {"newton_steps", entry.newton_steps},
                                    {"seconds", entry.seconds}}));
  }
  return entries;
}

}  // namespace

bool failed(const Summary& run) {
  return run.status != Status::optimal && run.status != Status::stopping_rule;
}

std::string to_table(const std::vector<Comparison>& comparisons) {
  constexpr const char* kRow = "{:<20} {:>8} {:>11} {:>10} {:>6} {:>11} {:>10}  {}\n";
  std::string text;
  for (const Comparison& on : comparisons) {
    text += fmt::format("{}{}, {}: {} images, {} points, {} observations\n",
                        text.empty() ? "" : "\n", printable(on.input), to_string(on.norm),
                        on.cameras, on.points, on.observations);
    text += fmt::format(kRow, "algorithm", "seconds", "subproblems", "safeguards", "Newton",
                        "lower bound", "max error", "status");
    for (const Summary& run : on.runs) {
      text +=
          fmt::format(kRow, to_string(run.algorithm), seconds_cell(run), run.subproblems,
                      run.safeguard_steps, run.newton_steps, format_lower_bound(run.lower_bound),
                      error_cell(run), to_string(run.status));
    }
  }
  return text;
}

std::string to_markdown(const std::vector<Comparison>& comparisons) {
  std::string text;
  for (const Norm norm : {Norm::l1, Norm::l2, Norm::box}) {
    std::vector<const Comparison*> rows;
    for (const Comparison& on : comparisons) {
      if (on.norm == norm) rows.push_back(&on);
    }
    if (rows.empty()) continue;
    text += fmt::format(
        "{0}`{1}`: seconds (subproblems; safeguard steps, if any). f is a failure.\n\n{2}\n"
        "`{1}`: the largest error reached, in pixels.\n\n{3}",
        text.empty() ? "" : "\n", to_string(norm), markdown_table(rows, cost_cell),
        markdown_table(rows, error_cell));
  }
  return text;
}

std::string to_csv(const std::vector<Comparison>& comparisons) {
  std::string text =
      "input,cameras,points,observations,norm,algorithm,status,seconds,subproblems,"
      "safeguard_steps,newton_steps,lower_bound,max_error\n";
  for (const Comparison& on : comparisons) {
    for (const Summary& run : on.runs) {
      text +=
          fmt::format("{},{},{},{},{},{},{},{},{},{},{},{},{}\n", csv_field(on.input), on.cameras,
                      on.points, on.observations, to_string(on.norm), to_string(run.algorithm),
                      to_string(run.status), run.seconds, run.subproblems, run.safeguard_steps,
                      run.newton_steps, run.lower_bound, run.max_error);
    }
  }
  return text;
}

Json to_json(const std::vector<Comparison>& comparisons) {
  std::vector<Json> runs;
  for (const Comparison& on : comparisons) {
    for (const Summary& run : on.runs) {
      runs.push_back(Json::object({{"input", on.input},
                                   {"cameras", on.cameras},
                                   {"points", on.points},
                                   {"observations", on.observations}}));
      add_summary(runs.back(), run);
      runs.back().update({{"warnings", run.warnings}, {"trace", to_json(run.trace)}});
    }
  }
  return runs;
}

}  // namespace linf::cli
