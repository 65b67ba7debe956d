#include "base/deadline.h"

#include <utility>

namespace linf {

Deadline& Deadline::never() {
  static Deadline deadline;
  return deadline;
}

double Deadline::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

bool Deadline::check(double pause) noexcept {
  if (reason_ != Status::not_solved) return true;
  if (!time_limit_ && !callback_) return false;
  const double now = seconds();
  if (time_limit_ && now >= *time_limit_) {
    reason_ = Status::time_limit;
  } else if (callback_ && std::this_thread::get_id() == owner_ && now >= shown_.seconds + pause) {
    shown_ = {shown_.lower_bound, shown_.max_error, now,
              subproblems_,       newton_steps_,    std::move(shown_.stage)};
    try {
      if (!callback_(shown_)) reason_ = Status::cancelled;
    } catch (...) {
      thrown_ = std::current_exception();
      reason_ = Status::cancelled;
    }
  }
  return reason_ != Status::not_solved;
}

bool Deadline::expired() {
  const bool is_over = check(0);
  if (is_over && std::this_thread::get_id() == owner_ && thrown_) {
    std::rethrow_exception(std::exchange(thrown_, nullptr));
  }
  return is_over;
}

bool Deadline::poll() noexcept {
  // Often enough for a live display, and too rare for an interpreter's callback to cost anything.
  constexpr double kSecondsBetweenCallbacks = 0.05;
  return check(kSecondsBetweenCallbacks);
}

void Deadline::show_bracket(double lower_bound, double max_error) {
  if (!callback_ || std::this_thread::get_id() != owner_) return;
  shown_.lower_bound = lower_bound;
  shown_.max_error = max_error;
}

void Deadline::show_stage(std::string stage) { shown_.stage = std::move(stage); }

void Deadline::count(int subproblems, int newton_steps) {
  if (!callback_) return;
  subproblems_ += subproblems;
  newton_steps_ += newton_steps;
}

}  // namespace linf
