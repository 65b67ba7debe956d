"""Scenes as arrays, and what may be known of their positions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ._keywords import GenerateKeywords
from ._options import Norm, takes
from ._plain import Floats, Integers, build, call

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(init=False, repr=False, eq=False, kw_only=True)
class Scene:
    """Cameras, points, and the observations that link them. Indices count from 0.

    The arguments may have any layout and any real type. They are checked and copied.

    Attributes:
        cameras: (m, 3, 4) matrices from world points to pixels, K [R | t]. Given as (m, 3, 3),
            the cameras are at the origin.
        points: (n, 3). Left out, they are at the origin: most solves do not need them. A point, or
            a camera's last column, is unknown if it is NaN or infinite.
        camera_indices: (k,), the camera of each observation.
        point_indices: (k,), its point.
        pixels: (k, 2), where it was seen, undistorted.
        rays: (k, 3) directions in the camera's frame if any lens is wide, and otherwise empty.
        wide_focal_lengths: (m,), positive for a fisheye or spherical lens, whose matrix is [R | t].
        keypoint_indices: (k,), in a model: which of its image's keypoints each observation is.
            Where it is -1, or the array has another length, the model looks for a keypoint at that
            pixel, and otherwise makes one.
    """

    cameras: Floats
    points: Floats
    camera_indices: Integers
    point_indices: Integers
    pixels: Floats
    rays: Floats
    wide_focal_lengths: Floats
    keypoint_indices: Integers

    def __init__(
        self,
        *,
        cameras: ArrayLike,
        points: ArrayLike | None = None,
        camera_indices: ArrayLike,
        point_indices: ArrayLike,
        pixels: ArrayLike,
        rays: ArrayLike | None = None,
        wide_focal_lengths: ArrayLike | None = None,
        keypoint_indices: ArrayLike | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name != "self"}
        vars(self).update(call("scene", scene=given))

    @property
    def centres(self) -> Floats:
        """(m, 3), where the cameras are."""
        centres: Floats = call("centres", scene=cameras_of(self))
        return centres

    def __repr__(self) -> str:
        counts = f"{len(self.cameras)} cameras, {len(self.points)} points"
        return f"Scene({counts}, {len(self.pixels)} observations)"


def cameras_of(scene: Scene) -> dict[str, ArrayLike]:
    """The scene without its points and observations, for a call that needs none."""
    return {"cameras": scene.cameras, "wide_focal_lengths": scene.wide_focal_lengths, "pixels": ()}


@dataclass(eq=False)
class CentreBox:
    """A camera centre known to lie between two corners, as from GPS."""

    camera: int
    min: ArrayLike
    max: ArrayLike


@dataclass(eq=False)
class RigLink:
    """Two cameras of one rig: centre(camera) = centre(reference) + offset, in world axes."""

    camera: int
    reference: int
    offset: ArrayLike


@dataclass(eq=False, kw_only=True)
class KnownPositions:
    """What is known beyond the rotations. Fixed cameras and points keep their stored positions."""

    fixed_cameras: Sequence[int] | Integers = ()
    fixed_points: Sequence[int] | Integers = ()
    centre_boxes: Sequence[CentreBox] = ()
    rig_links: Sequence[RigLink] = ()


@dataclass(eq=False)
class Parts:
    """The connected part of each camera and point; -1 for one with no observations."""

    count: int
    of_camera: Integers
    of_point: Integers


@dataclass(eq=False)
class GeneratedScene:
    """The true cameras and points with noisy observations, and which of those are gross errors."""

    scene: Scene
    outliers: Integers


def reprojection_errors(scene: Scene, norm: Norm = "l2") -> Floats:
    """The error of each observation; infinite where the point is not in front of the camera."""
    errors: Floats = call("reprojection_errors", scene=scene, norm=norm)
    return errors


def connected_parts(scene: Scene) -> Parts:
    """The connected parts of the camera-point graph."""
    return build(Parts, call("connected_parts", scene=scene))


@takes(GenerateKeywords)
def generate_scene(**options: Unpack[GenerateKeywords]) -> GeneratedScene:
    """A synthetic scene. The same arguments give the same scene."""
    return build(GeneratedScene, call("generate_scene", options=options))
