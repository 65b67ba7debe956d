"""Ratios of times that should stay small: this build over another, and hard shapes over easy ones.

Each is the median over turns of two runs, so that both meet the same noise. Run nothing else
meanwhile.
"""

import argparse
import os
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import scenes
from measure import Job, run_in_turn
from tables import bracket, duration, table

SECONDS_PER_ROW = 3.0
# Of the cameras' extent: about what GPS gives on a site of a few hundred metres.
BOX_HALF_WIDTH = 0.01

Row = list[str]


def row(name: str, first: Job, second: Job) -> Row:
    runs = run_in_turn([first, second], SECONDS_PER_ROW)
    ratio = statistics.median(a["seconds"] / b["seconds"] for a, b in zip(*runs, strict=True))
    cells = [name]
    for of_job in runs:
        cells += [duration(min(run["seconds"] for run in of_job)), bracket(of_job[0])]
    return [*cells, f"{ratio:.2f}"]


def write_boxes(scene: Path) -> Path:
    centres = scenes.Arrays.read(scene).centres()
    half = BOX_HALF_WIDTH * np.linalg.norm(np.ptp(centres, axis=0))
    path = scene.with_suffix(".boxes")
    rows = enumerate(centres.tolist())
    path.write_text("".join(f"{name} {x!r} {y!r} {z!r} {half}\n" for name, (x, y, z) in rows))
    return path


def hard_shapes(program: Path, data: Path, folder: Path) -> Iterator[Row]:
    for outliers in ([], ["--outliers", "4"]):
        suffix = ", outliers" if outliers else ""
        for name in ("trafalgar", "water-tower"):
            scene = scenes.prepare(program, name, data, folder)
            free = ["solve", scene, *outliers]
            boxed = [*free, "--centre-boxes", write_boxes(scene)]
            yield row(f"{name}, boxes{suffix}", (program, boxed), (program, free))
        rigs = ["solve", data / "faults/outliers-with-rigs/model", *outliers]
        yield row(f"rigs{suffix}", (program, rigs), (program, [*rigs, "--no-rigs"]))
    landmark = data / "faults/landmark-slow"
    yield row(
        "a point that 1,000 cameras see",
        (program, ["solve", landmark / "with.pmat.gz"]),
        (program, ["solve", landmark / "without.pmat.gz"]),
    )


def against(
    program: Path, other: Path, names: Sequence[str], data: Path, folder: Path
) -> Iterator[Row]:
    for name in names:
        scene = scenes.prepare(program, name, data, folder)
        variants = [["--no-polish"]]
        if name in scenes.REAL:
            variants += [["--no-polish", "--norm", "l1"], [], ["--outliers", "4"]]
        for flags in variants:
            arguments = ["solve", scene, *flags]
            yield row(" ".join([name, *flags]), (program, arguments), (other, arguments))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--against", type=Path, metavar="PROGRAM", help="another build of linf")
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    parser.add_argument("scenes", nargs="*", help="for --against; by default the real ones")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    place = (Path(os.environ["LINF_DATA_DIR"]), arguments.output)
    if arguments.against:
        names = arguments.scenes or list(scenes.REAL)
        titles = ["This build", "The other"]
        rows = against(arguments.program, arguments.against, names, *place)
    else:
        titles = ["With", "Without"]
        rows = hard_shapes(arguments.program, *place)
    error = "Error (gap), px"
    print(table("Ratios", ["Job", titles[0], error, titles[1], error, "Ratio"], rows))


if __name__ == "__main__":
    main()
