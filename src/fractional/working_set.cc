// The working set of a program with no structure: the same variables, and some of the ratios.
#include "fractional/working_set.h"

#include <algorithm>
#include <cmath>

#include "base/norms.h"

namespace linf {
namespace {

class RatioWorkingSet final : public WorkingSet {
 public:
  explicit RatioWorkingSet(Program& whole)
      : whole_(whole), batch_(4 * whole.variables() + 32), is_member_(whole.ratios()) {
    if (whole.ratios() < 8 * batch_) return;
    for (std::size_t i = 0; i < batch_; ++i) add(static_cast<int>(i * whole.ratios() / batch_));
    part_ = whole.restricted(ratios_);
  }

  Program& program() override { return part_ ? *part_ : whole_; }
  [[nodiscard]] std::span<const int> ratios() const override { return ratios_; }

  Extension extend(std::span<const double> x, double goal) override {
    const Evaluation at = whole_.evaluate(x);
    const DepthRange range = whole_.depth_range();
    violators_.clear();
    for (std::size_t k = 0; part_ && k < at.errors.size(); ++k) {
      const bool out_of_range = at.depths[k] < range.min || at.depths[k] > range.max;
      const double error = out_of_range && std::isinf(at.max_error) ? kInfinity : at.errors[k];
      if (!is_member_[k] && error > goal) violators_.emplace_back(-error, static_cast<int>(k));
    }
    x_.assign(x.begin(), x.end());
    return {x_, at.max_error, violators_.size()};
  }

  [[nodiscard]] std::vector<double> last_point() const override { return x_; }

  void grow() override {
    if (violators_.empty()) return;
    std::ranges::sort(violators_);
    violators_.resize(std::min(violators_.size(), std::max(batch_, ratios_.size() / 2)));
    for (const auto& violator : violators_) add(violator.second);
    violators_.clear();
    part_ = whole_.restricted(ratios_);
  }

 private:
  void add(int ratio) {
    ratios_.push_back(ratio);
    is_member_[ratio] = true;
  }

  Program& whole_;
  std::size_t batch_;
  std::vector<bool> is_member_;
  std::vector<int> ratios_;
  std::unique_ptr<Program> part_;
  std::vector<double> x_;
  std::vector<std::pair<double, int>> violators_;
};

}  // namespace

std::unique_ptr<WorkingSet> Program::working_set() {
  return std::make_unique<RatioWorkingSet>(*this);
}

}  // namespace linf
