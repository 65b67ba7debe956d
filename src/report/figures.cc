// Error statistics and rounded bounds, as the command line, the bindings and the report show them.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/decimal.h"
#include "linf/error.h"
#include "linf/report.h"
#include "report/kept.h"

namespace linf {
namespace {

constexpr int kDigits = 7;

double parse(const std::string& text) {
  double value = std::numeric_limits<double>::infinity();  // Stays so if the text overflows.
  read_decimal(text.data(), text.data() + text.size(), value);
  return value;
}

// Cuts the exact decimal expansion of a double, which has at most 767 significant digits.
std::string format_rounded(double value, bool up) {
  if (!std::isfinite(value) || value == 0) return fmt::format("{}", value);
  if (value < 0) return "-" + format_rounded(-value, !up);
  const std::string exact = fmt::format("{:.766e}", value);
  const std::size_t exponent_at = exact.find('e');
  const bool inexact = exact.find_first_not_of('0', kDigits + 1) < exponent_at;
  const int digits = std::stoi(exact[0] + exact.substr(2, kDigits - 1)) + (up && inexact ? 1 : 0);
  const int exponent = std::stoi(exact.substr(exponent_at + 1)) - (kDigits - 1);
  return fmt::format("{:.{}g}", parse(fmt::format("{}e{}", digits, exponent)), kDigits);
}

}  // namespace

std::vector<bool> kept_mask(std::size_t count, const std::vector<int>& removed) {
  std::vector<bool> kept(count, true);
  for (const int index : removed) {
    if (index < 0 || static_cast<std::size_t>(index) >= count) {
      throw Error(fmt::format("removed names observation {}, but there are {}", index, count));
    }
    kept[index] = false;
  }
  return kept;
}

ErrorStatistics error_statistics(const std::vector<double>& errors,
                                 const std::vector<int>& removed) {
  const std::vector<bool> kept = kept_mask(errors.size(), removed);
  std::vector<double> values;
  double squares = 0;
  for (std::size_t k = 0; k < errors.size(); ++k) {
    if (!kept[k] || std::isnan(errors[k])) continue;
    values.push_back(errors[k]);
    squares += errors[k] * errors[k];
  }
  if (values.empty()) return {};
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  const double below = values.size() % 2 == 0 ? *std::max_element(values.begin(), middle) : *middle;
  return {.count = static_cast<int>(values.size()),
          .median = (below + *middle) / 2,
          .rms = std::sqrt(squares / static_cast<double>(values.size())),
          .max = *std::max_element(middle, values.end())};
}

std::string format_lower_bound(double value) { return format_rounded(value, /*up=*/false); }
std::string format_upper_bound(double value) { return format_rounded(value, /*up=*/true); }

}  // namespace linf
