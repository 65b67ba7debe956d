"""linf reconstruct on generated databases of two sizes, as a whole process. Run nothing else."""

import argparse
import json
from pathlib import Path

import numpy as np
import pycolmap
from measure import run_process
from surveyed import mean_centre_error
from tables import duration, table

SIZES = {"sequence": (500, 5000), "collection": (200, 2000)}
POINTS_PER_IMAGE = 100


def row(program: Path, layout: str, images: int, scratch: Path) -> list[str]:
    database = scratch / "generated.db"
    size = ["--layout", layout, "--cameras", images, "--points", POINTS_PER_IMAGE * images]
    dirt = ["--outlier-fraction", 0.05]
    matches = json.loads(run_process([program, "generate", database, *size, *dirt, "--json"])[0])[
        "matches"
    ]
    _, cost = run_process([program, "reconstruct", database, "-o", scratch / "sparse"])
    found = pycolmap.Reconstruction(scratch / "sparse/0").images
    truth = pycolmap.Reconstruction(scratch / "generated.truth").images
    ours, true = (
        np.array([model[i].projection_center() for i in found]) for model in (found, truth)
    )
    return [
        f"{layout} of {images:,}",
        f"{matches:,}",
        duration(cost["wall"]),
        f"{cost['peak_bytes'] / matches:.0f}",
        f"{len(found):,}",
        f"{100 * mean_centre_error(ours, true) / np.linalg.norm(np.ptp(true, axis=0)):.2g}%",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    header = ["Database", "Matches", "Time", "Bytes a match", "Images placed", "Centres off"]
    rows = (
        row(arguments.program, layout, images, arguments.output)
        for layout, sizes in SIZES.items()
        for images in sizes
    )
    print(table("Generated databases", header, rows))


if __name__ == "__main__":
    main()
