// Bare 3x4 matrices may be skewed, or see a mirrored world, which no lens and pose can express.
#pragma once

#include <vector>

#include "linf/scene.h"

namespace linf {

/// It shears each image to square its axes, and reflects a mirrored world through its origin.
class Straightening {
 public:
  explicit Straightening(const Scene& scene);

  /// Whether errors in the straightened scene differ visibly from the true ones.
  [[nodiscard]] bool shears() const;
  void apply(Scene& scene) const { transform(1, scene); }
  void undo(Scene& scene) const { transform(-1, scene); }

 private:
  void transform(double way, Scene& scene) const;

  /// Of each camera: the part of a pixel's row that is taken from its column.
  std::vector<double> shears_;
  bool is_mirrored_ = false;
};

}  // namespace linf
