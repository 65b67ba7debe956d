"""Tables of matches, directions, boxes and rotations, as text or CSV."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from numpy.typing import ArrayLike

from ._keywords import RotationKeywords
from ._model import GeographicPosition, Model
from ._options import takes
from ._plain import Floats, Integers, Path, build, call
from ._scene import CentreBox

if TYPE_CHECKING:
    from typing_extensions import Unpack

RotationConvention: TypeAlias = Literal[
    "cam-from-world-wxyz",
    "cam-from-world-xyzw",
    "cam-from-world-matrix",
    "world-from-cam-wxyz",
    "world-from-cam-xyzw",
    "world-from-cam-matrix",
]


@dataclass(eq=False)
class Matches:
    """(k, 2) pixels in each of two images, and a label per match if the file has them."""

    first: Floats
    second: Floats
    labels: Integers


@dataclass(eq=False)
class Directions:
    """Directions between camera centres.

    Attributes:
        pairs: (k, 2), the cameras that each direction goes from and to.
        directions: (k, 3), in world axes.
        cameras: How many there are. Left out, one more than the largest index.
    """

    pairs: ArrayLike
    directions: ArrayLike
    cameras: int | None = None


def warn(sentences: list[str]) -> None:
    for sentence in sentences:
        warnings.warn(sentence, stacklevel=3)


def read_matches(path: Path) -> Matches:
    """Rows "x1 y1 x2 y2", or "x1 y1 1 x2 y2 1" with an optional label."""
    return build(Matches, call("read_matches", path=path))


def read_directions(path: Path, rotations: Path | None = None) -> Directions:
    """Rows "i j dx dy dz". With `rotations` (1DSfM's rots.txt), 1DSfM's EGs.txt."""
    read = call("read_directions", path=path, rotations=rotations)
    warn(read["warnings"])
    return build(Directions, read["directions"])


def read_centre_boxes(path: Path, model: Model) -> list[CentreBox]:
    """Rows "name x y z half_width" or "name x y z hx hy hz".

    Under a header of latitude, longitude and altitude, the boxes are east, north and up from the
    model's origin. A model that has none is given the first row's.
    """
    read = call("read_centre_boxes", path=path, model=model)
    warn(read["warnings"])
    if read["origin"] is not None:
        model.origin = build(GeographicPosition, read["origin"])
    return [build(CentreBox, box) for box in read["boxes"]]


@takes(RotationKeywords)
def replace_rotations(
    path: Path,
    convention: RotationConvention | None,
    model: Model,
    **options: Unpack[RotationKeywords],
) -> Model:
    """A copy of the model with its rotations from rows of an image name and a rotation.

    A model or a pose file has its own convention, so give None. An image without a row
    keeps its index, loses its observations, and is named in `warnings`.
    """
    settings = {**options, "convention": convention}
    return build(Model, call("replace_rotations", path=path, model=model, options=settings))
