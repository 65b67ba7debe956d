#include "io/models/lens_layouts.h"

#include <numbers>

namespace linf::io {

Lens LensLayout::lens_from(std::span<const double> values) const {
  if (projection == Projection::spherical) return spherical_lens(values[0], values[1]);
  Lens lens{projection};
  for (std::size_t i = 0; i < terms.size(); ++i) lens.set(terms[i], values[i]);
  return lens;
}

bool LensLayout::holds(const Lens& lens) const {
  if (projection == Projection::spherical) {
    return lens == spherical_lens(2 * lens[Term::cx], 2 * lens[Term::cy]);
  }
  Lens stored{projection};
  for (const Term term : terms) stored.set(term, lens[term]);
  const bool both_plain = !lens.distorts() && !stored.is_wide();
  return stored.terms == lens.terms && (projection == lens.projection || both_plain);
}

std::span<const LensLayout> lens_layouts(Format format) {
  using enum Term;
  using enum Projection;
  static const std::vector<LensLayout> kColmap{
      {"SIMPLE_PINHOLE", pinhole, {f, cx, cy}, "f, cx, cy"},
      {"PINHOLE", pinhole, {fx, fy, cx, cy}, "fx, fy, cx, cy"},
      {"SIMPLE_RADIAL", pinhole, {f, cx, cy, k1}, "f, cx, cy, k"},
      {"RADIAL", pinhole, {f, cx, cy, k1, k2}, "f, cx, cy, k1, k2"},
      {"OPENCV", pinhole, {fx, fy, cx, cy, k1, k2, p1, p2}, "fx, fy, cx, cy, k1, k2, p1, p2"},
      {"OPENCV_FISHEYE",
       fisheye,
       {fx, fy, cx, cy, k1, k2, k3, k4},
       "fx, fy, cx, cy, k1, k2, k3, k4"},
      {"FULL_OPENCV",
       pinhole,
       {fx, fy, cx, cy, k1, k2, p1, p2, k3, d1, d2, d3},
       "fx, fy, cx, cy, k1, k2, p1, p2, k3, k4, k5, k6"},
      {"FOV", field_of_view, {fx, fy, cx, cy, a}, "fx, fy, cx, cy, omega"},
      {"SIMPLE_RADIAL_FISHEYE", fisheye, {f, cx, cy, k1}, "f, cx, cy, k"},
      {"RADIAL_FISHEYE", fisheye, {f, cx, cy, k1, k2}, "f, cx, cy, k1, k2"},
      {"THIN_PRISM_FISHEYE",
       fisheye,
       {fx, fy, cx, cy, k1, k2, p1, p2, k3, k4, sx1, sy1},
       "fx, fy, cx, cy, k1, k2, p1, p2, k3, k4, sx1, sy1"},
      {"RAD_TAN_THIN_PRISM_FISHEYE",
       staged_fisheye,
       {fx, fy, cx, cy, k1, k2, k3, k4, k5, k6, p2, p1, sx1, sx2, sy1, sy2},
       "fx, fy, cx, cy, k0, k1, k2, k3, k4, k5, p0, p1, s0, s1, s2, s3"},
      {"SIMPLE_DIVISION", division, {f, cx, cy, a}, "f, cx, cy, k"},
      {"DIVISION", division, {fx, fy, cx, cy, a}, "fx, fy, cx, cy, k"},
      {"SIMPLE_FISHEYE", fisheye, {f, cx, cy}, "f, cx, cy"},
      {"FISHEYE", fisheye, {fx, fy, cx, cy}, "fx, fy, cx, cy"},
      {"EUCM", unified, {fx, fy, cx, cy, a, b}, "fx, fy, cx, cy, alpha, beta"},
      {"EQUIRECTANGULAR", spherical, {}, "w, h"},
  };
  static const std::vector<LensLayout> kOpenMvg{
      {"pinhole", pinhole, {f, cx, cy}},
      {"pinhole_radial_k1", pinhole, {f, cx, cy, k1}},
      {"pinhole_radial_k3", pinhole, {f, cx, cy, k1, k2, k3}},
      {"pinhole_brown_t2", pinhole, {f, cx, cy, k1, k2, k3, p1, p2}},
      {"fisheye", fisheye, {f, cx, cy, k1, k2, k3, k4}},
      {"spherical", spherical, {}},
  };
  static const std::vector<LensLayout> kBundler{{"radial", pinhole, {f, k1, k2}}};
  static const std::vector<LensLayout> kNvm{{"radial", measured, {f, a}}};
  static const std::vector<LensLayout> kOpenSfm{
      {"perspective", pinhole, {f, cx, cy, k1, k2}},
      {"brown", pinhole, {fx, fy, cx, cy, k1, k2, p1, p2, k3}},
      {"fisheye", fisheye, {f, cx, cy, k1, k2}},
      {"fisheye_opencv", fisheye, {fx, fy, cx, cy, k1, k2, k3, k4}},
      {"spherical", spherical, {}},
  };
  if (format == Format::opensfm) return kOpenSfm;
  if (format == Format::openmvg) return kOpenMvg;
  if (format == Format::nvm) return kNvm;
  return format == Format::bal || format == Format::bundler ? kBundler : kColmap;
}

Lens spherical_lens(double width, double height) {
  Lens lens{Projection::spherical};
  lens.set(Term::fx, width / (2 * std::numbers::pi));
  lens.set(Term::fy, height / std::numbers::pi);
  lens.set(Term::cx, width / 2);
  lens.set(Term::cy, height / 2);
  return lens;
}

}  // namespace linf::io
