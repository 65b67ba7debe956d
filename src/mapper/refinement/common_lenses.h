// COLMAP often gives each image a camera of its own, though one lens took them all. As one lens
// they determine its principal point, and the centres come several times nearer the truth.
#pragma once

#include <vector>

#include "mapper/draft.h"
#include "refine/adjustment_plan.h"

namespace linf {

/// Which of the database's lenses are adjusted as one.
class CommonLenses {
 public:
  /// None is.
  explicit CommonLenses(std::size_t lenses);
  /// A proposal, from those that `plan` frees and one image each has: they are one if the database
  /// describes them alike and the draft's focal lengths are close.
  CommonLenses(const Database& database, const Draft& draft, const AdjustmentPlan& plan);

  bool operator==(const CommonLenses&) const = default;

  /// How many lenses another stands for.
  [[nodiscard]] std::size_t followers() const;

  /// Gives each camera the lens that stands for its own.
  void join(Draft& draft) const;
  /// Gives each camera its own again, with the terms of the one that it had.
  static void part(const Database& database, Draft& draft);

 private:
  std::vector<int> leaders_;
};

}  // namespace linf
