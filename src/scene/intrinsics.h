// The lens models of each format, and the way between Intrinsics and a Lens.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "linf/model.h"
#include "scene/lens.h"

namespace linf {

/// A lens model: which terms it has, in its order.
struct LensLayout {
  /// COLMAP's name, or "format:name" for another format's.
  std::string_view name;
  Projection projection = Projection::pinhole;
  std::vector<Term> terms;
  /// The names of the parameters, for messages.
  std::string_view parameters{};

  /// A spherical lens has its image's size in place of terms.
  [[nodiscard]] std::size_t parameter_count() const {
    return projection == Projection::spherical ? 2 : terms.size();
  }
  [[nodiscard]] std::string_view name_in_file() const { return name.substr(name.find(':') + 1); }
  /// Whether nothing is lost in storing the lens this way.
  [[nodiscard]] bool holds(const Lens& lens) const;
};

/// Oldest first. For COLMAP the index is its model id.
[[nodiscard]] std::span<const LensLayout> lens_layouts(Format format);
/// Among a format's layouts, or -1.
[[nodiscard]] int layout_index(Format format, std::string_view name);
/// The first that holds the lens, which the most programs can read; or null.
[[nodiscard]] const LensLayout* oldest_layout(Format format, const Lens& lens);

/// The lens of an image that spans 360 degrees across `width` and 180 across `height`.
[[nodiscard]] Lens spherical_lens(double width, double height);

/// Why these are no lens, or nothing. The image size may be unknown.
[[nodiscard]] std::string defect_of(const Intrinsics& intrinsics);

/// These throw an Error if the model is unknown, or has another number of parameters.
[[nodiscard]] const LensLayout& layout_of(const Intrinsics& intrinsics);
[[nodiscard]] Lens lens_of(const Intrinsics& intrinsics);
[[nodiscard]] std::span<const Term> terms_of(const Intrinsics& intrinsics);
/// With the parameters of `lens`, in the same model or in a new one.
[[nodiscard]] Intrinsics with_lens(Intrinsics intrinsics, const Lens& lens);
[[nodiscard]] Intrinsics with_lens(Intrinsics intrinsics, const LensLayout& layout,
                                   const Lens& lens);

}  // namespace linf
