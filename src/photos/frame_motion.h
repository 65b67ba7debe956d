// Cheap measures of a video's frames: how sharp one is, and how far the view moves between two.
#pragma once

#include "base/raster.h"

namespace linf::photos {

class FrameSummary {
 public:
  /// motion_to() gives at most this, which also stands for frames that have little in common.
  static constexpr double kMostMotion = 0.125;

  explicit FrameSummary(const Raster& frame);

  /// The mean squared Laplacian. It compares frames that show much the same.
  [[nodiscard]] double sharpness() const { return sharpness_; }
  /// False for a frame of one colour, such as a black leader.
  [[nodiscard]] bool has_texture() const { return !patches_.empty(); }
  /// How far the faster parts of the image have moved, as a fraction of its longer side.
  [[nodiscard]] double motion_to(const FrameSummary& other) const;

 private:
  struct Patch {
    int x = 0;
    int y = 0;
    /// Its sum of absolute differences from a flat patch.
    int contrast = 0;
  };

  double sharpness_ = 0;
  /// A thumbnail less its local mean, so that a change of exposure hardly shows.
  Raster detail_;
  std::vector<Patch> patches_;
};

}  // namespace linf::photos
