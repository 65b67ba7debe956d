#pragma once

#include "linf/generate.h"

namespace linf {

/// Of every generated camera, with the principal point at the centre.
inline constexpr int kGeneratedWidth = 1920;
inline constexpr int kGeneratedHeight = 1440;

/// As generate_scene, but where cameras surround the points, each one draws its tracks from so many
/// partners, and the tracks are cut to that. With 0 it draws from all that face the same way.
[[nodiscard]] GeneratedScene generate_with_partners(const GenerateOptions& options, int partners);

}  // namespace linf
