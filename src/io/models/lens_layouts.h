// The lens models of each format: which terms it stores, in its order.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "linf/model.h"
#include "scene/lens.h"

namespace linf::io {

struct LensLayout {
  std::string_view name;
  Projection projection = Projection::pinhole;
  std::vector<Term> terms;
  /// What COLMAP calls them, for messages.
  std::string_view parameters{};

  /// A spherical lens stores its image's size in place of terms.
  [[nodiscard]] std::size_t parameter_count() const {
    return projection == Projection::spherical ? 2 : terms.size();
  }
  [[nodiscard]] Lens lens_from(std::span<const double> values) const;
  /// Whether nothing is lost in storing the lens this way.
  [[nodiscard]] bool holds(const Lens& lens) const;
};

/// For COLMAP, in the order of its model ids, which is that of their age.
std::span<const LensLayout> lens_layouts(Format format);

/// The lens of an image that spans 360 degrees across `width` and 180 across `height`.
Lens spherical_lens(double width, double height);

}  // namespace linf::io
