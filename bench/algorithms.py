"""Makes the tables and the plot of docs/algorithms.md.

    PYTHONPATH=build/python python bench/algorithms.py --program build/linf --data DATA_DIR

Each run is kept in a results file, and only the missing ones are run. So the tables can be filled a
few scenes at a time; a cell that was never run shows a dash. Every cell is run with the processor's
best instruction set, and again with none above AVX2.
"""

import argparse
import ctypes
import ctypes.util
import itertools
import json
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict

from matplotlib.figure import Figure
from temple import write_temples

import linf

ROOT = Path(__file__).resolve().parents[1]
NORMS = ("l1", "l2")
HEADINGS = {
    "bisection": "Bisect I",
    "parametric-bisection": "Bisect II",
    "brent": "Brent",
    "dinkelbach": "Dinkel I",
    "scaled-dinkelbach": "Dinkel II",
    "gugat": "Gugat",
    "dual-dinkelbach": "Dual",
    "active-set": "Active set",
    "auto": "`auto`",
}

PRINTED = list(HEADINGS)[:7]
MODES = ("safeguarded", "literal")
# Highway's targets to turn off. Its better ones have the lower bits, and AVX2 has bit 9.
INSTRUCTION_SETS = {"best": 0, "avx2": (1 << 9) - 1}

# Tables 1 and 2 of the paper: subproblems, for the first six algorithms above.
PAPER = {
    "Dino": {"l1": "13 9 5 5 4 3", "l2": "9 9 5 4 4 4"},
    "Oxford": {"l1": "13 12 6 21 f 5", "l2": "12 9 28 30 10 4"},
    "Trevi": {"l1": "14 10 7 24 6 5", "l2": "13 8 13 30 6 2"},
    "Temple 1": {"l1": "13 9 5 6 5 4", "l2": "11 9 5 7 5 3"},
    "Temple 2": {"l1": "13 10 5 6 5 4", "l2": "11 5 5 8 5 3"},
    "Temple 3": {"l1": "13 10 5 7 5 3"},
    "Temple 4": {"l1": "13 9 5 7 6 3"},
    "Pisa": {"l1": "14 13 10 28 7 4"},
}


@dataclass(frozen=True)
class Scene:
    name: str
    # The paper's data set that it stands in for, if any.
    like: str | None
    # A file among the real scenes, or the flags of `linf generate`. None for the Temple's sets.
    source: str | tuple[str, ...] | None


def generated(name: str, like: str | None, size: tuple[int, int, int], flags: str) -> Scene:
    counts = "--cameras {} --points {} --observations {}".format(*size)
    return Scene(f"generated-{name}", like, tuple(f"{counts} {flags}".split()))


DIRTY = "--layout collection --outlier-fraction 0.01"
SCENES = (
    Scene("dinosaur-319", "Dino", "dinosaur-319.pmat"),
    Scene("corridor", "Oxford", "corridor.pmat"),
    Scene("dinosaur", "Trevi", "dinosaur.pmat"),
    generated("trevi", "Trevi", (58, 4054, 15085), DIRTY),
    *(Scene(f"temple-{i}", f"Temple {i}", None) for i in (1, 2, 3, 4)),
    generated("pisa", "Pisa", (100, 64023, 436060), DIRTY),
    generated("clean", None, (20, 500, 2000), "--layout collection"),
    generated("dirty", None, (20, 500, 2000), DIRTY),
)


class Run(TypedDict):
    status: str
    max_error: float
    subproblems: int
    safeguard_steps: int
    newton_steps: int
    seconds: float


Results = dict[str, Run]


def is_tabled(scene: Scene, norm: str) -> bool:
    """The paper's l2 table stops at Temple 2, and so does ours."""
    return scene.like is None or norm in PAPER[scene.like]


def key(scene: Scene, *settings: str) -> str:
    """The settings are the norm, the algorithm, the mode and the instruction set."""
    return " ".join([scene.name, *settings])


def solve(path: Path, **options: Any) -> linf.Summary:
    return linf.solve_known_rotations(linf.read_model(path), polish=False, threads=1, **options)


def measure(path: Path, norm: str, algorithm: str, mode: str, instruction_set: str) -> Run:
    """For a process of its own, since it sets Highway's dispatch."""
    highway = ctypes.CDLL(ctypes.util.find_library("hwy"))
    disable_targets = highway["_ZN3hwy14DisableTargetsEl"]
    disable_targets(ctypes.c_int64(INSTRUCTION_SETS[instruction_set]))
    search = replace(linf.SearchOptions.paper(), literal=mode == "literal")
    result = solve(path, norm=norm, algorithm=algorithm, search=search)
    # The paper has no proof, so that of a literal run, which comes last, is not counted.
    cost = result.trace[-1] if search.literal and result.trace else result
    return Run(
        status=result.status,
        max_error=result.max_error,
        subproblems=result.subproblems,
        safeguard_steps=result.safeguard_steps,
        newton_steps=cost.newton_steps,
        seconds=cost.seconds,
    )


def locate(scene: Scene, program: Path, data: Path, scratch: Path) -> Path:
    if isinstance(scene.source, str):
        return data / scene.source
    path = scratch / f"{scene.name}.pmat"
    if scene.source is None:
        if not path.exists():
            write_temples(data, scratch)
    elif not path.exists():
        subprocess.run([str(program), "generate", str(path), *scene.source, "--quiet"], check=True)
    return path


def subproblems(run: Run) -> str:
    safeguards = f" ({run['safeguard_steps']})" if run["safeguard_steps"] else ""
    return f"{run['subproblems']}{safeguards}"


def cost(run: Run) -> str:
    return f"{run['newton_steps']} / {run['seconds']:.2f}"


def row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def cell(runs: list[Run | None], show: Callable[[Run], str]) -> str:
    """One figure, or one for each instruction set where their counts of subproblems differ."""
    done = ("optimal", "stopping_rule")
    texts = [show(run) if run["status"] in done else "f" for run in runs if run]
    return ", ".join(dict.fromkeys(texts if show is subproblems else texts[:1])) or "-"


def table(results: Results, mode: str, norm: str, show: Callable[[Run], str]) -> str:
    algorithms = PRINTED if mode == "literal" else list(HEADINGS)
    lines = [row(["Scene", *map(HEADINGS.__getitem__, algorithms)])]
    lines.append("|---" + "|--:" * len(algorithms) + "|")
    for like, scenes in itertools.groupby(SCENES, lambda scene: scene.like):
        rows = []
        for scene in scenes:
            cells = [
                cell([results.get(key(scene, norm, name, mode, i)) for i in INSTRUCTION_SETS], show)
                for name in algorithms
            ]
            if set(cells) != {"-"}:
                rows.append(row([f"`{scene.name}`", *cells]))
        counts = PAPER.get(like or "", {}).get(norm, "").split()
        if rows and counts and show is subproblems:
            blanks = " |" * (len(algorithms) - len(counts))
            lines.append(row(f"*{text}*" for text in [f"Paper: {like}", *counts]) + blanks)
        lines += rows
    return "\n".join(lines)


def write_tables(page: Path, results: Results) -> None:
    text = page.read_text()
    for mode, norm, show in itertools.product(MODES, NORMS, (subproblems, cost)):
        opening = f"<!-- {mode} {norm} {show.__name__} -->\n"
        whole = f"{opening}{table(results, mode, norm, show)}\n"
        text = re.sub(rf"{opening}(\|.*\n)*", whole, text)
    page.write_text(text)


def write_plot(picture: Path, data: Path) -> None:
    """How near each gamma is to the optimum, with the bracket closed to the default tolerance."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for panel, scene in zip(panels, SCENES, strict=False):
        path = data / str(scene.source)
        optimum = solve(path, tolerance=1e-5).max_error
        for algorithm, marker in zip(HEADINGS, "os^vDP*", strict=False):
            trace = solve(path, algorithm=algorithm).trace
            distances = [max(abs(entry.gamma - optimum), 1e-5) for entry in trace]
            steps = range(1, len(trace) + 1)
            panel.semilogy(steps, distances, marker=marker, markersize=4, lw=1.2, label=algorithm)
        panel.axhspan(0, 1e-3, color="0.92", zorder=0)
        panel.locator_params(axis="x", integer=True)
        panel.minorticks_off()
        panel.set(title=f"{scene.name}, l2", xlabel="subproblem")
    panels[0].set(ylabel="|gamma - optimum|, px")
    panels[1].legend(frameon=False, fontsize=8, loc="upper right")
    figure.savefig(picture, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "linf")
    parser.add_argument("--data", type=Path, required=True, help="the folder of real scenes")
    parser.add_argument("--results", type=Path, default=ROOT / "build" / "algorithms.json")
    parser.add_argument("--scenes", nargs="*", choices=[scene.name for scene in SCENES])
    parser.add_argument("--norms", nargs="+", choices=NORMS, default=NORMS)
    parser.add_argument("--algorithms", nargs="+", choices=HEADINGS, default=list(HEADINGS))
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once, each on one thread")
    parser.add_argument("--no-plot", action="store_true")
    args = parser.parse_args()

    results: Results = json.loads(args.results.read_text()) if args.results.exists() else {}
    scenes = [scene for scene in SCENES if args.scenes is None or scene.name in args.scenes]
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(args.jobs) as pool:
        names = {}
        choices = (scenes, args.norms, args.algorithms, args.modes, INSTRUCTION_SETS)
        for scene, *settings in itertools.product(*choices):
            name, (norm, algorithm, mode, _) = key(scene, *settings), settings
            exists = mode != "literal" or algorithm in PRINTED
            if name in results or not exists or not is_tabled(scene, norm):
                continue
            path = locate(scene, args.program, args.data, Path(scratch))
            names[pool.submit(measure, path, *settings)] = name
        for done in as_completed(names):
            run = results[names[done]] = done.result()
            args.results.write_text(json.dumps(results))
            print(f"{names[done]}: {run['status']}, {subproblems(run)}, {cost(run)}", flush=True)
    write_tables(ROOT / "docs" / "algorithms.md", results)
    if not args.no_plot:
        write_plot(ROOT / "docs" / "convergence.png", args.data)


if __name__ == "__main__":
    main()
