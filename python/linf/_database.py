"""COLMAP's database as arrays, and what may be known beside it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._model import CameraAxes, Model
from ._plain import Integers, Path, build, call
from ._tables import RotationConvention, warn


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
class DatabaseImage:
    """An index into the database's intrinsics, and (k, 2) keypoints in raw pixels."""

    id: int
    name: str
    intrinsics: int
    keypoints: ArrayLike


@dataclass(eq=False)
class ImagePair:
    """Two indices into the database's images, and (k, 2) indices of their keypoints."""

    first: int
    second: int
    matches: ArrayLike
    is_verified: bool = True


@dataclass(eq=False)
class PositionPrior:
    """Where an image was taken: x, y and z, or latitude, longitude and altitude."""

    image: int
    position: ArrayLike
    covariance: ArrayLike = field(default_factory=lambda: np.eye(3))
    is_geographic: bool = False


@dataclass(eq=False)
class GravityPrior:
    """A measurement, in the camera's axes."""

    image: int
    down: ArrayLike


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


@dataclass(eq=False, repr=False)
class Database:
    """Keypoints and matches. What has ids goes by ascending id."""

    intrinsics: list[Intrinsics]
    images: list[DatabaseImage]
    pairs: list[ImagePair]
    positions: list[PositionPrior] = field(default_factory=list)
    gravity: list[GravityPrior] = field(default_factory=list)
    rigs: list[CameraRig] = field(default_factory=list)
    frames: list[RigFrame] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"Database({len(self.images)} images, {len(self.pairs)} pairs)"


@dataclass(eq=False)
class KnownPose:
    """As COLMAP stores it: camera from world, with w first. The translation may be NaN."""

    image: int
    quaternion: ArrayLike
    translation: ArrayLike


@dataclass(eq=False)
class KnownPoses:
    """Poses, and the database's intrinsics with any that came with them."""

    poses: list[KnownPose]
    intrinsics: list[Intrinsics]
    warnings: list[str]


@dataclass(eq=False)
class GeneratedDatabase:
    """A database, the true model under its ids, and the indices of its false pairs."""

    database: Database
    truth: Model
    false_pairs: Integers


def as_argument(database: Database | Path) -> dict[str, Any]:
    """A file is read by the library, which spares copying it."""
    return {"database_path" if isinstance(database, str | os.PathLike) else "database": database}


def read_database(path: Path) -> Database:
    """Reads any layout of COLMAP's since 2017, and never changes the file."""
    return build(Database, call("read_database", path=path))


def write_database(path: Path, database: Database) -> None:
    """Writes whole or not at all, with no descriptors."""
    call("write_database", path=path, database=database)


def read_known_poses(
    path: Path,
    database: Database | Path,
    *,
    convention: RotationConvention | None = None,
    camera_axes: CameraAxes = "opencv",
    transpose_rotations: bool = False,
    sensor: Path | None = None,
) -> KnownPoses:
    """Reads a model, transforms.json, a TUM, KITTI, EuRoC or hloc file, or a table of rotations.

    Args:
        convention: Of a table that is none of those files.
        camera_axes: "opengl" mends poses whose cameras have y up and z backward.
        transpose_rotations: Mends poses that are the inverses of what their format says.
        sensor: For EuRoC, the camera's sensor.yaml. Left out, cam0's is looked for.
    """
    options = {name: value for name, value in locals().items() if name not in ("path", "database")}
    read = call("read_known_poses", path=path, options=options, **as_argument(database))
    return build(KnownPoses, read)


def read_position_priors(path: Path, database: Database | Path) -> list[PositionPrior]:
    """Rows "name x y z", and 0, 1 or 3 deviations. A header may make them geographic."""
    read = call("read_position_priors", path=path, **as_argument(database))
    warn(read["warnings"])
    return [build(PositionPrior, prior) for prior in read["priors"]]


def generate_database(
    *,
    layout: Literal["ring", "sequence", "forward", "collection"] = "ring",
    cameras: int = 20,
    points: int = 1000,
    observations: int | None = None,
    min_track_length: int = 2,
    noise: float = 0.5,
    outlier_fraction: float = 0,
    seed: int = 0,
    false_pair_fraction: float = 0,
    guessed_lens: bool = False,
) -> GeneratedDatabase:
    """The matches of a scene from `generate_scene`, whose gross errors become false matches.

    Args:
        false_pair_fraction: The share of the pairs that are false, each with a geometry of its own.
        guessed_lens: Stores the lenses as COLMAP guesses them for images without EXIF.
    """
    options = {**locals(), "seed": str(seed)}
    matching = {name: options.pop(name) for name in ("false_pair_fraction", "guessed_lens")}
    return build(GeneratedDatabase, call("generate_database", options=options, matching=matching))
