"""Every command that solves stops at its time limit or at Ctrl-C, and writes its best so far."""

import json
import os
import pty
import signal
import subprocess

import numpy as np
import pytest
from inputs import write_directions, write_matches
from pmat_file import Pmat

SOLVES = [
    "solve in.pmat",
    "solve in.pmat --fixed-cameras 0,1",
    "solve in.pmat --centre-boxes boxes.txt",
    "triangulate in.pmat",
    "resect in.pmat",
    "resect in.pmat --mode position",
    "reference-plane in.pmat",
    "homography matches.txt",
    "motion directions.txt",
]
every_solve = pytest.mark.parametrize("solve", SOLVES)
with_and_without_outliers = pytest.mark.parametrize("outliers", ["", "--outliers 3"])


@pytest.fixture(scope="module")
def inputs(build_dir, tmp_path_factory):
    """Large enough that no solve can end before a signal sent at its first step has arrived."""
    folder = tmp_path_factory.mktemp("inputs")
    size = "--cameras 40 --points 15000 --outlier-fraction 0.01".split()
    subprocess.run([build_dir / "linf", "generate", folder / "in.pmat", *size, "-q"], check=True)
    centres = Pmat.read(folder / "in.pmat").centres()
    np.savetxt(folder / "boxes.txt", np.column_stack([range(40), centres, [0.01] * 40]), "%.10g")
    write_matches(folder / "matches.txt", count=30000, wrong=3000)
    write_directions(folder / "directions.txt", cameras=1000, reach=10, wrong=5)
    return folder


def arguments_of(solve, outliers, inputs):
    words = f"{solve} {outliers} -o out.pmat --certificate proof --threads 1 --json".split()
    return [str(inputs / word) if (inputs / word).is_file() else word for word in words]


def check_best_so_far(cli, arguments, answer):
    output = cli.folder / "out.pmat"
    assert output.exists() == (answer["max_error"] is not None)
    if arguments[0] in ("solve", "reference-plane"):
        assert Pmat.read(output).errors().max() == pytest.approx(answer["max_error"])
    if arguments[0] != "reference-plane":
        checked = cli.json("verify", arguments[1], "proof")
        assert checked["lower_bound"] <= (answer["max_error"] or np.inf)


@every_solve
@with_and_without_outliers
def test_a_time_limit(cli, inputs, solve, outliers):
    arguments = arguments_of(solve, outliers, inputs)
    answer = cli.json(*arguments, "--time-limit", 0, status=1)
    assert answer["status"] == "time_limit"
    assert answer["newton_steps"] == 0
    check_best_so_far(cli, arguments, answer)


@every_solve
@with_and_without_outliers
def test_ctrl_c(cli, inputs, solve, outliers):
    arguments = arguments_of(solve, outliers, inputs)
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [cli.path, *arguments, "--algorithm", "bisection", "--tolerance", "1e-5"],
        cwd=cli.folder,
        env={**os.environ, "TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
    ) as process:
        os.close(terminal)
        os.read(screen, 4096)  # The first sight of the bracket.
        process.send_signal(signal.SIGINT)
        answer = json.load(process.stdout)
    os.close(screen)
    assert (process.returncode, answer["status"]) == (1, "cancelled")
    check_best_so_far(cli, arguments, answer)
