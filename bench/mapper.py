"""linf reconstruct beside pycolmap's global mapper, each as a whole process. Run nothing else."""

import argparse
import json
import os
import shutil
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import surveyed
from matplotlib import rc_context
from matplotlib.figure import Figure
from measure import Record, run_process
from tables import duration, table

COLMAP = """
import sys, pycolmap
options = pycolmap.GlobalPipelineOptions(random_seed=1)
if sys.argv[3] == "known":
    options.mapper.bundle_adjustment.refine_focal_length = False
    options.mapper.bundle_adjustment.refine_extra_params = False
pycolmap.global_mapping(sys.argv[1], sys.argv[2], sys.argv[2], options)
"""
LINF_RUNS = 3


def compare(program: Path, folder: Path, lens: str, scratch: Path) -> Record:
    database = surveyed.copy_database(folder, scratch / "database.db", lens == "guessed")
    output = scratch / "sparse"
    commands: dict[str, list[object]] = {
        "linf": [program, "reconstruct", database, "-o", output],
        "colmap": [sys.executable, "-c", COLMAP, database, output, lens],
    }
    record: Record = {"scene": folder.name, "lens": lens}
    for name, command in commands.items():
        shutil.rmtree(output, ignore_errors=True)
        output.mkdir()
        runs = [run_process(command)[1] for _ in range(LINF_RUNS if name == "linf" else 1)]
        middle = sorted(runs, key=lambda run: run["wall"])[len(runs) // 2]
        record[name] = middle | surveyed.judge(output / "0", folder)
    return record


def rows(records: list[Record]) -> Iterator[list[str]]:
    def ratio(record: Record, key: str) -> float:
        return float(record["linf"][key] / record["colmap"][key])

    for record in records:
        both = [record["linf"], record["colmap"]]
        yield [
            record["scene"],
            " / ".join(duration(run["wall"]) for run in both),
            f"{1 / ratio(record, 'wall'):.0f}",
            " / ".join(f"{run['millimetres']:.3g}" for run in both),
            f"{ratio(record, 'millimetres'):.2f}",
            " / ".join(str(run["images"]) for run in both),
            f"{ratio(record, 'observations'):.2f}",
            " / ".join(f"{run['peak_bytes'] / 1e6:.0f}" for run in both),
        ]
    if records:
        time, error = (
            statistics.geometric_mean(ratio(record, key) for record in records)
            for key in ("wall", "millimetres")
        )
        yield ["Geometric mean", "", f"{1 / time:.0f}", "", f"{error:.2f}", "", "", ""]


def plot(records: list[Record], path: Path) -> None:
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    scenes = [record["scene"] for record in records]
    measures = {"wall": "seconds", "millimetres": "mean error of the centres, mm"}
    for panel, (key, label) in zip(panels, measures.items(), strict=True):
        for name, marker, title in (("linf", "o", "linf"), ("colmap", "s", "COLMAP")):
            panel.plot([record[name][key] for record in records], scenes, marker, label=title)
        panel.set(xscale="log", xlabel=label)
        panel.grid(alpha=0.3)
    panels[0].invert_yaxis()
    panels[0].legend(frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "linf"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    parser.add_argument("--lens", choices=["known", "guessed"], action="append")
    parser.add_argument("scenes", nargs="*", default=surveyed.SCENES[:-1])
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    data = Path(os.environ["LINF_DATA_DIR"]) / "surveyed"
    header = ["Scene", "Time", "Lead", "Centre error, mm", "Ratio", "Images", "Observations", "MB"]
    for lens in arguments.lens or ["known", "guessed"]:
        records = [
            compare(arguments.program, data / name, lens, arguments.output)
            for name in arguments.scenes
        ]
        (arguments.output / f"mapper-{lens}.json").write_text(json.dumps(records))
        plot(records, arguments.output / f"mapper-{lens}.svg")
        print(table(f"linf / COLMAP, lens {lens}", header, rows(records)), flush=True)


if __name__ == "__main__":
    main()
