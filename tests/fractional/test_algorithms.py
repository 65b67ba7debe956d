"""Every named algorithm, in every norm, against optima that a general solver bracketed.

With LINF_FULL_MATRIX=1 this covers every real scene of up to 40,000 observations.
"""

import json
import os
from itertools import pairwise

import pytest
from support.real_scenes import SMALL_SCENES

import linf

ALGORITHMS = [
    "bisection",
    "parametric-bisection",
    "brent",
    "dinkelbach",
    "scaled-dinkelbach",
    "dual-dinkelbach",
    "gugat",
    "active-set",
]
NORMS = ["l2", "l1", "box"]
FULL_MATRIX = os.environ.get("LINF_FULL_MATRIX") == "1"
SCENES = SMALL_SCENES if FULL_MATRIX else SMALL_SCENES[:2]
TOLERANCE = 1e-3


def solve(cli, scene, norm, algorithm):
    result = cli.json(
        "solve", scene, "--norm", norm, "--algorithm", algorithm, "--no-polish", "--threads", 1
    )
    assert (result["status"], result["algorithm"]) == ("optimal", algorithm)
    assert 0 <= result["max_error"] - result["lower_bound"] <= TOLERANCE
    return result


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("scene", SCENES)
def test_ends_inside_the_reference_bracket(cli, data_dir, scene, norm, algorithm):
    lower, upper = json.loads((data_dir / "optima.json").read_text())[scene][norm]
    result = solve(cli, data_dir / scene, norm, algorithm)
    assert result["lower_bound"] <= upper
    assert lower <= result["max_error"] <= upper + TOLERANCE


def test_scaled_subproblems_have_the_right_sign_with_points_at_infinity(cli, data_dir):
    scene = "problem-49-7776-pre.txt.bz2"
    lower, upper = json.loads((data_dir / "optima.json").read_text())[scene]["l2"]
    flags = ["--norm", "l2", "--algorithm", "scaled-dinkelbach", "--search-start", 21.4]
    (run,) = cli.json("compare", data_dir / scene, *flags)["runs"]
    assert run["status"] == "optimal"
    for entry in run["trace"]:
        assert entry["gamma"] >= lower if entry["w"] < 0 else entry["gamma"] <= upper


def test_every_bisection_of_brents_after_the_first_is_counted(cli):
    cli("generate", "scene.pmat", "--layout", "collection", "--outlier-fraction", 0.01)
    (run,) = cli.json("compare", "scene.pmat", "--norm", "l2", "--algorithm", "brent")["runs"]
    bisections = sum(
        after["gamma"] == pytest.approx((before["lower_bound"] + before["max_error"]) / 2, rel=1e-9)
        for before, after in pairwise(run["trace"][1:])
    )
    assert run["safeguard_steps"] >= bisections > 1


@pytest.mark.skipif(not FULL_MATRIX, reason="it takes minutes: run make matrix")
def test_subproblems_of_pisas_size_need_no_rescue(cli):
    size = ["--cameras", 100, "--points", 64023, "--observations", 436060]
    cli("generate", "scene.pmat", "--layout", "collection", "--outlier-fraction", 0.01, *size)
    (run,) = cli.json("compare", "scene.pmat", "--norm", "l1", "--algorithm", "gugat")["runs"]
    assert run["status"] == "optimal"
    assert run["safeguard_steps"] <= 1


@pytest.mark.parametrize("norm", NORMS)
def test_all_agree_on_an_optimum_above_100_pixels(cli, norm):
    cli("generate", "scene.pmat", "--cameras", 6, "--points", 40, "--noise", 100)
    results = [solve(cli, "scene.pmat", norm, algorithm) for algorithm in ALGORITHMS]
    lower = max(result["lower_bound"] for result in results)
    assert 100 < lower <= min(result["max_error"] for result in results)


@pytest.mark.parametrize("flags", [[], ["--paper-settings"], ["--paper-settings", "--literal"]])
def test_a_finished_w_is_the_value_of_its_subproblem(cli, data_dir, flags):
    path = data_dir / "dinosaur-319.pmat"
    program = linf.scene_program(linf.read_model(path))
    runs = cli.json("compare", path, "--norm", "l1", "--algorithm", "gugat,dinkelbach", *flags)
    for run in runs["runs"]:
        finished = [entry for entry in run["trace"] if entry["finished"]]
        assert len(finished) >= 2
        # A rule that stops on w has it finished, unless rounding hides it next to the root.
        for entry in run["trace"] if flags else []:
            assert entry["finished"] or abs(entry["gamma"] - run["max_error"]) < 1e-4
        for entry in [e for e in finished if abs(e["gamma"] - run["max_error"]) > 1e-4][-2:]:
            exact = linf.solve_parametric(program, entry["gamma"], norm="l1")
            assert exact.status == "optimal"
            assert entry["w"] == pytest.approx(exact.w, rel=1e-3, abs=2 * TOLERANCE)


def test_literal_runs_the_printed_algorithms_with_true_bounds(cli):
    cli("generate", "scene.pmat", "--cameras", 5, "--points", 30)
    best = cli.json("solve", "scene.pmat", "--tolerance", 1e-6)
    runs = cli.json("compare", "scene.pmat", "--norm", "l2", "--paper-settings", "--literal")[
        "runs"
    ]
    assert [run["algorithm"] for run in runs] == ALGORITHMS[:-1]
    for run in runs:
        assert run["safeguard_steps"] == 0
        assert run["lower_bound"] <= best["max_error"]
        assert run["max_error"] >= best["lower_bound"]
    for command in (["solve"], ["compare", "--algorithm", "gugat,active-set"]):
        refusal = cli(*command, "scene.pmat", "--literal", status=2)
        assert "the paper does not print" in refusal.stderr
