"""What a program from another toolchain must do. scripts/portability runs this on each."""

import json

import pytest
import surveyed
from support.real_scenes import SCENES


@pytest.mark.parametrize("norm", ["l2", "l1", "box"])
@pytest.mark.parametrize("scene", SCENES)
def test_the_reference_optimum(cli, data_dir, scene, norm):
    low, high = json.loads((data_dir / "optima.json").read_text())[scene][norm]
    flags = ["--norm", norm, "--no-polish", "--certificate", "proof.json"]
    answer = cli.json("solve", data_dir / scene, *flags)
    assert answer["lower_bound"] <= high
    assert low <= answer["max_error"] <= high + 1e-3
    cli("verify", data_dir / scene, "proof.json")


def test_a_reconstruction_is_near_the_truth_at_any_thread_count(cli, data_dir):
    folder = data_dir / "surveyed" / "fountain-p11"
    for threads in ("1", "2"):
        cli("reconstruct", folder / "database.db", "-o", threads, "--threads", threads)
    one, two = (cli.folder / name / "0" / "points3D.bin" for name in "12")
    assert one.read_bytes() == two.read_bytes()
    assert surveyed.mean_centre_error(*surveyed.centres_and_truth(one.parent, folder)) < 0.003


def test_a_number_past_the_range_of_a_double_is_refused(cli):
    (cli.folder / "matches.txt").write_text("0 0 0 0\n1 0 1 0\n0 1 0 1\n1 1 1 1e999\n")
    assert "1e999" in cli("homography", "matches.txt", status=2).stderr
    assert "out of range" in cli("homography", "matches.txt", "--tolerance=1e999", status=2).stderr
