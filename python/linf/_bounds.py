"""Proved boxes around cameras and points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ._certificate import Certificate, Gauge, PositionBox
from ._keywords import SolveKeywords
from ._model import ColmapModel, Model, as_model
from ._options import Options, solve
from ._plain import Integers, call
from ._results import SceneResult
from ._scene import KnownPositions, Scene

if TYPE_CHECKING:
    from typing_extensions import Unpack

Wanted: TypeAlias = Sequence[int] | Integers | Literal["all"]


@dataclass(eq=False, repr=False)
class BoundsResult(SceneResult):
    """Boxes that hold whatever the status. It is "optimal" if every end is tight or open.

    If nothing fits within the noise, the status is "infeasible", there are no boxes, and
    `conflicts` has a set of observations that proves it.

    Attributes:
        cameras: The boxes around centres, in the order in which they were asked for.
        points: Those around points.
        gauge: None where known positions take its place. The certificate then lists them.
        open_ends: The ends that are infinite because the data set no limit.
        unproved_ends: Those that are infinite for want of a proof.
        loose_ends: Those that are proved, but may be far from tight.
        scene: A reconstruction in the boxes' frame. If any fits within the noise, this one does.
    """

    cameras: list[PositionBox]
    points: list[PositionBox]
    noise: float
    gauge: Gauge | None
    open_ends: int
    unproved_ends: int
    loose_ends: int
    certificate: Certificate

    def _write_report(self, **given: Any) -> None:
        drawn = {k: v for k, v in vars(self).items() if k not in ("model", "certificate")}
        call("write_bounds_report", result=drawn, **given)


def bound_positions(
    scene: Scene | Model | ColmapModel,
    noise: float,
    options: Options | None = None,
    known: KnownPositions | None = None,
    *,
    cameras: Wanted = "all",
    points: Wanted = (),
    gauge: Gauge | tuple[int, int] | None = None,
    rigs: bool = True,
    **keywords: Unpack[SolveKeywords],
) -> BoundsResult:
    """Proves a box around each chosen camera's centre and point.

    If the rotations and lenses are right, and every observation is within `noise`, each lies in
    its box.

    Args:
        known: Fixed cameras and points, boxes around centres, and rig offsets.
        cameras: The indices of those that get a box, or "all". So for `points`.
        gauge: Without known positions, the first camera keeps its centre, and the second stays in
            the plane square to their baseline. By default they are the two farthest apart.
        rigs: Whether the cameras of a model's rigs keep their offsets.
    """
    return solve(
        "bound_positions",
        BoundsResult,
        options,
        keywords,
        model=as_model(scene),
        noise=noise,
        known=known,
        rigs=rigs,
        gauge=(gauge.first, gauge.second) if isinstance(gauge, Gauge) else gauge,
        cameras=cameras,
        points=points,
    )
