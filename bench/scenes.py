"""The benchmark's scenes, as files for linf and as arrays for the other solvers."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

REAL = {
    "maupertuis": "maupertuis.json",
    "kermit": "kermit.out",
    "dinosaur-319": "dinosaur-319.pmat",
    "house": "house",
    "corridor": "corridor.pmat",
    "film-333": "film-333.pmat.gz",
    "drone": "drone",
    "visualsfm-28": "visualsfm-28.nvm",
    "dinosaur": "dinosaur.pmat",
    "film-440": "film-440.pmat.gz",
    "video": "video",
    "ladybug": "problem-49-7776-pre.txt.bz2",
    "trafalgar": "problem-21-11315-pre.txt.bz2",
    "sceaux": "sceaux",
    "door": "door.pmat.gz",
    "water-tower": "water-tower.pmat.gz",
}

# Layout, cameras, points, observations.
GENERATED = {
    "pisa-size": ("ring", 100, 64_023, 436_060),
    "pisa-size-x10": ("ring", 100, 640_230, 4_360_600),
    "sequence-500": ("sequence", 500, 25_000, 150_000),
    "sequence-5000": ("sequence", 5_000, 250_000, 1_500_000),
    "sequence-1200": ("sequence", 1_200, 120_000, 720_000),
    "collection-1200": ("collection", 1_200, 120_000, 720_000),
    "collection-2000": ("collection", 2_000, 200_000, 1_200_000),
}

# What a scene's time is set against: one of a tenth the size, or a sequence of the same.
BASELINES = {
    "pisa-size-x10": "pisa-size",
    "sequence-5000": "sequence-500",
    "collection-1200": "sequence-1200",
}


def prepare(program: Path, name: str, data: Path | None, folder: Path) -> Path:
    """Writes the scene as a .pmat file, so that every solver sees the same undistorted numbers."""
    path = folder / f"{name}.pmat"
    if name in GENERATED:
        flags = ("--layout", "--cameras", "--points", "--observations")
        values = zip(flags, GENERATED[name], strict=True)
        arguments = ["generate", str(path), *(str(word) for pair in values for word in pair)]
    elif data is None:
        raise SystemExit(f"{name} is a real scene: set LINF_DATA_DIR")
    else:
        arguments = ["convert", str(data / REAL[name]), str(path)]
    if not path.exists():
        subprocess.run([program, *arguments], check=True, capture_output=True)
    return path


def observation_count(path: Path) -> int:
    with path.open() as lines:
        return int(next(line for line in lines if not line.startswith("#")).split()[2])


@dataclass
class Arrays:
    matrices: Floats  # Each scaled so that its third row gives depth.
    points: Floats
    camera: NDArray[np.intp]
    point: NDArray[np.intp]
    pixels: Floats

    @classmethod
    def read(cls, path: Path) -> "Arrays":
        text = " ".join(line.partition("#")[0] for line in path.read_text().splitlines())
        numbers = np.array(text.split(), dtype=float)
        cameras, points = int(numbers[0]), int(numbers[1])
        first, second, third = np.split(numbers[3:], [12 * cameras, 12 * cameras + 3 * points])
        matrices = first.reshape(-1, 3, 4)
        matrices /= np.linalg.norm(matrices[:, 2, :3], axis=1)[:, None, None]
        rows = third.reshape(-1, 4)
        camera, point = rows[:, :2].astype(np.intp).T
        return cls(matrices, second.reshape(-1, 3), camera, point, rows[:, 2:])

    def centres(self) -> Floats:
        solved = np.linalg.solve(self.matrices[:, :, :3], -self.matrices[:, :, 3:])
        return np.asarray(solved[:, :, 0], dtype=float)

    def rows(self) -> Floats:
        """For each observation, the 3x3 from X - C to (residual times depth, depth)."""
        left = self.matrices[self.camera, :, :3]
        left[:, :2] -= self.pixels[:, :, None] * left[:, 2:]
        return left

    def errors(self, centres: Floats, points: Floats, norm: str) -> Floats:
        y = np.einsum("kij,kj->ki", self.rows(), points[self.point] - centres[self.camera])
        size = np.linalg.norm(y[:, :2], {"l2": 2, "l1": 1}[norm], axis=1)
        return np.where(y[:, 2] > 0, size / np.abs(y[:, 2]), np.inf)

    def centre_error(self, centres: Floats) -> float:
        """The RMS distance from the stored centres after shift and scale, over their spread."""
        stored = self.centres() - self.centres().mean(axis=0)
        found = centres - centres.mean(axis=0)
        scale = np.sum(stored * found) / np.sum(found * found)
        return float(np.linalg.norm(stored - scale * found) / np.linalg.norm(stored))
