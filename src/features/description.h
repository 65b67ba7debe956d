// The orientations and the descriptors of extrema.
#pragma once

#include <span>
#include <vector>

#include "features/scale_space.h"
#include "features/sift.h"

namespace linf::features {

struct OrientedExtremum {
  Extremum extremum;
  /// In radians, from +x towards +y.
  float orientation = 0;
};

struct DescribedExtrema {
  std::vector<OrientedExtremum> extrema;
  std::vector<Descriptor> descriptors;
};

/// Each extremum with the main direction of the gradients around it, and again if a second is
/// nearly as strong. They keep their order, which should be by octave and by row.
[[nodiscard]] DescribedExtrema describe_extrema(const ScaleSpace& space,
                                                std::span<const Extremum> extrema);

}  // namespace linf::features
