"""reconstruct --keep poses beside pycolmap's triangulation, under the surveyed poses."""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pycolmap
import surveyed
from measure import run_process
from scipy.spatial.transform import Rotation
from tables import duration, table


def row(program: Path, folder: Path, scratch: Path) -> list[str]:
    database = surveyed.copy_database(folder, scratch / "database.db")
    lines = []
    for name, rotation, centre in zip(*surveyed.read_truth(folder), strict=True):
        pose = [*np.roll(Rotation.from_matrix(rotation).as_quat(), 1), *-rotation @ centre]
        lines.append(" ".join([name, *map(str, pose)]))
    (scratch / "poses.txt").write_text("\n".join(lines))
    command = [
        program,
        "reconstruct",
        database,
        "--poses",
        scratch / "poses.txt",
        "--keep",
        "poses",
        "-o",
        scratch / "held",
    ]
    seconds = sorted(run_process(command)[1]["wall"] for _ in range(3))[1]
    ours, posed = (pycolmap.Reconstruction(scratch / "held/0") for _ in range(2))
    start = time.perf_counter()
    theirs = pycolmap.triangulate_points(posed, database, scratch, scratch / "held")
    their_seconds = time.perf_counter() - start
    return [
        folder.name,
        f"{duration(seconds)} / {duration(their_seconds)}",
        f"{their_seconds / seconds:.0f}",
        " / ".join(f"{model.compute_num_observations():,}" for model in (ours, theirs)),
        " / ".join(f"{model.compute_mean_reprojection_error():.3f}" for model in (ours, theirs)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    data = Path(os.environ["LINF_DATA_DIR"]) / "surveyed"
    names = [*surveyed.LASER_SCANNED, "temple-ring", "tsukuba"]
    rows = (row(arguments.program, data / name, arguments.output) for name in names)
    print(table("linf / COLMAP", ["Scene", "Time", "Lead", "Observations", "Mean error, px"], rows))


if __name__ == "__main__":
    main()
