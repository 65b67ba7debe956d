"""Reading a COLMAP model, beside pycolmap."""

import subprocess
import sys
import timeit
from functools import partial
from importlib import import_module
from pathlib import Path

import pycolmap
from tables import duration, table

REPEATS = 5


def reading(build: Path, folder: Path) -> str:
    sys.path.insert(0, str(build / "python"))
    readers = (import_module("linf").read_model, pycolmap.Reconstruction)
    rows = []
    for form in ("colmap-binary", "colmap-text"):
        for points in (10_000, 100_000):
            model = folder / f"{form}-{points}"
            size = ["--cameras", "100", "--points", str(points), "--observations", str(6 * points)]
            command = [str(build / "linf"), "generate", str(model), "--format", form, *size]
            subprocess.run(command, check=True, capture_output=True)
            megabytes = sum(file.stat().st_size for file in model.iterdir()) / 1e6
            times = [
                min(timeit.repeat(partial(read, model), number=1, repeat=REPEATS))
                for read in readers
            ]
            rows.append([form, f"{6 * points:,}", f"{megabytes:.1f}", *map(duration, times)])
    return table("Reading a model", ["Format", "Observations", "MB", "linf", "pycolmap"], rows)
