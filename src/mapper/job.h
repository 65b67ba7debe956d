// What the stages of one public call share.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "base/deadline.h"
#include "mapper/draft.h"
#include "mapper/known/anchors.h"

namespace linf {

/// It borrows its arguments, and checks them.
class Job {
 public:
  Job(const Database& input, const ReconstructOptions& settings);

  /// Ends the stage before. The times of stages with one name add up.
  void begin(const std::string& stage);
  [[nodiscard]] std::vector<StageTime> stage_times();
  /// The one in which the deadline passed, or else the last.
  [[nodiscard]] const std::string& stage() const { return stage_; }

  /// Whether the options allow an image.
  [[nodiscard]] bool selects(int image) const { return is_selected_[image]; }
  [[nodiscard]] bool is_usable(const ImagePair& pair) const;

  const Database& database;
  const ReconstructOptions& options;
  Deadline deadline;
  Anchors anchors;
  std::vector<std::string> warnings;
  /// The pairs that a finished model contradicts.
  std::set<const ImagePair*> rejected;
  /// A bound lay above an error, which is a defect.
  bool has_false_bound = false;

 private:
  std::vector<bool> is_selected_;
  std::string stage_;
  double stage_start_ = 0;
  std::vector<StageTime> times_;
};

}  // namespace linf
