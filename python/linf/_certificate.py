"""Proofs of lower bounds."""

from __future__ import annotations

from dataclasses import dataclass

from ._model import Model, Reconstruction, as_model
from ._options import Norm
from ._plain import Floats, Path, build, call
from ._scene import KnownPositions, Scene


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


@dataclass(eq=False, repr=False)
class Certificate:
    """Forces in equilibrium, which prove that no reconstruction beats `lower_bound`.

    `known` is what the proof assumes beyond the scene, and `multipliers` the duals of its boxes.
    """

    norm: Norm
    max_depth_ratio: float
    lower_bound: float
    forces: list[Force]
    known: KnownPositions
    multipliers: list[Multiplier]

    def __repr__(self) -> str:
        bound = call("format_lower_bound", value=self.lower_bound)
        return f"Certificate(lower_bound={bound}, norm={self.norm!r}, {len(self.forces)} forces)"


@dataclass
class Verification:
    """Whether the claimed bound follows, and the bound that does. True if `valid`."""

    valid: bool
    lower_bound: float
    message: str

    def __bool__(self) -> bool:
        return self.valid


def verify(scene: Scene | Model | Reconstruction, certificate: Certificate) -> Verification:
    """Recomputes the bound in interval arithmetic, in linear time and without the solver."""
    return build(Verification, call("verify", scene=as_model(scene).scene, certificate=certificate))


def read_certificate(path: Path) -> Certificate:
    """Reads a certificate from JSON."""
    return build(Certificate, call("read_certificate", path=path))


def write_certificate(path: Path, certificate: Certificate) -> None:
    """Writes the JSON that `linf verify` reads."""
    call("write_certificate", path=path, certificate=certificate)
