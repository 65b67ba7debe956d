// The Gaussian scale space of an image, and the extrema of its differences.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/os/memory.h"
#include "base/raster.h"

namespace linf::features {

inline constexpr int kLevelsPerOctave = 3;
/// The blur of an octave's first level, in its own pixels. Lowe has 1.6, on a doubled image.
/// This finds as many good features in half the pixels.
constexpr float kBaseBlur = 1.2F;

/// The pixel (x, y) of octave o is the pixel (x, y) 2^o of the first.
struct Octave {
  int width = 0;
  int height = 0;
  int stride = 0;
  /// Where its first level starts in ScaleSpace::samples.
  std::size_t start = 0;

  [[nodiscard]] std::size_t level_start(int level) const {
    return start + static_cast<std::size_t>(level) * height * stride;
  }
};

/// In its octave's pixels, with the centre of the first at (0, 0).
struct Extremum {
  float x = 0;
  float y = 0;
  /// The deviation of the blur.
  float scale = 0;
  /// The difference of Gaussians, in grey levels. It is negative for a bright blob.
  float contrast = 0;
  int octave = 0;
  /// The lower Gaussian of the difference: 1 to kLevelsPerOctave.
  int level = 0;
};

struct ScaleSpace {
  std::vector<Octave> octaves;
  /// The first kLevelsPerOctave levels of each octave, in fixed point, and room to work.
  LargeVector<std::int16_t> samples;
};

/// Fills `space` from a grey image, resampled to the given size. The extrema come by octave, and
/// within one roughly by row.
[[nodiscard]] std::vector<Extremum> find_extrema(const Raster& image, int width, int height,
                                                 ScaleSpace& space);

}  // namespace linf::features
