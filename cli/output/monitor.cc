#include "output/monitor.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <csignal>
#include <cstdio>

#include "linf/report.h"
#include "system.h"

namespace linf::cli {
namespace {

constexpr const char* kEraseLine = "\r\x1b[K";

// The clock's seconds at the first signal; negative before it.
std::atomic<double> interrupted_at{-1};

void on_signal(int signal) {
  const auto clock = std::chrono::steady_clock::now().time_since_epoch();
  const double now = std::chrono::duration<double>(clock).count();
  double first = -1;
  // Tools such as timeout send one request twice, to the process and to its group.
  constexpr double kSameRequestSeconds = 0.5;
  if (!interrupted_at.compare_exchange_strong(first, now) && now - first > kSameRequestSeconds) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }
}

// A bar for the relative gap between the bounds, on a logarithmic scale from 1 to a millionth.
std::string bar(const Progress& progress) {
  constexpr int kHalfWidth = 8;
  const double gap = progress.max_error > 0 ? 1 - progress.lower_bound / progress.max_error : 0;
  const double open = gap > 1e-6 ? 1 + std::log10(gap) / 6 : 0;
  const auto half = static_cast<std::size_t>(std::lround(kHalfWidth * std::min(open, 1.0)));
  return fmt::format("{:^{}}", "[" + std::string(2 * half, '=') + "]", 2 * kHalfWidth + 2);
}

}  // namespace

Monitor::Monitor(bool quiet, std::string label, std::string unit)
    : live_(!quiet && on_terminal()), label_(std::move(label)), unit_(std::move(unit)) {
  std::signal(SIGINT, on_signal);
  std::signal(SIGTERM, on_signal);
}

Monitor::~Monitor() {
  if (drawn_at_) std::fputs(kEraseLine, stderr);
}

bool Monitor::interrupted() { return interrupted_at >= 0; }

std::string Monitor::stage_line(const Progress& progress) const {
  if (progress.done == 0 || progress.total == 0)
    return fmt::format("{}: {:.1f} s", progress.stage, progress.seconds);
  constexpr std::size_t kWidth = 20;
  const double seconds_each = (progress.seconds - stage_start_) / progress.done;
  return fmt::format("{} [{:<{}}] {} of {}, {:.0f} s left", progress.stage,
                     std::string(kWidth * progress.done / progress.total, '='), kWidth,
                     progress.done, progress.total,
                     std::ceil(seconds_each * (progress.total - progress.done)));
}

void Monitor::draw(const Progress& progress) {
  if (progress.stage != stage_) {
    stage_ = progress.stage;
    stage_start_ = progress.seconds;
  }
  const auto now = std::chrono::steady_clock::now();
  constexpr std::chrono::milliseconds kFrame(50);  // Smooth to the eye, and cheap over ssh.
  if (drawn_at_ && now - *drawn_at_ < kFrame) return;
  drawn_at_ = now;
  const std::string line = !progress.stage.empty()
                               ? stage_line(progress)
                               : fmt::format("{} {:>9} {} {:<9} {}  step {}, {:.1f} s", label_,
                                             format_lower_bound(progress.lower_bound),
                                             bar(progress), format_upper_bound(progress.max_error),
                                             unit_, progress.newton_steps, progress.seconds);
  // A line that wraps could not be erased.
  fmt::print(stderr, "{}{}", kEraseLine, line.substr(0, terminal_width() - 1));
}

}  // namespace linf::cli
