"""Proofs of lower bounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from ._model import ColmapModel, Model, as_model
from ._options import Norm
from ._plain import Floats, Held, Integers, Path, build, call, held
from ._scene import KnownPositions, Scene
from ._tables import Directions

Problem: TypeAlias = Literal[
    "known-rotations",
    "triangulation",
    "resection-position",
    "resection-matrix",
    "homography",
    "motion",
    "rotations",
]


@dataclass(eq=False)
class Force:
    """The dual of one observation: p acts on its residual times depth, q on its depth."""

    observation: int
    p: Floats
    q: float


@dataclass
class Multiplier:
    """The dual of one linear constraint; never negative."""

    constraint: int
    value: float


@dataclass(eq=False)
class DualSolution:
    """The duals that prove one statement: a conflict, or one end of a box."""

    forces: list[Force]
    multipliers: list[Multiplier]


@dataclass(eq=False)
class PositionBox:
    """A box that must hold a camera's centre or a point. An end with no limit is infinite."""

    index: int
    lower: Floats
    upper: Floats


@dataclass(eq=False)
class ProvedBox(PositionBox):
    """`ends[2 * j]` proves the lower end along axis j, and the next the upper end."""

    ends: list[DualSolution] = field(repr=False)


@dataclass
class Gauge:
    """Camera `first` keeps its centre. `second` stays in the plane square to their baseline."""

    first: int
    second: int


@held
@dataclass(eq=False, repr=False)
class Certificate(Held):
    """Forces in equilibrium, which prove that no solution of `problem` beats `lower_bound`.

    `known` is what the proof assumes beyond the scene, and `multipliers` the duals of its boxes.
    The proof covers the observations not in `removed`; `outliers` is the threshold that chose them.
    A proof about rotations has `rotation_duals` in place of forces.

    The observations with a force in one of the `conflicts` cannot all fit within the threshold.
    The boxes hold every solution in this `gauge` whose errors are all within `noise`.
    """

    _type = "Certificate"

    norm: Norm
    max_depth_ratio: float
    lower_bound: float
    forces: list[Force]
    known: KnownPositions
    multipliers: list[Multiplier]
    problem: Problem = "known-rotations"
    outliers: float | None = None
    removed: Sequence[int] | Integers = ()
    rotation_duals: Sequence[float] | Floats = ()
    conflicts: list[DualSolution] = field(default_factory=list)
    noise: float | None = None
    gauge: Gauge | None = None
    camera_boxes: list[ProvedBox] = field(default_factory=list)
    point_boxes: list[ProvedBox] = field(default_factory=list)

    def __repr__(self) -> str:
        bound = call("format_lower_bound", value=self.lower_bound)
        claim = f"lower_bound={bound}, norm={self.norm!r}, problem={self.problem!r}"
        counts = call("count_proofs", certificate=self)
        more = "".join(f", {count} {name}" for name, count in counts.items() if count)
        return f"Certificate({claim}, {len(self.forces)} forces{more})"


@dataclass
class Verification:
    """Whether all that is claimed follows, and the bound that does. True if `valid`.

    `least_outliers` and `boxes` count the conflicts and the boxes that were proved.
    """

    valid: bool
    lower_bound: float
    message: str
    least_outliers: int
    boxes: int

    def __bool__(self) -> bool:
        return self.valid


def _check(
    function: str, norm: Norm | None, max_depth_ratio: float | None, **arguments: Any
) -> Verification:
    claim = {"norm": norm, "max_depth_ratio": max_depth_ratio, **arguments.pop("claim", {})}
    return build(Verification, call(function, claim=claim, **arguments))


def verify(
    scene: Scene | Model | ColmapModel,
    certificate: Certificate,
    *,
    problem: Problem | None = None,
    norm: Norm | None = None,
    max_depth_ratio: float | None = None,
    known: KnownPositions | None = None,
    rigs: bool | None = None,
) -> Verification:
    """Recomputes the bound in interval arithmetic, in linear time and without the solver.

    It serves known rotations, triangulation and `resect_scene`. The keywords state the claim to
    check; what they leave out is taken from the certificate. `known` and `rigs` are those of
    `solve_known_rotations`, and either replaces all of the certificate's known positions.
    """
    given = {"model": as_model(scene), "certificate": certificate, "known": known, "rigs": rigs}
    return _check("verify", norm, max_depth_ratio, claim={"problem": problem}, **given)


def verify_homography(
    first: ArrayLike,
    second: ArrayLike,
    certificate: Certificate,
    *,
    norm: Norm | None = None,
    max_depth_ratio: float | None = None,
) -> Verification:
    """`verify` for the input and the certificate of `fit_homography`."""
    given = {"first": first, "second": second, "certificate": certificate}
    return _check("verify_homography", norm, max_depth_ratio, **given)


def verify_resection(
    points: ArrayLike,
    pixels: ArrayLike,
    certificate: Certificate,
    *,
    norm: Norm | None = None,
    max_depth_ratio: float | None = None,
) -> Verification:
    """`verify` for the input and the certificate of `resect`."""
    given = {"points": points, "pixels": pixels, "certificate": certificate}
    return _check("verify_resection", norm, max_depth_ratio, **given)


def verify_resection_position(
    image_from_direction: ArrayLike,
    points: ArrayLike,
    pixels: ArrayLike,
    certificate: Certificate,
    *,
    norm: Norm | None = None,
    max_depth_ratio: float | None = None,
) -> Verification:
    """`verify` for the input and the certificate of `resect_position`."""
    given = {"image_from_direction": image_from_direction, "points": points, "pixels": pixels}
    return _check(
        "verify_resection_position", norm, max_depth_ratio, certificate=certificate, **given
    )


def verify_motion(
    directions: Directions,
    certificate: Certificate,
    *,
    norm: Norm | None = None,
    max_depth_ratio: float | None = None,
) -> Verification:
    """`verify` for the input and the certificate of `solve_motion`. The bound is in degrees."""
    given = {"directions": directions, "certificate": certificate}
    return _check("verify_motion", norm, max_depth_ratio, **given)


def read_certificate(path: Path) -> Certificate:
    """Reads a certificate from JSON."""
    return build(Certificate, call("read_certificate", path=path))


def write_certificate(path: Path, certificate: Certificate) -> None:
    """Writes the JSON that `linf verify` reads."""
    call("write_certificate", path=path, certificate=certificate)
