"""Rotation averaging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ._certificate import Certificate, Verification
from ._keywords import AveragingKeywords
from ._options import run, takes
from ._plain import Floats, Integers, Path, build, call
from ._summary import Status
from ._tables import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(eq=False)
class RotationGraph:
    """Measurements of R_second = rotation R_first, where each R is camera from world.

    Attributes:
        pairs: (k, 2), the first and the second camera of each.
        rotations: (k, 3, 3).
        confidences: Such as counts of matches. They steer the choice of outliers, and no cost.
        cameras: How many there are. Left out, one more than the largest index.
        ids: The file's own id of each camera, or empty.
    """

    pairs: ArrayLike
    rotations: ArrayLike
    confidences: ArrayLike | None = None
    cameras: int | None = None
    ids: Sequence[int] | Integers = ()


@dataclass(eq=False, repr=False)
class AveragingResult:
    """Rotations of least chordal cost.

    Attributes:
        rotations: (m, 3, 3), camera from world. The first of each part is the identity.
        parts: Each camera's connected part under the edges kept, or -1.
        cost: The sum of |R_second - rotation R_first|^2 over the edges kept.
        lower_bound: No rotations have a smaller sum. Proved, rounding included.
        errors: Of each edge, in degrees.
        removed: The edges left out under `outliers`.
    """

    status: Status
    message: str
    rotations: Floats
    parts: Integers
    cost: float
    lower_bound: float
    certificate: Certificate
    errors: Floats
    removed: Integers
    warnings: list[str]
    seconds: float

    def __repr__(self) -> str:
        bound = call("format_lower_bound", value=self.lower_bound)
        return f"AveragingResult({self.status}, cost={self.cost:.7g}, lower_bound={bound})"


def read_rotation_graph(path: Path) -> RotationGraph:
    """A g2o pose graph, or rows "i j qw qx qy qz". The cameras are the ids that occur."""
    read = call("read_rotation_graph", path=path)
    warn(read["warnings"])
    return build(RotationGraph, read["graph"])


@takes(AveragingKeywords)
def average_rotations(
    graph: RotationGraph | Path,
    output: Path | None = None,
    *,
    report: Path | None = None,
    **options: Unpack[AveragingKeywords],
) -> AveragingResult:
    """Finds the rotations of least chordal cost, with no initial guess, and proves a bound.

    Args:
        output: Where to write rows "id qw qx qy qz".
        report: Where to write an HTML report.
    """
    given = {"graph": graph, "output": output, "report": report}
    return build(AveragingResult, run("average_rotations", options, **given))


def verify_rotations(graph: RotationGraph, certificate: Certificate) -> Verification:
    """Recomputes the bound of `average_rotations`, with one Cholesky factorisation."""
    return build(Verification, call("verify_rotations", graph=graph, certificate=certificate))
