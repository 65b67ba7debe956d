"""The generalised fractional program, from dense or SciPy sparse matrices."""

from __future__ import annotations

import dataclasses
import importlib
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._core import Error
from ._keywords import SolveKeywords
from ._model import ColmapModel, Model, as_model
from ._options import Options, solve
from ._plain import Floats, build, call
from ._scene import KnownPositions, Scene
from ._summary import Status, Summary

if TYPE_CHECKING:
    from typing_extensions import Unpack


class SparseMatrix(Protocol):
    """Any of SciPy's sparse arrays or matrices. linf does not depend on SciPy."""

    def tocoo(self) -> Any: ...


Matrix: TypeAlias = SparseMatrix | ArrayLike
_MAX_DEPTH_RATIO = Options().max_depth_ratio
_RATIO_ROWS = ("numerator_u", "numerator_v", "denominator")


@dataclass(eq=False)
class AffineRows:
    """The functions matrix @ x + offset, one per row."""

    matrix: Matrix
    offset: ArrayLike | None = None


@dataclass(eq=False, kw_only=True)
class FractionalProgram:
    """Minimise the largest of norm(numerator_u, numerator_v) / denominator, row by row, over

        constraint_matrix @ x <= constraint_bound,
        denominator > 0.

    Write an equality as two inequalities.

    Attributes:
        numerator_v: Without it, the norm is abs(numerator_u).
        denominator: Without it, every denominator is 1.
        variable_bound: A limit on abs(x). It and the two on the denominators are off by default.
        signed_numerators: The numerator is numerator_u itself, so the optimum may be negative. One
            such row with no denominator is a linear objective.
    """

    numerator_u: AffineRows
    numerator_v: AffineRows | None = None
    denominator: AffineRows | None = None
    constraint_matrix: Matrix | None = None
    constraint_bound: ArrayLike | None = None
    variable_bound: float = math.inf
    min_denominator: float = 0
    max_denominator: float = math.inf
    signed_numerators: bool = False


@dataclass(eq=False, repr=False)
class FractionalResult(Summary):
    """Indices in the summary count ratios.

    Attributes:
        x: Empty if no feasible point was found.
        reach: Infinite if `lower_bound` is proved for every feasible point. Otherwise it is proved
            where no variable is over this many times as large as in x, and no denominator so many
            times as small. A warning then says so.
    """

    x: Floats
    reach: float


@dataclass(eq=False)
class SubproblemResult:
    """The outcome of one convex subproblem at a fixed gamma.

    Attributes:
        x: Empty if no feasible point was found.
        w: The largest of numerator - gamma * denominator at x.
        lambda_: The duals of the ratios, which sum to 1.
        mu: The duals of the constraints.
    """

    status: Status
    message: str
    x: Floats
    w: float
    lambda_: Floats
    mu: Floats
    newton_steps: int


def _entries(matrix: Matrix | None, place: str) -> dict[str, Any] | None:
    if matrix is None:
        return None
    held: Any = matrix.tocoo() if hasattr(matrix, "tocoo") else np.asarray(matrix)
    if held.ndim != 2:
        raise Error(f"{place} must have 2 dimensions, not {held.ndim}")
    if isinstance(held, np.ndarray):
        rows, columns = np.nonzero(held)
        values = held[rows, columns]
    else:
        rows, columns, values = held.row, held.col, held.data
    return {"shape": held.shape, "rows": rows, "columns": columns, "values": values}


def _plain(program: FractionalProgram) -> dict[str, Any]:
    plain = {field.name: getattr(program, field.name) for field in dataclasses.fields(program)}
    for name in _RATIO_ROWS:
        rows = plain[name]
        if isinstance(rows, AffineRows):
            plain[name] = {"matrix": _entries(rows.matrix, f"{name}.matrix"), "offset": rows.offset}
        elif rows is not None:
            raise TypeError(f"{name} must be a linf.AffineRows, not {type(rows).__name__}")
    plain["constraint_matrix"] = _entries(program.constraint_matrix, "constraint_matrix")
    return plain


def solve_fractional(
    program: FractionalProgram, options: Options | None = None, **keywords: Unpack[SolveKeywords]
) -> FractionalResult:
    """Solves the program as it is stated. `max_depth_ratio` plays no part."""
    return solve("solve_fractional", FractionalResult, options, keywords, program=_plain(program))


def solve_parametric(
    program: FractionalProgram,
    gamma: float,
    options: Options | None = None,
    **keywords: Unpack[SolveKeywords],
) -> SubproblemResult:
    """Q_gamma: minimises the largest of numerator - gamma * denominator."""
    problem = {"program": _plain(program), "gamma": gamma}
    return solve("solve_parametric", SubproblemResult, options, keywords, **problem)


def solve_feasibility(
    program: FractionalProgram,
    gamma: float,
    options: Options | None = None,
    **keywords: Unpack[SolveKeywords],
) -> SubproblemResult:
    """P_gamma: finds an x with no ratio above gamma, or duals that prove there is none."""
    problem = {"program": _plain(program), "gamma": gamma}
    return solve("solve_feasibility", SubproblemResult, options, keywords, **problem)


def _vision_program(function: str, max_depth_ratio: float, **problem: Any) -> FractionalProgram:
    sparse = importlib.import_module("scipy.sparse")

    def matrix(entries: dict[str, Any]) -> Any:
        places = (entries["rows"], entries["columns"])
        return sparse.csr_array((entries["values"], places), shape=tuple(entries["shape"]))

    plain = call(function, options={"max_depth_ratio": max_depth_ratio}, **problem)
    for name in _RATIO_ROWS:
        plain[name] = AffineRows(matrix(plain[name]["matrix"]), plain[name]["offset"])
    plain["constraint_matrix"] = matrix(plain["constraint_matrix"])
    return FractionalProgram(**plain)


def scene_program(
    scene: Scene | Model | ColmapModel,
    known: KnownPositions | None = None,
    *,
    rigs: bool = True,
    max_depth_ratio: float = _MAX_DEPTH_RATIO,
) -> FractionalProgram:
    """The problem of `solve_known_rotations`, in SciPy's sparse arrays.

    Ratio k is observation k, and its denominator is its depth, scaled into [1, max_depth_ratio].
    """
    problem = {"model": as_model(scene), "known": known, "rigs": rigs}
    return _vision_program("scene_program", max_depth_ratio, **problem)


def scene_from_solution(
    scene: Scene | Model | ColmapModel,
    x: ArrayLike,
    known: KnownPositions | None = None,
    *,
    rigs: bool = True,
) -> Scene:
    """The scene that an x of `scene_program` stands for, given the same arguments.

    Where no known position says otherwise, each connected part has its first camera at the origin.
    """
    problem = {"model": as_model(scene), "known": known, "rigs": rigs}
    return build(Scene, call("scene_from_solution", None, x=x, **problem))


def triangulation_program(
    scene: Scene | Model | ColmapModel, point: int, *, max_depth_ratio: float = _MAX_DEPTH_RATIO
) -> FractionalProgram:
    """The problem of `triangulate` for one point, in SciPy's sparse arrays."""
    problem = {"model": as_model(scene), "point": point}
    return _vision_program("triangulation_program", max_depth_ratio, **problem)


def point_from_solution(scene: Scene | Model | ColmapModel, point: int, x: ArrayLike) -> Floats:
    """The position that an x of `triangulation_program` stands for."""
    position: Floats = call("point_from_solution", model=as_model(scene), point=point, x=x)
    return position


def homography_program(
    first: ArrayLike, second: ArrayLike, *, max_depth_ratio: float = _MAX_DEPTH_RATIO
) -> FractionalProgram:
    """The problem of `fit_homography`, in SciPy's sparse arrays. Ratio k is match k."""
    return _vision_program("homography_program", max_depth_ratio, first=first, second=second)


def homography_from_solution(first: ArrayLike, second: ArrayLike, x: ArrayLike) -> Floats:
    """The 3x3 matrix, in the caller's pixels, that an x of `homography_program` stands for."""
    matrix: Floats = call("homography_from_solution", first=first, second=second, x=x)
    return matrix
