// Cameras that the database puts on one rig. A camera's mount has the index of its lens.
#pragma once

#include "mapper/packed_model.h"

namespace linf {

/// Gives the model the scale of the known offsets, estimates the others, and moves the cameras of
/// each frame onto their rig.
void mount_cameras(const Database& database, PackedModel& packed);

/// Adds those images of `pairs` whose poses follow from their frames. Returns whether there were
/// any.
[[nodiscard]] bool complete_frames(const Database& database, const Pairs& pairs,
                                   PackedModel& packed);

/// For a model that has the packed one's cameras; `model_lens` is its index for each lens. It gets
/// no rigs unless every camera has a place on one, as COLMAP demands, and then a warning.
void add_rigs(const Database& database, const PackedModel& packed, std::span<const int> model_lens,
              Model& model);

}  // namespace linf
