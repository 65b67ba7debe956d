"""The options of every solve."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypedDict

from ._plain import T, build, call

Norm: TypeAlias = Literal["l2", "l1", "box"]
Algorithm: TypeAlias = Literal[
    "auto",
    "bisection",
    "parametric-bisection",
    "brent",
    "dinkelbach",
    "scaled-dinkelbach",
    "dual-dinkelbach",
    "gugat",
    "active-set",
]
OutlierMethod: TypeAlias = Literal["slack", "support"]


@dataclass
class Progress:
    """The state of a running job. `max_error` is infinite before the first solution.

    `stage` is what a job of several stages is doing, such as "positions".
    """

    lower_bound: float
    max_error: float
    seconds: float
    subproblems: int
    newton_steps: int
    stage: str = ""


Listener: TypeAlias = Callable[[Progress], bool | None]


@dataclass(kw_only=True, slots=True)
class SearchOptions:
    """Where the named algorithms start and stop. The defaults ask nothing of the user.

    Attributes:
        start: The first gamma tried.
        upper: A guess that the optimum is at most this. It only steers the search.
        w_tolerance: The paper's eps1: stop once |w(gamma)| is this small.
        sigma: A bound on every depth, for Gugat's step of the lower end.
        literal: Run the algorithm exactly as the paper prints it, with no safeguards.
    """

    start: float | None = None
    upper: float | None = None
    w_tolerance: float | None = None
    sigma: float | None = None
    literal: bool = False

    @staticmethod
    def paper() -> SearchOptions:
        """The settings of the paper's tables."""
        return build(SearchOptions, call("paper_search"))


@dataclass(kw_only=True, slots=True)
class Options:
    """Options shared by every problem. Each solve also takes them as keywords.

    Attributes:
        norm: How one residual is measured.
        algorithm: The outer method. All reach the same optimum.
        tolerance: The status is optimal once max_error - lower_bound is at most this.
        max_depth_ratio: In each connected part, the largest depth over the smallest.
        threads: 0 uses every core. The result does not depend on it.
        time_limit: Seconds after which the best solution so far is returned.
        polish: Of the solutions within tolerance, return the one of least squared error.
        outliers: Remove observations until the rest fit within this error.
        outlier_method: "slack" is fast; each set that "support" removes provably holds an outlier.
        conflicts: With `outliers`, also prove how many observations must be wrong.
        search: For the named algorithms.
        progress: Called often, on the calling thread. Return False to cancel.
    """

    norm: Norm = "l2"
    algorithm: Algorithm = "auto"
    tolerance: float = 1e-3
    max_depth_ratio: float = 1e6
    threads: int = 0
    time_limit: float | None = None
    polish: bool = True
    outliers: float | None = None
    outlier_method: OutlierMethod = "slack"
    conflicts: bool = False
    search: SearchOptions = field(default_factory=SearchOptions)
    progress: Listener | None = None

    def validate(self) -> None:
        """Raises an Error that names the first bad field and its value."""
        call("options", options=_settings(self))


class Keywords(TypedDict, total=False):
    """The fields of Options, as keywords."""

    norm: Norm
    algorithm: Algorithm
    tolerance: float
    max_depth_ratio: float
    threads: int
    time_limit: float | None
    polish: bool
    outliers: float | None
    outlier_method: OutlierMethod
    conflicts: bool
    search: SearchOptions
    progress: Listener | None


def all_algorithms() -> list[Algorithm]:
    """The name of every algorithm."""
    return list(call("all_algorithms"))


def _settings(options: Options) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(options))
    return {name: getattr(options, name) for name in names if name != "progress"}


def solve(
    function: str, result: type[T], options: Options | None, keywords: Keywords, **problem: Any
) -> T:
    """Calls a solver of the library. The keywords override the options."""
    if not isinstance(options, Options | None):
        raise TypeError(f"options must be a linf.Options, not {type(options).__name__}")
    known = Keywords.__annotations__
    for name in keywords:
        if name not in known:
            raise TypeError(f"unknown option {name!r}; choose from {', '.join(known)}")
    options = dataclasses.replace(options or Options(), **keywords)
    return run(function, result, options.progress, options=_settings(options), **problem)


def run(function: str, result: type[T], listener: Listener | None, /, **arguments: Any) -> T:
    """Calls a function of the library that tells of its progress."""

    def carry_on(state: dict[str, Any]) -> bool:
        answer = listener(build(Progress, state)) if listener else None
        return answer is None or bool(answer)

    return build(result, call(function, carry_on if listener else None, **arguments))
