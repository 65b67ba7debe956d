"""The generalised fractional program, from dense or SciPy sparse matrices."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._core import Error
from ._options import Keywords, Options, solve
from ._plain import Floats
from ._summary import Status, Summary

if TYPE_CHECKING:
    from typing_extensions import Unpack


class SparseMatrix(Protocol):
    """Any of SciPy's sparse arrays or matrices. linf does not depend on SciPy."""

    def tocoo(self) -> Any: ...


Matrix: TypeAlias = SparseMatrix | ArrayLike


@dataclass(eq=False)
class AffineRows:
    """The functions matrix @ x + offset, one per row."""

    matrix: Matrix
    offset: ArrayLike | None = None


@dataclass(eq=False, kw_only=True)
class FractionalProgram:
    """Minimise the largest of norm(numerator_u, numerator_v) / denominator, row by row, over

        constraint_matrix @ x <= constraint_bound,
        abs(x) <= variable_bound,
        denominator >= min_denominator.

    Without `numerator_v`, the norm is abs(numerator_u). Write an equality as two inequalities.
    """

    numerator_u: AffineRows
    numerator_v: AffineRows | None = None
    denominator: AffineRows
    constraint_matrix: Matrix | None = None
    constraint_bound: ArrayLike | None = None
    variable_bound: float = 1e6
    min_denominator: float = 1e-6


@dataclass(eq=False, repr=False)
class FractionalResult(Summary):
    """`x` is empty if no feasible point was found. Indices in the summary count ratios."""

    x: Floats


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
    for name in ("numerator_u", "numerator_v", "denominator"):
        rows = plain[name]
        if isinstance(rows, AffineRows):
            plain[name] = {"matrix": _entries(rows.matrix, f"{name}.matrix"), "offset": rows.offset}
        elif rows is not None:
            raise TypeError(f"{name} must be a linf.AffineRows, not {type(rows).__name__}")
    plain["constraint_matrix"] = _entries(program.constraint_matrix, "constraint_matrix")
    return plain


def solve_fractional(
    program: FractionalProgram, options: Options | None = None, **keywords: Unpack[Keywords]
) -> FractionalResult:
    """Solves the program, with no denominator more than `max_depth_ratio` times another."""
    return solve("solve_fractional", FractionalResult, options, keywords, program=_plain(program))


def solve_parametric(
    program: FractionalProgram,
    gamma: float,
    options: Options | None = None,
    **keywords: Unpack[Keywords],
) -> SubproblemResult:
    """Q_gamma: minimises the largest of numerator - gamma * denominator."""
    problem = {"program": _plain(program), "gamma": gamma}
    return solve("solve_parametric", SubproblemResult, options, keywords, **problem)


def solve_feasibility(
    program: FractionalProgram,
    gamma: float,
    options: Options | None = None,
    **keywords: Unpack[Keywords],
) -> SubproblemResult:
    """P_gamma: finds an x with no ratio above gamma, or duals that prove there is none."""
    problem = {"program": _plain(program), "gamma": gamma}
    return solve("solve_feasibility", SubproblemResult, options, keywords, **problem)
