"""From matches to finished models, and the stages on the way."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from ._certificate import Certificate
from ._database import Database, Intrinsics, KnownPose, KnownPoses, as_argument
from ._model import Model
from ._options import Listener, run
from ._plain import Floats, Integers, Path, build, call
from ._rotations import RotationGraph
from ._summary import Status

Keep: TypeAlias = Literal["nothing", "rotations", "poses"]
PairVerdict: TypeAlias = Literal["used", "too-few-matches", "rejected", "unused"]


@dataclass(eq=False, repr=False)
class ReconstructedModel:
    """One connected model, with the database's ids, names and keypoint indices.

    Attributes:
        images: Each camera's index among the database's images.
        intrinsics: The lenses as refined.
        mean_raw_error: In raw pixels, as COLMAP measures it. So is `max_raw_error`.
        max_error: In undistorted pixels.
        lower_bound: With these rotations, lenses and observations, no positions do better. Proved.
        parallax: The median angle between the outermost rays of a point, in degrees.
        deviations: An estimate of how far each centre may be off, over the cameras' extent.
        weak_images: Those whose places the data hardly determine, or mostly contradict.
        outvoted_images: Those that ended far from their position priors.
    """

    model: Model
    images: Integers
    mean_raw_error: float
    max_raw_error: float
    max_error: float
    lower_bound: float
    certificate: Certificate
    parallax: float
    deviations: Floats
    weak_images: Integers
    outvoted_images: Integers

    def __repr__(self) -> str:
        return f"ReconstructedModel({self.model.scene}, mean error {self.mean_raw_error:.3g} px)"


@dataclass
class LeftOutImage:
    """An index among the database's images, and why it is in no model."""

    image: int
    cause: str


@dataclass
class StageTime:
    """The wall time of one stage."""

    stage: str
    seconds: float


@dataclass(eq=False, repr=False)
class Reconstruction:
    """The models, the largest first, and what became of each image and each pair.

    The status is "converged", "degenerate" if there is no model, or why the run was stopped.
    """

    status: Status
    message: str
    models: list[ReconstructedModel]
    left_out: list[LeftOutImage]
    verdicts: list[PairVerdict]
    warnings: list[str]
    stages: list[StageTime]
    seconds: float

    def __repr__(self) -> str:
        return f"Reconstruction({self.status}: {self.message})"


@dataclass(eq=False)
class PairPose:
    """A point P of a pair's first camera is at rotation P + s direction in its second, with s >= 0.

    The direction is zero for a pure rotation. `confidence` is about a count of matches.
    """

    pair: int
    rotation: Floats
    direction: Floats
    confidence: float


@dataclass(eq=False)
class ViewGraph:
    """The lenses with their focal lengths estimated, and the poses of the pairs.

    A pair that sees a plane may have two poses. Edge k of `rotations` is pose k.
    """

    status: Status
    intrinsics: list[Intrinsics]
    poses: list[PairPose]
    rotations: RotationGraph


def reconstruct(
    database: Database | Path,
    output: Path | None = None,
    *,
    max_error: float = 4.0,
    min_matches: int = 15,
    min_model_size: int = 3,
    multiple_models: bool = True,
    refine_focal_length: bool | None = None,
    refine_principal_point: bool | None = None,
    refine_distortion: bool | None = None,
    join_lenses: bool = True,
    image_names: Sequence[str] = (),
    poses: Path | KnownPoses | Sequence[KnownPose] = (),
    keep: Keep = "nothing",
    use_priors: bool = True,
    image_folder: Path | None = None,
    threads: int = 0,
    time_limit: float | None = None,
    progress: Listener | None = None,
    report: Path | None = None,
) -> Reconstruction:
    """From a COLMAP database to finished models, the same on every run.

    Args:
        output: A folder for the COLMAP models output/0, output/1 and so on.
        max_error: No observation of a model is further off, in pixels.
        min_matches: A pair with fewer verified matches is not used.
        min_model_size: Of every model but the first, in images.
        refine_focal_length: Left out, this and the next two move as far as the data determine them.
        join_lenses: Whether cameras that have one image each, and are described alike, are adjusted
            as one lens where the matches cannot tell them apart.
        image_names: Use only these images.
        poses: Known poses, or a file for `read_known_poses`.
        keep: What is held of them. With "nothing" they only give the frame and the scale.
        use_priors: Whether the database's positions and gravity are used.
        image_folder: The images, for the colours of the points.
        progress: Called often, on the calling thread. Return False to stop with what there is.
        report: Where to write an HTML report.
    """
    options = dict(locals())
    for name in ("database", "output", "progress", "report"):
        del options[name]
    files: dict[str, Any] = {"output": output, "report": report}
    files["image_folder"] = options.pop("image_folder")
    if isinstance(poses, str | os.PathLike):
        files["poses_path"] = options.pop("poses")
    elif isinstance(poses, KnownPoses):
        files["intrinsics"] = poses.intrinsics
        options["poses"] = poses.poses
    return run(
        "reconstruct", Reconstruction, progress, options=options, **files, **as_argument(database)
    )


def verify_matches(
    database: Database | Path, *, min_matches: int = 15, threads: int = 0
) -> Database:
    """A copy whose unverified pairs have only the matches that one epipolar geometry fits."""
    options = {"min_matches": min_matches, "threads": threads}
    return run("verify_matches", Database, None, options=options, **as_argument(database))


def estimate_view_graph(
    database: Database | Path, *, min_matches: int = 15, threads: int = 0
) -> ViewGraph:
    """The focal lengths that were guessed, and the poses of the verified pairs."""
    options = {"min_matches": min_matches, "threads": threads}
    return run("estimate_view_graph", ViewGraph, None, options=options, **as_argument(database))


def build_tracks(database: Database | Path, pairs: ArrayLike) -> Integers:
    """(k, 3) rows of a point, an image and a keypoint, from the matches of these pairs."""
    tracks: Integers = call("build_tracks", pairs=pairs, **as_argument(database))
    return tracks


def make_model(database: Database | Path, rotations: ArrayLike, tracks: ArrayLike) -> Model:
    """A model with a rotation for each image and no positions yet, for `solve_known_rotations`."""
    return build(
        Model, call("make_model", rotations=rotations, tracks=tracks, **as_argument(database))
    )
