"""One timed run of linf, or of a general solver, in a process of its own."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

Record = dict[str, Any]

MAX_RUNS = 7
SECONDS_PER_FIGURE = 2.0


def run_linf(program: Path, scene: Path, *flags: str) -> Record:
    """The run of least solving time, with the least wall time and the peak memory."""
    runs: list[Record] = []
    while len(runs) < MAX_RUNS and sum(run["wall"] for run in runs) < SECONDS_PER_FIGURE:
        start = time.perf_counter()
        # GNU time forks from a small process, so the peak is the program's own.
        command = [
            "/usr/bin/time",
            "-f",
            "%M",
            program,
            "solve",
            scene,
            "--json",
            "--quiet",
            *flags,
        ]
        done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
        wall = time.perf_counter() - start
        if done.returncode > 1:
            raise SystemExit(done.stderr)
        peak = 1024 * int(done.stderr.split()[-1])
        runs.append({**json.loads(done.stdout), "wall": wall, "peak_bytes": peak})
    best = min(runs, key=lambda run: run["seconds"])
    return {**best, "wall": min(run["wall"] for run in runs)}


def run_general_solver(scene: Path, norm: str, solver: str, method: str, cap: float) -> Record:
    """A run that passes the cap is ended, and reported as `capped` with the cap as its time."""
    script = Path(__file__).with_name("general_solvers.py")
    command = [sys.executable, str(script), str(scene), norm, solver, method, str(cap)]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    last: Record = json.loads(lines[-1])
    return last
