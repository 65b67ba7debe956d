// Flags from the table of options, and a few that several commands share.
#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "command.h"
#include "option_table.h"

namespace linf::cli {

/// "X,Y" and "WxH".
void parse(const std::string& text, Eigen::Vector2d& point);
void parse(const std::string& text, ImageSize& size);

/// Declares a flag for each row that it is shown. The help ends with what the field holds by then,
/// which is its default.
struct FlagTable {
  Flags& flags;
  /// If not empty, just these rows, under the heading that is open.
  std::vector<std::string_view> only;
  /// What errors are measured in, where the table says PX.
  std::string_view error_name = "PX";

  void operator()(bindings::Heading heading) const;
  void operator()(std::string_view name, bool& truth, bindings::Switch row) const;
  void operator()(std::string_view /*name*/, const auto& /*value*/,
                  bindings::Keyword /*row*/) const {}
  template <typename T>
  void operator()(std::string_view name, T& value, bindings::Setting row) const {
    declare(name, row, shown(value), [&value](const std::string& text) { set(text, value); });
  }

  void declare(std::string_view name, bindings::Setting row, const std::string& default_value,
               const Flags::Setter& setter) const;

  template <typename T>
  static void set(const std::string& text, T& value) {
    if constexpr (requires { value.has_value(); }) {
      set(text, value.emplace());
    } else if constexpr (std::is_enum_v<T>) {
      bindings::parse_name(text, value);
    } else if constexpr (std::is_same_v<T, std::string>) {
      value = text;
    } else {
      parse(text, value);
    }
  }

  template <typename T>
  static std::string shown(const T& value) {
    if constexpr (requires { value.has_value(); }) {
      return value ? shown(*value) : "";
    } else if constexpr (std::is_enum_v<T>) {
      return std::string(to_string(value));
    } else if constexpr (std::is_same_v<T, bool>) {
      return value ? "yes" : "no";
    } else if constexpr (std::is_arithmetic_v<T> || std::is_same_v<T, std::string>) {
      return fmt::format("{}", value);
    } else {
      return "";
    }
  }
};

template <typename AnyOptions>
void declare_table(Flags& flags, AnyOptions& options, std::vector<std::string_view> only = {}) {
  const FlagTable table{flags, std::move(only)};
  bindings::fields(table, options);
}

void declare_norm(Flags& flags, Norm& norm);
void declare_certificate(Flags& flags, std::optional<Path>& path);
void declare_report(Flags& flags, std::optional<Path>& path);
void declare_search(Flags& flags, Options& options);
/// All of linf::Options. `unit` is that of the errors.
void declare_options(Flags& flags, Options& options, const std::string& unit);

}  // namespace linf::cli
