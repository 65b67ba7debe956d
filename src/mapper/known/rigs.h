// Cameras that the database puts on one rig. A camera's mount has the index of its lens.
#pragma once

#include "linf/model.h"
#include "mapper/draft.h"

namespace linf {

/// Gives the draft the scale of the known offsets, estimates the others, and moves the cameras of
/// each frame onto their rig.
void mount_cameras(const Database& database, Draft& draft);

/// Adds those images of `pairs` whose poses follow from their frames. Returns whether there were
/// any.
[[nodiscard]] bool complete_frames(const Database& database, const Pairs& pairs, Draft& draft);

/// For a source that has the draft's cameras, and the lenses of whole rigs. It gets no rigs unless
/// every camera has a place on one, as COLMAP demands.
void add_rigs(const Database& database, const Draft& draft, Model& model);

}  // namespace linf
