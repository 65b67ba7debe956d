#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

namespace linf {

/// Wall time since construction.
class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  /// What is left of a time limit.
  [[nodiscard]] std::optional<double> remaining(std::optional<double> limit) const {
    if (!limit) return std::nullopt;
    return std::max(0.0, *limit - seconds());
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace linf
