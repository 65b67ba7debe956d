"""A small noisy scene, and the files that other programs would write for it."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

FOCAL = 800.0
CAMERAS, POINTS = 4, 12
NAMES = [f"rgb/{100.05 + i / 10:.2f}.png" for i in range(CAMERAS)]
LANDSCAPE = np.tile([640.0, 360.0], (CAMERAS, 1))
TURNED_ABOUT = np.diag([1.0, -1.0, -1.0])

_rng = np.random.default_rng(3)
TURNS = Rotation.from_rotvec([[0.1 * i - 0.1, 0.4 * i - 0.5, 0.05 * i] for i in range(CAMERAS)])
ROTATIONS = TURNS.as_matrix()
TRANSLATIONS = _rng.normal([0, 0, 5], 0.1, (CAMERAS, 3))
CENTRES = -TURNS.inv().apply(TRANSLATIONS)
POSITIONS = _rng.uniform(-1, 1, (POINTS, 3))
_seen = np.einsum("cij,pj->cpi", ROTATIONS, POSITIONS) + TRANSLATIONS[:, None]
# From the principal point, with y down.
PIXELS = FOCAL * _seen[..., :2] / _seen[..., 2:] + _rng.normal(0, 0.3, (CAMERAS, POINTS, 2))
STORED_ERROR = np.linalg.norm(PIXELS - FOCAL * _seen[..., :2] / _seen[..., 2:], axis=2).max()


def line(*values: object, separator: str = " ") -> str:
    return separator.join(str(part) for value in values for part in np.ravel(value)) + "\n"


def wxyz(rotation: np.ndarray) -> np.ndarray:
    return np.roll(Rotation.from_matrix(rotation).as_quat(), 1)


def write_colmap(
    folder: Path, rotations: np.ndarray = ROTATIONS, translations: np.ndarray = TRANSLATIONS
) -> Path:
    """Image i has the id 10 + i, and point j the id 100 + j."""
    folder.mkdir()
    images = points = ""
    for i, name in enumerate(NAMES):
        images += line(10 + i, wxyz(rotations[i]), translations[i], 1, name)
        images += line(*(v for j in range(POINTS) for v in (PIXELS[i, j] + LANDSCAPE[i], 100 + j)))
    for j, position in enumerate(POSITIONS):
        points += line(100 + j, position, 9, 9, 9, 0, [[10 + i, j] for i in range(CAMERAS)])
    (folder / "cameras.txt").write_text("1 PINHOLE 1280 720 800 800 640 360\n")
    (folder / "images.txt").write_text(images)
    (folder / "points3D.txt").write_text(points)
    return folder


def _track(pixels: np.ndarray, j: int) -> str:
    views = (v for i in range(CAMERAS) for v in (i, j, pixels[i, j]))
    return line(POSITIONS[j], 9, 9, 9, CAMERAS, *views)


def write_nvm(path: Path, principal_points: np.ndarray = 0 * LANDSCAPE) -> None:
    text = line("NVM_V3") + line(CAMERAS)
    for name, rotation, centre in zip(NAMES, ROTATIONS, CENTRES, strict=True):
        text += line(name, FOCAL, wxyz(rotation), centre, 0, 0)
    pixels = PIXELS + principal_points[:, None]
    path.write_text(text + line(POINTS) + "".join(_track(pixels, j) for j in range(POINTS)))


def write_bundler(path: Path, pixels: np.ndarray = PIXELS * [1, -1]) -> None:
    text = line("# Bundle file v0.3") + line(CAMERAS, POINTS)
    for rotation, translation in zip(ROTATIONS, TRANSLATIONS, strict=True):
        text += line(FOCAL, 0, 0, TURNED_ABOUT @ rotation, TURNED_ABOUT @ translation)
    path.write_text(text + "".join(_track(pixels, j) for j in range(POINTS)))
    path.with_suffix(".list.txt").write_text("\n".join(NAMES))


def edit_lines(path: Path, change) -> None:
    """`change` takes a line's number and its words, and returns new words."""
    lines = [change(i, text.split()) for i, text in enumerate(path.read_text().splitlines())]
    path.write_text("".join(" ".join(words) + "\n" for words in lines))
