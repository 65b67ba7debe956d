#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <limits>
#include <optional>
#include <thread>

#include "linf/options.h"
#include "linf/summary.h"

namespace linf {

/// The clock, the time limit and the progress callback of one public call. Everything that the call
/// runs shares it, on any thread; only the thread that made it calls the callback.
class Deadline {
 public:
  /// A clock with no time limit and no callback.
  Deadline() = default;
  explicit Deadline(const Options& options)
      : time_limit_(options.time_limit), callback_(options.progress) {}

  /// For work that is too short to be worth stopping.
  [[nodiscard]] static Deadline& never();

  /// Wall time since construction.
  [[nodiscard]] double seconds() const;

  /// Asks the clock and the callback. Once true, always true.
  [[nodiscard]] bool expired();
  /// As expired(), for inner loops: the callback is asked only now and then, and what it throws is
  /// held back until the next expired().
  [[nodiscard]] bool poll() noexcept;
  /// time_limit or cancelled once expired, and not_solved before.
  [[nodiscard]] Status reason() const { return reason_; }

  /// These set what the callback is told. Call them only from the thread that made the Deadline.
  void show_bracket(double lower_bound, double max_error);
  void show_stage(std::string stage);
  void count(int subproblems, int newton_steps);

 private:
  /// Asks the callback unless it was asked less than `pause` seconds ago.
  bool check(double pause) noexcept;

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::thread::id owner_ = std::this_thread::get_id();
  std::optional<double> time_limit_;
  std::function<bool(const Progress&)> callback_;
  std::atomic<Status> reason_ = Status::not_solved;
  std::atomic<int> subproblems_ = 0;
  std::atomic<int> newton_steps_ = 0;
  Progress shown_{.max_error = std::numeric_limits<double>::infinity()};
  std::exception_ptr thrown_;
};

}  // namespace linf
