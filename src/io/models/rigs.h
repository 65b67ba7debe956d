// Images that move together: COLMAP's rigs and frames, and OpenMVG's views that share a pose.
#pragma once

#include "io/models/model_source.h"

namespace linf::io {

/// As Pose::mended, for each frame and for each sensor on its rig.
void mend_rigs(Extras& extras, CameraAxes axes, bool transposed);

/// Frames overrule the poses of images, as they do in COLMAP.
void pose_images_by_frames(ModelSource& source);

/// Between the cameras of the Scene, which the images must already name.
std::vector<RigLink> rig_links_of(const ModelSource& source, Notes& warnings);

/// Puts the frames whose position is unknown at the origin, with those of their images that are.
void zero_unknown_frames(ModelSource& source);

/// Moves the frames to where their images now are, or drops the rigs if they do not allow that.
void update_frames(ModelSource& source, Notes& notes);

}  // namespace linf::io
