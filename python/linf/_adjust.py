"""Bundle adjustment."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ._model import ColmapModel, Model, as_model
from ._options import Listener, run
from ._plain import Path
from ._scene import Scene
from ._summary import Status


@dataclass(eq=False, repr=False)
class AdjustResult:
    """A local minimum. Cameras and points keep their indices.

    Attributes:
        cost: Half the sum of the losses of the residuals, in raw pixels, as Ceres counts it.
        ignored: How many observations took no part: their points began behind their cameras.
    """

    status: Status
    message: str
    model: Model
    initial_cost: float
    cost: float
    mean_raw_error: float
    max_raw_error: float
    steps: int
    ignored: int
    warnings: list[str]
    seconds: float

    def __repr__(self) -> str:
        return f"AdjustResult({self.status}, cost={self.cost:.7g}, {self.steps} steps)"


def adjust(
    model: Scene | Model | ColmapModel,
    output: Path | None = None,
    *,
    loss_scale: float | None = None,
    refine_focal_length: bool = True,
    refine_principal_point: bool = False,
    refine_distortion: bool = True,
    refine_rotations: bool = True,
    refine_centres: bool = True,
    refine_points: bool = True,
    refine_rigs: bool = False,
    fixed_cameras: ArrayLike = (),
    max_steps: int = 100,
    tolerance: float = 1e-6,
    threads: int = 0,
    time_limit: float | None = None,
    progress: Listener | None = None,
    report: Path | None = None,
) -> AdjustResult:
    """Bundle adjustment from the model's own positions. It proves nothing.

    Args:
        output: Where to write the adjusted model.
        loss_scale: Of a Cauchy loss, in pixels. Left out, the loss is the plain square.
        refine_rigs: Whether cameras move on their rigs. Held, they give the model its scale.
        fixed_cameras: Indices of those whose poses stay as they are.
        tolerance: It has converged once a step gains less than this fraction of the cost.
        report: Where to write an HTML report.
    """
    options = dict(locals())
    for name in ("model", "output", "progress", "report"):
        del options[name]
    given = as_model(model)
    result = run(
        "adjust", AdjustResult, progress, model=given, options=options, output=output, report=report
    )
    if given.source is not None:
        vars(result.model.source).update(vars(given.source))
    return result
