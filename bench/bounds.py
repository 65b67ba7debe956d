"""linf bounds beside HiGHS and beside linf's own solve. Run nothing else."""

import argparse
import os
import time
from pathlib import Path

import numpy as np
from extents import Extents
from measure import run_linf, run_once
from tables import duration, table

import linf

# Each noise is a little above the scene's optimum.
SCENES = {"corridor.pmat": 3, "sceaux": 5, "video": 10, "water-tower.pmat.gz": 6}
CAMERA_FOR_HIGHS = 5


def ends_of(run: dict[str, list[object]]) -> int:
    return 6 * (len(run["cameras"]) + len(run["points"]))


def against_highs(scene: Path) -> list[str]:
    """The six ends of one camera, which share nothing in either solver."""
    model = linf.read_model(scene)
    runs = [
        linf.bound_positions(model, 3, cameras=[CAMERA_FOR_HIGHS], norm="box") for _ in range(9)
    ]
    ours = min(runs, key=lambda run: run.seconds)
    extents = Extents(model.scene, 3, "box", linf.KnownPositions(), ours.gauge)
    start = time.perf_counter()
    lower, upper = extents.box(CAMERA_FOR_HIGHS)
    seconds = time.perf_counter() - start
    box = ours.cameras[0]
    beyond = np.array([lower - box.lower, box.upper - upper]) / (upper - lower)
    return [
        f"{duration(ours.seconds / 6)} / {duration(seconds / 6)}",
        f"{seconds / ours.seconds:,.0f}",
        f"{beyond.min():.2%} to {beyond.max():.2%}",
    ]


def against_solve(program: Path, scene: Path, noise: float, *flags: str) -> list[str]:
    run = run_once(program, ["bounds", scene, "--noise", noise, *flags])
    solve = run_linf(program, scene, "--no-polish")
    each = run["seconds"] / ends_of(run)
    return [
        scene.name,
        f"{noise:g}",
        f"{ends_of(run):,}",
        f"{run['open_ends']:,}",
        f"{run['unproved_ends'] + run['loose_ends']:,}",
        duration(run["seconds"]),
        f"{1e3 * each:.3g}",
        f"{each / solve['seconds']:.2g}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    program = parser.parse_args().program
    data = Path(os.environ["LINF_DATA_DIR"])
    header = ["An end, linf / HiGHS", "Lead", "Beyond HiGHS's ends, of the width"]
    print(table("corridor, box, 3 px", header, [against_highs(data / "corridor.pmat")]))

    header = ["Scene", "Noise", "Ends", "Open", "Unsettled", "Time", "An end, ms", "Over a solve"]
    rows = (against_solve(program, data / name, noise) for name, noise in SCENES.items())
    print(table("Every camera", header, rows))
    held = ["--fixed-cameras", "all", "--cameras", "none", "--points", "all"]
    rows = (against_solve(program, data / name, 4 * SCENES[name], *held) for name in SCENES)
    print(table("Every point, with the cameras fixed", header, rows))


if __name__ == "__main__":
    main()
