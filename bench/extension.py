"""Adding 10 images to a model of 2,000, beside a fresh run. Run nothing else."""

import argparse
from pathlib import Path

import numpy as np
import pycolmap
from measure import run_process
from surveyed import mean_centre_error
from tables import duration, table

IMAGES, ADDED = 2010, 10


def centre_error(model: Path, truth: Path) -> str:
    found, true = (pycolmap.Reconstruction(path).images for path in (model, truth))
    ours, theirs = (
        np.array([side[i].projection_center() for i in found]) for side in (found, true)
    )
    share = mean_centre_error(ours, theirs) / np.linalg.norm(np.ptp(theirs, axis=0))
    return f"{len(found):,} at {100 * share:.2g}%"


def row(program: Path, layout: str, scratch: Path) -> list[str]:
    database, names = scratch / "generated.db", scratch / "names.txt"
    size = ["--layout", layout, "--cameras", IMAGES, "--points", 100 * IMAGES]
    run_process([program, "generate", database, *size, "--outlier-fraction", 0.05])
    names.write_text("\n".join(f"{i:05}.jpg" for i in range(IMAGES - ADDED)))
    reconstruct = [program, "reconstruct", database, "-o"]
    run_process([*reconstruct, scratch / "first", "--image-list", names])
    runs: dict[str, list[object]] = {"fresh": [], "extended": ["--from", scratch / "first/0"]}
    fresh, extended = (
        run_process([*reconstruct, scratch / name, *flags])[1]["wall"]
        for name, flags in runs.items()
    )
    errors = (centre_error(scratch / name / "0", scratch / "generated.truth") for name in runs)
    return [layout, duration(fresh), duration(extended), f"{extended / fresh:.2f}", *errors]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    header = ["Layout", "Fresh", "Extended", "Ratio", "Fresh: images, error", "Extended"]
    rows = (row(arguments.program, kind, arguments.output) for kind in ("sequence", "collection"))
    print(table("Adding 10 images to 2,000", header, rows))


if __name__ == "__main__":
    main()
