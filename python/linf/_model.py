"""Models on disk and in pycolmap."""

from __future__ import annotations

import os
import pathlib
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._options import Norm
from ._plain import Floats, Integers, Path, build, call
from ._scene import KnownPositions, RigLink, Scene

Format: TypeAlias = Literal[
    "pmat",
    "bal",
    "colmap-text",
    "colmap-binary",
    "bundler",
    "nvm",
    "openmvg",
    "vgg",
    "ply",
    "opensfm",
    "nerf",
    "tum",
]
CameraAxes: TypeAlias = Literal["opencv", "opengl"]

_PRINCIPAL_POINTS = pathlib.Path("principal-points.txt")


class ColmapModel(Protocol):
    """A pycolmap.Reconstruction. linf does not depend on pycolmap."""

    def write_binary(self, path: str, /) -> None: ...


@dataclass
class GeographicPosition:
    """On the WGS84 ellipsoid: degrees, degrees and metres."""

    latitude: float
    longitude: float
    altitude: float = 0.0


def local_position(position: GeographicPosition, origin: GeographicPosition) -> Floats:
    """East, north and up from the origin, in metres."""
    local: Floats = call("local_position", position=position, origin=origin)
    return local


@dataclass(eq=False, repr=False)
class Model:
    """A scene as read from disk. Move its cameras and points, keep its indices, and write it back:
    all else in the file survives. A Model made from a bare Scene can be written too.

    Attributes:
        image_names: One per camera, or empty where the format has no names.
        rig_links: The offsets within multi-camera rigs.
        warnings: What the reader could not use.
        source: Everything else that the file holds. Opaque.
        image_ids: The file's own id of each camera's image, or empty where the format has none.
        point_ids: The same for each point. Messages and the report use both.
        image_sizes: (m, 2), each camera's width and height, or 0 where unknown. May be empty.
        origin: Set if the axes are east, north and up from there, in metres.
    """

    scene: Scene
    format: Format = "pmat"
    image_names: list[str] = field(default_factory=list)
    rig_links: list[RigLink] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    source: _core.Source | None = None
    image_ids: Sequence[int] | Integers = ()
    point_ids: Sequence[int] | Integers = ()
    image_sizes: Sequence[tuple[int, int]] | Integers = ()
    origin: GeographicPosition | None = None

    @staticmethod
    def from_pycolmap(reconstruction: ColmapModel) -> Model:
        """A copy of a pycolmap.Reconstruction."""
        with tempfile.TemporaryDirectory() as folder:
            reconstruction.write_binary(folder)
            return read_model(folder)

    def to_pycolmap(self, removed: ArrayLike = ()) -> Any:
        """A new pycolmap.Reconstruction, without the observations in `removed`."""
        import pycolmap

        with tempfile.TemporaryDirectory() as folder:
            write_model(folder, self, format="colmap-binary", removed=removed)
            return pycolmap.Reconstruction(folder)

    def __repr__(self) -> str:
        return f"Model({self.format}, {self.scene})"

    # The source has no form but that of its files, so it is pickled as those.
    def __getstate__(self) -> dict[str, Any]:
        state = {**vars(self), "source": None}
        if self.source is None or self.format in ("pmat", "vgg"):
            return state
        with tempfile.TemporaryDirectory() as folder:
            try:
                write_model(pathlib.Path(folder, "model"), self)
            except _core.Error as error:
                if "general 3x4" not in str(error):
                    raise
                return state  # Only pmat can hold it now, and that needs no source.
            paths = (path for path in pathlib.Path(folder).rglob("*") if path.is_file())
            files = {path.relative_to(folder): path.read_bytes() for path in paths}
        how_read = vars(self.source)  # Empty for a model that was made, and not read.
        if how_read.get("principal_points") is not None:
            files[_PRINCIPAL_POINTS] = how_read["principal_points"]
        source = (files, how_read.get("principal_point"), how_read.get("image_size"))
        return {**state, "source": source}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if state["source"] is None:
            return
        files, principal_point, image_size = state["source"]
        with tempfile.TemporaryDirectory() as folder:
            for name, contents in files.items():
                (folder / name).parent.mkdir(exist_ok=True)
                (folder / name).write_bytes(contents)
            model = read_model(
                pathlib.Path(folder, "model"),
                principal_point=principal_point,
                principal_points=folder / _PRINCIPAL_POINTS if _PRINCIPAL_POINTS in files else None,
                image_size=image_size,
            )
        self.source = model.source


def read_model(
    path: Path,
    *,
    principal_point: ArrayLike | None = None,
    image_list: Path | None = None,
    principal_points: Path | None = None,
    image_size: ArrayLike | None = None,
    image_folder: Path | None = None,
    camera_axes: CameraAxes = "opencv",
    transpose_rotations: bool = False,
) -> Model:
    """Reads a model in any format, which is detected by content, as is any compression.

    Args:
        principal_point: (x, y), for an NVM or Bundler file measured from the top-left corner.
        image_list: Bundler's list of image names. Left out, it is looked for beside the file.
        principal_points: A table with rows "name cx cy", for images whose principal points differ.
        image_size: (width, height), for a format that stores none. Portrait images get it turned.
        image_folder: The images, for their sizes. Left out, they are looked for beside the file.
        camera_axes: "opengl" mends a file whose cameras have y up and z backward.
        transpose_rotations: Mends a file whose poses are world from camera, against its format.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    model = build(Model, call("read_model", path=path, options=options))
    if model.source is not None:
        # What it takes to read the file again, once pickled, away from its tables and images.
        model.source.principal_point = principal_point
        model.source.image_size = image_size
        if principal_points is not None:
            model.source.principal_points = pathlib.Path(principal_points).read_bytes()
        else:
            model.source.principal_points = (
                _image_centres(model) if principal_point is None else None
            )
    return model


def _image_centres(model: Model) -> bytes | None:
    """The table of principal points, where the reader took them from the sizes of the images."""
    rows = np.asarray(model.scene.cameras)[:, :, :3]
    # A file measured from the principal point has cx = 0, and any other at least half a pixel.
    from_corner = ((rows[:, 0] * rows[:, 2]).sum(axis=1) > 0.25).any()
    if model.format not in ("nvm", "bundler") or not from_corner or not model.image_names:
        return None
    centres = zip(model.image_names, np.asarray(model.image_sizes) / 2, strict=True)
    return os.fsencode("".join(f"{name} {x} {y}\n" for name, (x, y) in centres))


def write_model(
    path: Path, model: Model | Scene, *, format: Format | None = None, removed: ArrayLike = ()
) -> list[str]:
    """Writes whole or not at all. Returns a sentence for each thing the format could not hold.

    Args:
        format: Left out, it follows the extension; with no known extension it is the model's.
        removed: Observations to leave out.
    """
    options = {"format": format, "removed": removed}
    return list(call("write_model", path=path, model=as_model(model), options=options))


def colour_points(model: Model, image_folder: Path, *, threads: int = 0) -> Model:
    """A copy of a model with ids, whose points have their colours from the images."""
    return keep_reading(
        model, call("colour_points", model=model, path=image_folder, threads=threads)
    )


def keep_reading(original: Model, record: dict[str, Any]) -> Model:
    """The library's changed copy of a model, which is pickled as the original would be."""
    changed = build(Model, record)
    if original.source is not None:
        vars(changed.source).update(vars(original.source))
    return changed


def max_raw_error(model: Model, norm: Norm = "l2", removed: ArrayLike = ()) -> float | None:
    """The largest error in the file's own distorted pixels, or None if no lens distorts."""
    error: float | None = call("max_raw_error", model=model, norm=norm, removed=removed)
    return error


def with_rigs(known: KnownPositions | None, model: Model, rigs: bool) -> KnownPositions:
    """What is known, with the model's rig links if `rigs` is set and it has none of its own."""
    known = known or KnownPositions()
    return replace(known, rig_links=model.rig_links) if rigs and not known.rig_links else known


def as_model(given: Scene | Model | ColmapModel) -> Model:
    """Whatever holds a scene, as a Model."""
    if isinstance(given, Model):
        return given
    if isinstance(given, Scene):
        return Model(given)
    if hasattr(given, "write_binary"):
        return Model.from_pycolmap(given)
    kind = type(given).__name__
    raise TypeError(f"expected a Scene, a Model or a pycolmap.Reconstruction, not {kind}")
