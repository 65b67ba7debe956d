// The frame that boxes are drawn in, and a reconstruction there that fits within the noise.
#pragma once

#include <optional>
#include <string>

#include "base/deadline.h"
#include "linf/bounds.h"

namespace linf {

/// What fixes shift and scale, as far as anything does.
struct BoxFrame {
  KnownPositions known;
  std::optional<Gauge> gauge;
  /// A sentence on any assumption that was added to the user's, or empty.
  std::string warning;
};

/// Throws an Error if the gauge that is wanted, or needed, cannot be had.
[[nodiscard]] BoxFrame choose_frame(const Scene& scene, const KnownPositions& known,
                                    std::optional<Gauge> wanted, const Naming& naming);

/// A result without boxes. Its status is optimal if its scene fits with room to spare, and
/// otherwise says why none was found.
[[nodiscard]] BoundsResult fit_within(double noise, const Scene& scene, const BoxFrame& frame,
                                      const Options& options, Deadline& deadline);

}  // namespace linf
