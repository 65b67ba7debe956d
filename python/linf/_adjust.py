"""Bundle adjustment."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ._keywords import AdjustKeywords
from ._model import ColmapModel, Model, as_model
from ._options import run, takes
from ._plain import Path, build
from ._scene import Scene
from ._summary import Status

if TYPE_CHECKING:
    from typing_extensions import Unpack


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


@takes(AdjustKeywords)
def adjust(
    model: Scene | Model | ColmapModel,
    output: Path | None = None,
    *,
    report: Path | None = None,
    **options: Unpack[AdjustKeywords],
) -> AdjustResult:
    """Bundle adjustment from the model's own positions. It proves nothing.

    Args:
        output: Where to write the adjusted model.
        report: Where to write an HTML report.
    """
    given = {"model": as_model(model), "output": output, "report": report}
    return build(AdjustResult, run("adjust", options, **given))
