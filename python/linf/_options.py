"""The options of every solve."""

from __future__ import annotations

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypeVar, cast

from ._keywords import ROWS, SearchFields, SearchKeywords, SolveFields, SolveKeywords
from ._plain import T, build, call, stored_fields

F = TypeVar("F", bound=Callable[..., Any])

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

    `stage` is what a job of several stages is doing, such as "positions". Where it counts its
    items, `done` of `total` are finished. Otherwise both are 0.
    """

    lower_bound: float
    max_error: float
    seconds: float
    subproblems: int
    newton_steps: int
    stage: str = ""
    done: int = 0
    total: int = 0


Listener: TypeAlias = Callable[[Progress], bool | None]


def _document(item: Any, heading: str, keywords: type) -> None:
    rows = (f"{name}: {text}" for name, _, _, text in ROWS[keywords])
    lines = (
        textwrap.fill(row, 92, initial_indent=" " * 4, subsequent_indent=" " * 8) for row in rows
    )
    item.__doc__ = "\n".join([inspect.cleandoc(item.__doc__ or ""), "", f"{heading}:", *lines])


def _reject_unknown(given: Mapping[str, Any], known: Mapping[str, Any]) -> None:
    for name in given:
        if name not in known:
            raise TypeError(f"unknown option {name!r}; choose from {', '.join(known)}")


def takes(keywords: type) -> Callable[[F], F]:
    """Spells out a function's `**options` from the table, for `help` and against misspelling."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        tabled = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value, annotation=hint)
            for name, hint, value, _ in ROWS[keywords]
        ]
        signature = signature.replace(parameters=own + tabled)

        @functools.wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            _reject_unknown(given, signature.parameters)
            return function(*arguments, **given)

        vars(checked)["__signature__"] = signature
        _document(checked, "Keyword Args", keywords)
        return cast(F, checked)

    return decorate


@dataclass(kw_only=True, slots=True)
class SearchOptions(SearchFields):
    """Where the named algorithms start and stop. The defaults ask nothing of the user."""

    @staticmethod
    def paper() -> SearchOptions:
        """The settings of the paper's tables."""
        return build(SearchOptions, call("paper_search"))


@dataclass(kw_only=True, slots=True)
class Options(SolveFields):
    """Options shared by every problem. Each solve also takes them as keywords."""

    search: SearchOptions = field(default_factory=SearchOptions)

    def validate(self) -> None:
        """Raises an Error that names the first bad field and its value."""
        run("options", stored_fields(self))


_document(SearchOptions, "Attributes", SearchKeywords)
_document(Options, "Attributes", SolveKeywords)


def all_algorithms() -> list[Algorithm]:
    """The name of every algorithm."""
    return list(call("all_algorithms"))


def solve(
    function: str, result: type[T], options: Options | None, keywords: SolveKeywords, **problem: Any
) -> T:
    """Calls a solver of the library. The keywords override the options."""
    if not isinstance(options, Options | None):
        raise TypeError(f"options must be a linf.Options, not {type(options).__name__}")
    _reject_unknown(keywords, SolveKeywords.__annotations__)
    return build(result, run(function, stored_fields(options or Options()) | keywords, **problem))


def run(function: str, options: Mapping[str, Any], /, **arguments: Any) -> Any:
    """Calls a function of the library with these options, of which `progress` may be one."""
    settings = dict(options)
    listener = settings.pop("progress", None)

    def carry_on(state: dict[str, Any]) -> bool:
        answer = listener(build(Progress, state))
        return answer is None or bool(answer)

    return call(function, carry_on if listener else None, options=settings, **arguments)
