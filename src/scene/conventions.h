// The common ways of storing a pose in another convention than COLMAP's.
#pragma once

#include <array>
#include <string_view>

#include "linf/model.h"

namespace linf {

struct PoseConvention {
  /// The arguments with which `mended` undoes it.
  CameraAxes axes = CameraAxes::opencv;
  bool is_transposed = false;
  /// For a message: what follows "The rotations look", and the flags that undo it.
  std::string_view looks;
  std::string_view flags;
};

inline constexpr std::array<PoseConvention, 3> kOtherConventions{{
    {CameraAxes::opengl, false, "made for OpenGL axes, with y up and z backward",
     "--camera-axes opengl"},
    {CameraAxes::opencv, true, "transposed, from camera to world", "--transpose-rotations"},
    {CameraAxes::opengl, true, "both transposed and made for OpenGL axes",
     "--transpose-rotations --camera-axes opengl"},
}};

}  // namespace linf
