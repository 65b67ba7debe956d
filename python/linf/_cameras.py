"""Lenses, poses and rigs, as both a database and a model hold them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ._plain import Floats, Integers


@dataclass(eq=False)
class Intrinsics:
    """What COLMAP calls a camera: a lens that images may share.

    Attributes:
        model: One of COLMAP's names, with `parameters` in its order.
        has_focal_prior: False if the focal length is a guess.
    """

    id: int
    model: str
    width: int
    height: int
    parameters: ArrayLike
    has_focal_prior: bool = False


@dataclass(eq=False)
class Pose:
    """Camera from world: P = rotation X + translation, looking along +z with y down.

    Attributes:
        exact: The numbers that a file gave for it, so that they are written back to the last bit.
            They are ignored once the pose has changed.
    """

    rotation: ArrayLike
    translation: ArrayLike
    exact: ArrayLike = field(default=(), repr=False)

    @property
    def centre(self) -> Floats:
        """Where the camera is."""
        rotation, translation = (
            np.asarray(self.rotation, float),
            np.asarray(self.translation, float),
        )
        return np.asarray(np.linalg.solve(rotation, -translation), np.float64)


@dataclass(eq=False)
class RigSensor:
    """A camera on a rig. If `is_known`, its pose is sensor from rig, with w first."""

    intrinsics: int
    is_known: bool = False
    quaternion: ArrayLike = (1.0, 0.0, 0.0, 0.0)
    translation: ArrayLike = (0.0, 0.0, 0.0)


@dataclass(eq=False)
class CameraRig:
    """The first sensor has the rig's own axes."""

    id: int
    sensors: list[RigSensor]


@dataclass(eq=False)
class RigFrame:
    """The images that a rig took at one moment, as indices."""

    id: int
    rig: int
    images: Sequence[int] | Integers
