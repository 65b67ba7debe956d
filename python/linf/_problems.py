"""The geometric problems. Each takes an Options, or its fields as keywords, or both."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._keywords import SolveKeywords
from ._model import ColmapModel, Model, as_model
from ._options import Options, solve
from ._results import (
    HomographyResult,
    KnownRotationsResult,
    MotionResult,
    ReferencePlaneResult,
    ResectionResult,
    SceneResectionResult,
    TriangulationResult,
)
from ._scene import KnownPositions, Scene
from ._tables import Directions

if TYPE_CHECKING:
    from typing_extensions import Unpack


def solve_known_rotations(
    scene: Scene | Model | ColmapModel,
    options: Options | None = None,
    known: KnownPositions | None = None,
    *,
    rigs: bool = True,
    **keywords: Unpack[SolveKeywords],
) -> KnownRotationsResult:
    """Finds the camera centres and points whose largest error is the smallest possible.

    The left 3x3 of each camera is kept. The stored positions are not needed; where the stored
    centres are usable, the solution is shifted and scaled onto them.

    Args:
        known: Fixed cameras and points, boxes around centres, and rig offsets.
        rigs: Whether the cameras of a model's rigs keep their offsets.
    """
    problem = {"model": as_model(scene), "known": known, "rigs": rigs}
    return solve("solve_known_rotations", KnownRotationsResult, options, keywords, **problem)


def triangulate(
    scene: Scene | Model | ColmapModel,
    options: Options | None = None,
    **keywords: Unpack[SolveKeywords],
) -> TriangulationResult:
    """Holds the cameras fixed and takes every point to its own optimum."""
    result = solve("triangulate", TriangulationResult, options, keywords, model=as_model(scene))
    columns = vars(result.points)
    columns["status"] = np.array(columns.pop("status_names"), dtype=object)[columns["status"]]
    return result


def resect(
    points: ArrayLike,
    pixels: ArrayLike,
    options: Options | None = None,
    **keywords: Unpack[SolveKeywords],
) -> ResectionResult:
    """The general 3x4 camera matrix, from six or more (k, 3) points and their (k, 2) pixels."""
    return solve("resect", ResectionResult, options, keywords, points=points, pixels=pixels)


def resect_position(
    image_from_direction: ArrayLike,
    points: ArrayLike,
    pixels: ArrayLike,
    options: Options | None = None,
    **keywords: Unpack[SolveKeywords],
) -> ResectionResult:
    """The position of a camera whose left 3x3, K R, is known, from two or more matches."""
    problem = {"image_from_direction": image_from_direction, "points": points, "pixels": pixels}
    return solve("resect_position", ResectionResult, options, keywords, **problem)


def resect_pose(
    calibration: ArrayLike,
    points: ArrayLike,
    pixels: ArrayLike,
    options: Options | None = None,
    **keywords: Unpack[SolveKeywords],
) -> ResectionResult:
    """The rotation and the position of a camera with this K, from four or more matches.

    The rotation is a least-squares fit to a consensus, and is not proved. The bound and the
    certificate are those of `resect_position` under that rotation.
    """
    given = {"calibration": calibration, "points": points, "pixels": pixels}
    return solve("resect_pose", ResectionResult, options, keywords, **given)


def resect_scene(
    scene: Scene | Model | ColmapModel,
    mode: Literal["matrix", "position", "pose"] = "matrix",
    options: Options | None = None,
    **keywords: Unpack[SolveKeywords],
) -> SceneResectionResult:
    """Holds the points fixed and takes every camera, or only its centre, to its own optimum."""
    model = as_model(scene)
    return solve("resect_scene", SceneResectionResult, options, keywords, model=model, mode=mode)


def fit_homography(
    first: ArrayLike,
    second: ArrayLike,
    options: Options | None = None,
    **keywords: Unpack[SolveKeywords],
) -> HomographyResult:
    """The homography between (k, 2) matches with the smallest largest error in the second image."""
    return solve("fit_homography", HomographyResult, options, keywords, first=first, second=second)


def solve_reference_plane(
    tracks: Scene | Model | ColmapModel,
    options: Options | None = None,
    *,
    image_from_reference: ArrayLike | None = None,
    coplanar_points: ArrayLike | None = None,
    **keywords: Unpack[SolveKeywords],
) -> ReferencePlaneResult:
    """Finds cameras and points from tracks and one plane. Give one of the two arguments below.

    Args:
        image_from_reference: (m, 3, 3) homographies of the plane from a reference view to each
            image, at any scale and sign.
        coplanar_points: Indices of points on the plane. Each camera must see four of them.
    """
    plane = {"image_from_reference": image_from_reference, "coplanar_points": coplanar_points}
    model = as_model(tracks)
    return solve(
        "solve_reference_plane", ReferencePlaneResult, options, keywords, model=model, **plane
    )


def solve_motion(
    directions: Directions, options: Options | None = None, **keywords: Unpack[SolveKeywords]
) -> MotionResult:
    """The camera centres with the smallest largest angle, in degrees, to a measured direction."""
    return solve("solve_motion", MotionResult, options, keywords, directions=directions)
