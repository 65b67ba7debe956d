"""linf bounds, as a user runs it."""

import json
import re

import numpy as np
import pytest
from pmat_file import Pmat


@pytest.fixture
def scene(cli, tmp_path):
    cli("generate", "scene.pmat", "--cameras", 6, "--points", 80, "--noise", 0.3)
    return Pmat.read(tmp_path / "scene.pmat")


def ends(boxes):
    return (np.array([box[end] for box in boxes], dtype=float) for end in ("lower", "upper"))


def test_boxes_hold_the_truth_and_verify(cli, scene, tmp_path):
    files = ["--certificate", "proof.json", "--report", "boxes.html"]
    answer = cli.json("bounds", "scene.pmat", "--noise", 2, "--points", "3-4", *files)
    assert (answer["status"], answer["noise"], answer["conflicts"]) == ("optimal", 2, [])
    assert [box["index"] for box in answer["cameras"]] == list(range(6))
    assert [box["index"] for box in answer["points"]] == [3, 4]
    lower, upper = ends(answer["cameras"])
    assert (lower - 1e-12 <= scene.centres()).all()
    assert (scene.centres() <= upper + 1e-12).all()
    assert (tmp_path / "boxes.html").exists()
    assert cli.json("verify", "scene.pmat", "proof.json")["boxes"] == 8

    proof = json.loads((tmp_path / "proof.json").read_text())
    proof["point_boxes"][0]["upper"][2] -= 1e-4
    (tmp_path / "proof.json").write_text(json.dumps(proof))
    assert "point 3 along z" in cli.json("verify", "scene.pmat", "proof.json", status=1)["message"]


@pytest.mark.usefixtures("scene")
def test_the_summary_says_what_is_assumed_and_rounds_outwards(cli):
    request = ["bounds", "scene.pmat", "--noise", 2, "--gauge", "4,1", "--cameras", 2]
    printed, answer = cli(*request).stdout, cli.json(*request)
    assert answer["gauge"] == [4, 1]
    for words in (
        "rotations and lenses are right",
        "within 2 px (l2)",
        "camera 4 keeps its centre",
    ):
        assert words in printed
    shown = np.array(re.findall(r"\[(\S+), (\S+)\]", printed), dtype=float).T
    lower, upper = ends(answer["cameras"])
    beyond = np.array([lower - shown[0], shown[1] - upper]) / (upper - lower)
    assert (beyond >= 0).all()
    assert (beyond <= 0.01).all()


@pytest.mark.usefixtures("scene")
def test_an_open_end_is_null(cli):
    known = ["--fixed-cameras", 0, "--certificate", "proof.json"]
    answer = cli.json("bounds", "scene.pmat", "--noise", 2, "--cameras", 3, *known)
    (box,) = answer["cameras"]
    assert answer["gauge"] is None
    assert (box["lower"] + box["upper"]).count(None) == answer["open_ends"] >= 3
    cli("verify", "scene.pmat", "proof.json")


@pytest.mark.usefixtures("scene")
def test_fixed_cameras_give_a_guaranteed_triangulation(cli):
    held = ["--fixed-cameras", "0-5", "--cameras", "none", "--points", "all"]
    answer = cli.json("bounds", "scene.pmat", "--noise", 2, *held)
    assert (len(answer["cameras"]), len(answer["points"]), answer["newton_steps"]) == (0, 80, 0)


@pytest.mark.usefixtures("scene")
def test_too_small_a_noise_is_refuted(cli):
    answer = cli.json("bounds", "scene.pmat", "--noise", 0.1, "--certificate", "no.json", status=1)
    assert (answer["status"], answer["cameras"], answer["least_outliers"]) == ("infeasible", [], 1)
    assert cli.json("verify", "scene.pmat", "no.json")["least_outliers"] == 1


@pytest.mark.usefixtures("scene")
def test_a_time_limit_is_not_taken_for_open_ends(cli):
    answer = cli.json("bounds", "scene.pmat", "--noise", 2, "--time-limit", 1e-9, status=1)
    assert (answer["status"], answer["open_ends"], answer["unproved_ends"]) == ("time_limit", 0, 30)


@pytest.mark.usefixtures("scene")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--noise is required"),
        (["--noise", 0], "--noise must be positive"),
        (["--noise", 2, "--cameras", 6], "--cameras: 6 is out of range"),
        (["--noise", 2, "--points", "x"], "--points: expected a whole number"),
        (["--noise", 2, "--gauge", "2"], "--gauge: expected two cameras"),
        (["--noise", 2, "--gauge", "2,2"], "scene.pmat: the gauge has no baseline"),
        (["--noise", 2, "--gauge", "1,2", "--fixed-cameras", 0], "without known positions"),
    ],
)
def test_bad_input_is_named(cli, flags, message):
    assert message in cli("bounds", "scene.pmat", *flags, status=2).stderr
