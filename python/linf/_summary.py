"""What every solve reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ._options import Algorithm, Norm
from ._plain import Integers, call

Status: TypeAlias = Literal[
    "not_solved",
    "optimal",
    "time_limit",
    "cancelled",
    "stalled",
    "stopping_rule",
    "infeasible",
    "not_attained",
    "degenerate",
    "failed",
    "converged",
]


@dataclass
class TraceEntry:
    """The state after one convex subproblem. Counts and times are cumulative.

    Unless it is `finished`, the subproblem was left early, and `w` is only an upper estimate.
    """

    gamma: float
    w: float
    lower_bound: float
    max_error: float
    newton_steps: int
    seconds: float
    finished: bool


@dataclass(repr=False, eq=False)
class Summary:
    """The outcome of a solve. Whatever the status, the optimum lies in [lower_bound, max_error].

    Attributes:
        status: "optimal" if the bracket is within the tolerance; otherwise why the solve ended.
        message: One sentence on why it ended.
        max_error: The largest error of the returned solution, recomputed from it.
        lower_bound: No solution has a smaller largest error. Proved, rounding included.
        support: The observations that limit the optimum, the most decisive first.
        removed: The observations left out under `outliers`. The errors ignore them.
        conflicts: Under the option `conflicts`, disjoint sets of observations that cannot all fit.
        least_outliers: Their number: at least this many observations are wrong.
        safeguard_steps: Subproblems whose gamma did not come from the algorithm's own rule.
        seconds: Wall time of the solve, of which `polish_seconds` went on polishing.
    """

    status: Status
    message: str
    max_error: float
    lower_bound: float
    norm: Norm
    algorithm: Algorithm
    support: Integers
    removed: Integers
    conflicts: list[Integers]
    least_outliers: int
    warnings: list[str]
    subproblems: int
    newton_steps: int
    safeguard_steps: int
    seconds: float
    polish_seconds: float
    trace: list[TraceEntry]

    def __repr__(self) -> str:
        solution = [name for name in vars(self) if name not in Summary.__annotations__]
        rows = [
            ("status", f"{self.status}: {self.message}"),
            ("max_error", f"{call('format_upper_bound', value=self.max_error)} ({self.norm})"),
            ("lower_bound", call("format_lower_bound", value=self.lower_bound)),
            ("seconds", f"{self.seconds:.3g} ({self.algorithm}, {self.newton_steps} Newton steps)"),
            ("removed", len(self.removed)),
            ("conflicts", self.least_outliers),
            *(("warning", warning) for warning in self.warnings),
            ("solution in", ", ".join(solution)),
        ]
        lines = (f"\n  {label:<12} {text}" for label, text in rows if text)
        return type(self).__name__ + "".join(lines)
