"""The benchmark: linf beside general solvers, a local solver and the floor, in one run.

Writes results.json and results.md to the output folder. Run nothing else meanwhile.
"""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import problems
import scenes
import tables
from local_solver import solve_locally
from measure import Record, best_of, run_general_solver, run_in_turn, run_linf, time_ratio
from reading import reading

SOLVERS = {"l2": ["ecos", "clarabel"], "l1": ["ecos", "clarabel", "highs"]}
# Threads are compared from this many observations.
THREADED = 100_000
SECONDS_FOR_THREADS = 30.0
AMPLE_LEAD = 1000


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="linf's build folder")
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    parser.add_argument("--cap", type=float, default=300, help="seconds per general-solver run")
    parser.add_argument(
        "--quick",
        action="store_true",
        help="skip the slow rows: peers on the small scenes but corridor; bisection "
        "beyond corridor; and the rest of a general solver's run once it is slower than another, "
        f"or {AMPLE_LEAD} times slower than linf",
    )
    parser.add_argument("--general-on", metavar="A,B", help="run the general solvers on these only")
    parser.add_argument("--no-peers", action="store_true", help="run linf alone")
    parser.add_argument("scenes", nargs="*", help=f"of {', '.join(scenes.REAL | scenes.GENERATED)}")
    return parser.parse_args()


def general_solvers(
    name: str, path: Path, norm: str, ours: Record, arguments: argparse.Namespace
) -> Record:
    runs: Record = {}
    hurried = arguments.quick and name != "corridor"
    cap = min(arguments.cap, AMPLE_LEAD * ours["seconds"]) if hurried else arguments.cap
    for method in ("gugat", "bisection"):
        for solver in SOLVERS[norm]:
            if hurried and method == "bisection":
                continue
            run = runs[f"{solver} {method}"] = run_general_solver(path, norm, solver, method, cap)
            if hurried and run["ending"] == "done":
                cap = min(cap, run["seconds"])
    return runs


def measure(name: str, path: Path, arguments: argparse.Namespace) -> Record:
    program = arguments.build / "linf"
    floor = subprocess.check_output([arguments.build / "bench" / "linf_floor_bench", path])
    row: Record = {"real": name in scenes.REAL, "floor": float(floor)}
    if scenes.observation_count(path) < THREADED:
        row["l2"] = run_linf(program, path, "--no-polish")
    else:
        solve = ["solve", path, "--no-polish"]
        jobs = [(program, solve), (program, [*solve, "--threads", "1"])]
        row["l2"], row["one thread"] = map(best_of, run_in_turn(jobs, SECONDS_FOR_THREADS))
    if (baseline := scenes.BASELINES.get(name)) is not None:
        small = scenes.prepare(program, baseline, None, arguments.output)
        row["over"] = {baseline: time_ratio(program, path, small)}
    if not row["real"]:
        return row

    row["l1"] = run_linf(program, path, "--no-polish", "--norm", "l1")
    row["outliers"] = run_linf(program, path, "--outliers", "4")
    solved = path.with_name("solved.pmat")
    row["polished"] = run_linf(program, path, "-o", str(solved))
    if arguments.no_peers:
        return row
    stored = scenes.Arrays.read(path)
    row["polished"]["centre_error"] = stored.centre_error(scenes.Arrays.read(solved).centres())
    large = row["l2"]["observations"] >= tables.LARGE
    if large or not arguments.quick:
        row["local"] = asdict(solve_locally(stored))
    wanted = large or not arguments.quick or name == "corridor"
    if name in arguments.general_on.split(",") if arguments.general_on else wanted:
        row["general"] = {
            norm: general_solvers(name, path, norm, row[norm], arguments) for norm in SOLVERS
        }
    return row


def main() -> None:
    arguments = parse_arguments()
    data = os.environ.get("LINF_DATA_DIR")
    arguments.output.mkdir(parents=True, exist_ok=True)
    results: Record = {}
    for name in arguments.scenes or (scenes.REAL if data else {}) | scenes.GENERATED:
        print(f"{name}...", file=sys.stderr, flush=True)
        path = scenes.prepare(
            arguments.build / "linf", name, Path(data) if data else None, arguments.output
        )
        results[name] = measure(name, path, arguments)
        (arguments.output / "results.json").write_text(json.dumps(results, indent=1))
    text = tables.markdown(results)
    if data and "water-tower" in results and not arguments.no_peers:
        text += problems.triangulation(arguments.build, arguments.output / "water-tower.pmat")
        matches = Path(data) / "matches" / "unihouse.txt"
        text += problems.homography(arguments.build, matches, arguments.output)
        text += reading(arguments.build, arguments.output)
    (arguments.output / "results.md").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
