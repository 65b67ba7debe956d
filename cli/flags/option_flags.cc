#include "flags/option_flags.h"

#include <algorithm>

#include "linf/error.h"

namespace linf::cli {
namespace {

/// With the 30 columns of the flag, a line of help has 100.
constexpr std::size_t kHelpWidth = 70;

template <typename Number>
void parse_pair(const std::string& text, std::string_view form, Number& first, Number& second) {
  std::string list = text;
  std::ranges::replace_if(
      list, [](char c) { return c == 'x' || c == 'X'; }, ',');
  const std::vector<std::string> items = split_list(list);
  if (items.size() != 2) throw Error(fmt::format("expected {}, not '{}'", form, text));
  parse(items[0], first);
  parse(items[1], second);
}

bool has_row(const FlagTable& table, std::string_view name) {
  return table.only.empty() || std::ranges::find(table.only, name) != table.only.end();
}

}  // namespace

void parse(const std::string& text, Eigen::Vector2d& point) {
  parse_pair(text, "X,Y", point.x(), point.y());
}

void parse(const std::string& text, ImageSize& size) {
  parse_pair(text, "WxH", size.width, size.height);
}

void FlagTable::operator()(bindings::Heading heading) const {
  if (only.empty()) flags.group(std::string(heading.text));
}

void FlagTable::operator()(std::string_view name, bool& truth, bindings::Switch row) const {
  if (!has_row(*this, name)) return;
  flags.toggle(std::string(row.flag), bindings::wrapped(row.help, kHelpWidth),
               [&truth, turned = !truth] { truth = turned; });
}

void FlagTable::declare(std::string_view name, bindings::Setting row,
                        const std::string& default_value, const Flags::Setter& setter) const {
  if (!has_row(*this, name)) return;
  std::string flag = row.flag.empty() ? fmt::format("--{}", name) : std::string(row.flag);
  std::ranges::replace(flag, '_', '-');
  std::string help(row.help);
  if (!default_value.empty()) help += fmt::format(" [{}]", default_value);
  flags.option(flag, std::string(row.value_name == "PX" ? error_name : row.value_name),
               bindings::wrapped(help, kHelpWidth), setter);
}

void declare_norm(Flags& flags, Norm& norm) {
  const FlagTable table{flags};
  bindings::norm_field(table, norm);
}

void declare_certificate(Flags& flags, std::optional<Path>& path) {
  flags.value("--certificate", "FILE", path, "Write the proofs, for 'linf verify'");
}

void declare_report(Flags& flags, std::optional<Path>& path) {
  flags.value("--report", "FILE.html", path, "Write a visual report that needs no network");
}

void declare_search(Flags& flags, Options& options) {
  SearchOptions& search = options.search;
  flags.group("Search, for the named algorithms");
  // Flags apply in the order of their declaration, so those of the table override this one.
  flags.toggle("--paper-settings", "Start at 50 in [0, 100], with eps1 0.01 and sigma 1e6",
               [&search] { search = SearchOptions::paper(); });
  declare_table(flags, search);
}

void declare_options(Flags& flags, Options& options, const std::string& unit) {
  const FlagTable table{flags, {}, unit == "px" ? "PX" : "DEGREES"};
  bindings::fields(table, options);
  declare_search(flags, options);
}

}  // namespace linf::cli
