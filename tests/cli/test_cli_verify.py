"""Certificates say what they prove, and linf verify checks the claim that it is given."""

import json

import numpy as np
import pytest
from inputs import write_directions, write_matches
from pmat_file import Pmat

SOLVES = {
    "known-rotations": "solve in.pmat",
    "triangulation": "triangulate in.pmat",
    "resection-position": "resect in.pmat --mode position",
    "resection-matrix": "resect in.pmat",
    "homography": "homography matches.txt",
    "motion": "motion directions.txt",
}


@pytest.fixture
def scene(cli, tmp_path):
    cli("generate", "in.pmat", "--cameras", 6, "--points", 60)
    return Pmat.read(tmp_path / "in.pmat")


@pytest.fixture
def dirty_inputs(cli, tmp_path):
    dirty = "--cameras 6 --points 60 --outlier-fraction 0.02 --min-track-length 4".split()
    cli("generate", "in.pmat", *dirty)
    write_matches(tmp_path / "matches.txt", wrong=3)
    write_directions(tmp_path / "directions.txt", wrong=1)


def altered(cli, **members):
    proof = json.loads((cli.folder / "proof").read_text())
    (cli.folder / "altered").write_text(json.dumps({**proof, **members}))
    return "altered"


@pytest.mark.usefixtures("dirty_inputs")
@pytest.mark.parametrize("problem", SOLVES)
@pytest.mark.parametrize("norm", ["l2", "l1", "box"])
@pytest.mark.parametrize("outliers", [[], ["--outliers", 3]], ids=["all", "kept"])
def test_every_problem_proves_its_bound_and_no_more(cli, problem, norm, outliers):
    solve = SOLVES[problem].split()
    answer = cli.json(*solve, "--norm", norm, *outliers, "--certificate", "proof")
    checked = cli.json("verify", solve[1], "proof", "--problem", problem, "--norm", norm)
    assert checked["claimed_lower_bound"] == answer["lower_bound"] > 0
    assert checked["lower_bound"] <= answer["max_error"]
    assert checked["removed"] == answer["removed"]
    assert bool(checked["removed"]) == bool(outliers)
    assert checked["outliers"] == (3 if outliers else None)
    assert f"{problem} in the {norm} norm" in checked["message"]
    cli("verify", solve[1], altered(cli, lower_bound=answer["max_error"] * 1.001), status=1)


@pytest.mark.usefixtures("dirty_inputs")
def test_what_was_removed_is_printed_and_carries_no_force(cli):
    run = cli("solve", "in.pmat", "--outliers", 3, "--certificate", "proof")
    proof = json.loads((cli.folder / "proof").read_text())
    total = len(Pmat.read(cli.folder / "in.pmat").observations)
    assert f"proved for the {total - len(proof['removed'])} observations kept" in run.stdout
    printed = cli("verify", "in.pmat", "proof").stdout
    assert f"{len(proof['removed'])} of {total} observations, under --outliers 3" in printed
    for removed, cause in [
        ([proof["forces"][0]["observation"]], "which it says was removed"),
        ([total], f"has only {total}"),
        (proof["removed"] * 2, "ascending"),
    ]:
        assert cause in cli("verify", "in.pmat", altered(cli, removed=removed), status=1).stdout


@pytest.mark.usefixtures("scene")
def test_a_stated_norm_takes_the_place_of_the_files(cli):
    cli("solve", "in.pmat", "--norm", "l1", "--certificate", "proof")
    checked = cli.json("verify", "in.pmat", "proof", "--norm", "box", status=1)
    assert checked["norm"] == "box"
    assert checked["lower_bound"] <= cli.json("solve", "in.pmat", "--norm", "box")["max_error"]


@pytest.mark.usefixtures("scene")
def test_a_stated_depth_ratio_takes_the_place_of_the_files(cli):
    narrow = cli.json("solve", "in.pmat", "--max-depth-ratio", 1.1, "--certificate", "proof")
    assert narrow["lower_bound"] > cli.json("solve", "in.pmat")["max_error"]
    cli("verify", "in.pmat", "proof")
    cli("verify", "in.pmat", "proof", "--max-depth-ratio", 1.05)
    cli("verify", "in.pmat", "proof", "--max-depth-ratio", 1e6, status=1)
    assert (
        "max_depth_ratio"
        in cli(*"verify in.pmat proof --max-depth-ratio 0".split(), status=2).stderr
    )


def test_stated_boxes_are_matched_to_the_files_by_camera(cli, scene, tmp_path):
    middles = scene.centres() + np.random.default_rng(0).normal(scale=0.1, size=(6, 3))

    def boxes(cameras, half_width):
        rows = ("{} {} {} {} {}\n".format(i, *middles[i], half_width) for i in cameras)
        (tmp_path / "boxes.txt").write_text("".join(rows))
        return "--centre-boxes", "boxes.txt"

    cli("solve", "in.pmat", *boxes(range(6), 0.01), "--certificate", "proof")
    assert "own 6 centre boxes" in cli("verify", "in.pmat", "proof").stderr
    assert cli("verify", "in.pmat", "proof", *boxes([3, 5, 0, 2, 1, 4], 0.01)).stderr == ""
    cli("verify", "in.pmat", "proof", *boxes(range(6), 0.005))
    cli("verify", "in.pmat", "proof", *boxes(range(6), 0.02), status=1)
    cli("verify", "in.pmat", "proof", *boxes([0], 0.01), status=1)
    cli("verify", "in.pmat", "proof", "--no-rigs", status=1)


@pytest.mark.usefixtures("scene")
def test_stated_fixed_positions_take_the_place_of_the_files(cli):
    cli("solve", "in.pmat", "--fixed-points", "0-59", "--certificate", "proof")
    assert (
        cli.json("verify", "in.pmat", "proof", "--fixed-points", "0-59")["known"]["fixed_points"]
        == 60
    )
    cli("verify", "in.pmat", "proof", "--fixed-cameras", "0", status=1)
    outcome = cli.json("verify", "in.pmat", altered(cli, known={"fixed_points": [60]}), status=1)
    assert "point 60" in outcome["message"]


@pytest.mark.usefixtures("scene")
@pytest.mark.parametrize("claim", ["--problem known-rotations", "--no-rigs", "--fixed-cameras 0-5"])
def test_another_problems_certificate_proves_nothing_of_known_rotations(cli, claim):
    cli("triangulate", "in.pmat", "--certificate", "proof")
    outcome = cli.json("verify", "in.pmat", "proof", *claim.split(), status=1)
    assert "is about triangulation" in outcome["message"]
    assert outcome["lower_bound"] == 0


def test_a_certificate_for_one_label_counts_the_files_rows(cli, tmp_path):
    write_matches(tmp_path / "matches.txt", wrong=5)
    cli("homography", "matches.txt", "--label", 1, "--certificate", "proof")
    assert cli.json("verify", "matches.txt", "proof")["removed"] == [0, 1, 2, 3, 4]
    cli("verify", "matches.txt", "proof", "--label", 1)
    cli("verify", "matches.txt", "proof", "--label", 0, status=1)


def test_the_wrong_kind_of_input_is_explained(cli, scene, tmp_path):
    write_matches(tmp_path / "matches.txt")
    cli("homography", "matches.txt", "--certificate", "proof")
    assert "about a homography" in cli("verify", "in.pmat", "proof", status=2).stderr


def test_the_false_proof_from_wide_boxes_is_rejected(cli, data_dir):
    folder = data_dir / "faults" / "wide-boxes"
    checked = cli.json("verify", folder / "scene.pmat", folder / "false-proof.json", status=1)
    assert checked["lower_bound"] <= Pmat.read(folder / "scene.pmat").errors().max()
