#include "output/labels.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "linf/error.h"

namespace linf::cli {

std::vector<int> rows_with_label(const Matches& matches, std::optional<int> label,
                                 const Path& input) {
  std::vector<int> rows;
  for (int k = 0; k < matches.first.rows(); ++k) {
    if (!label || (!matches.labels.empty() && matches.labels[k] == *label)) rows.push_back(k);
  }
  if (label && rows.empty()) {
    throw Error(fmt::format("{}: no match has the label {}", input.string(), *label));
  }
  return rows;
}

void remove_other_rows(const Matches& matches, const std::vector<int>& rows,
                       Certificate& certificate) {
  std::set<int> removed(certificate.removed.begin(), certificate.removed.end());
  for (int k = 0; k < matches.first.rows(); ++k) {
    if (!std::ranges::binary_search(rows, k)) removed.insert(k);
  }
  certificate.removed.assign(removed.begin(), removed.end());
}

}  // namespace linf::cli
