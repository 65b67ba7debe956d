#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "linf/options.h"

namespace linf::cli {

/// Watches a solve. From the first Monitor on, Ctrl-C asks the solve to stop with its best answer,
/// and a later Ctrl-C ends the program. On a terminal, the bracket or the stage is shown live.
class Monitor {
 public:
  explicit Monitor(bool quiet, std::string label = "", std::string unit = "");
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;
  ~Monitor();

  /// The options with a progress callback, which must not outlive this.
  template <typename AnyOptions>
  [[nodiscard]] AnyOptions watch(AnyOptions options) {
    options.progress = [this](const Progress& progress) {
      if (live_) draw(progress);
      return !interrupted();
    };
    return options;
  }

  [[nodiscard]] static bool interrupted();

 private:
  void draw(const Progress& progress);
  /// With a bar and the time left, where the stage counts its items.
  [[nodiscard]] std::string stage_line(const Progress& progress) const;

  bool live_;
  std::string label_;
  std::string unit_;
  std::optional<std::chrono::steady_clock::time_point> drawn_at_;
  /// The stage that is being counted, and when it began.
  std::string stage_;
  double stage_start_ = 0;
};

}  // namespace linf::cli
