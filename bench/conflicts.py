"""solve --outliers --conflicts: how many outliers are proved, and what that costs."""

import argparse
import os
import statistics
from pathlib import Path

from measure import best_of, run_in_turn, run_once
from tables import duration, table

SECONDS_PER_ROW = 4.0
OUTLIER_FRACTION = 0.01
# Layout, cameras and points. Tracks have six views on average.
GENERATED = [
    ("ring", 30, 1800),
    ("sequence", 30, 1800),
    ("collection", 30, 1800),
    ("sequence", 600, 36000),
]
GENERATED_THRESHOLD = 2.5
REAL = [("dinosaur-319.pmat", 2), ("dinosaur.pmat", 4), ("house", 2), ("sceaux", 2)]


def row(program: Path, name: str, scene: Path, threshold: float, scratch: Path) -> list[str]:
    plain: list[object] = ["solve", scene, "--outliers", threshold]
    runs = run_in_turn([(program, plain), (program, [*plain, "--conflicts"])], SECONDS_PER_ROW)
    without, proved = map(best_of, runs)
    run_once(program, [*plain, "--conflicts", "--certificate", scratch / "proof.json"])
    verified = run_once(program, ["verify", scene, scratch / "proof.json"])
    total = proved["observations"] + len(proved["removed"])
    is_generated = scene.parent == scratch
    return [
        f"{name}, {total:,} observations",
        f"{threshold:g}",
        f"{round(OUTLIER_FRACTION * total):,}" if is_generated else "",
        f"{len(without['removed']):,}",
        f"{len(proved['removed']):,}",
        f"{verified['least_outliers']:,}",
        f"{statistics.median(map(len, proved['conflicts'])):g}",
        duration(proved["seconds"]),
        f"{proved['seconds'] / without['seconds']:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    arguments = parser.parse_args()
    program, scratch = arguments.program, arguments.output
    scratch.mkdir(parents=True, exist_ok=True)
    rows = []
    for layout, cameras, points in GENERATED:
        scene = scratch / "planted.pmat"
        size = ["--layout", layout, "--cameras", cameras, "--points", points]
        errors = ["--min-track-length", 4, "--outlier-fraction", OUTLIER_FRACTION]
        run_once(program, ["generate", scene, *size, *errors])
        rows.append(row(program, f"Generated {layout}", scene, GENERATED_THRESHOLD, scratch))
    data = Path(os.environ["LINF_DATA_DIR"])
    rows += [row(program, Path(name).stem, data / name, px, scratch) for name, px in REAL]
    header = ["Scene", "Threshold, px", "Planted", "Removed", "With `--conflicts`", "Conflicts"]
    print(table("Conflicts", [*header, "Median size", "Time", "Over `--outliers` alone"], rows))


if __name__ == "__main__":
    main()
