"""linf solve, verify and compare, end to end."""

import contextlib
import csv
import json
import os
import pty
import re
import signal
import subprocess

import numpy as np
import pycolmap
import pytest
from pmat_file import Pmat

PROMISED_KEYS = set(
    "status max_error lower_bound norm algorithm subproblems seconds cameras points observations "
    "warnings".split()
)


@pytest.fixture
def scene(cli, tmp_path):
    cli("generate", "in.pmat", "--cameras", 8, "--points", 120, "--seed", 3)
    return Pmat.read(tmp_path / "in.pmat")


@pytest.mark.parametrize("norm", ["l2", "l1", "box"])
def test_the_written_model_has_the_reported_error(cli, scene, tmp_path, norm):
    answer = cli.json("solve", "in.pmat", "-o", "out.pmat", "--norm", norm, "--certificate", "c")
    solved = Pmat.read(tmp_path / "out.pmat")
    errors = solved.errors(norm)
    assert PROMISED_KEYS <= answer.keys()
    assert (answer["status"], answer["norm"], answer["algorithm"]) == ("optimal", norm, "auto")
    assert answer["max_error"] == pytest.approx(errors.max(), abs=1e-9)
    assert answer["median_error"] == pytest.approx(np.median(errors))
    assert answer["rms_error"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert 0 <= answer["max_error"] - answer["lower_bound"] <= 1e-3
    assert answer["lower_bound"] <= scene.errors(norm).max()
    assert (solved.cameras[:, :, :3] == scene.cameras[:, :, :3]).all()
    assert (solved.observations == scene.observations).all()
    assert cli.json("verify", "in.pmat", "c")["lower_bound"] >= answer["lower_bound"]


def test_the_summary_rounds_outwards_and_names_the_support(cli, scene):
    answer = cli.json("solve", "in.pmat")
    run = cli("solve", "in.pmat")
    lower = float(re.search(r"lower bound +(\S+)", run.stdout)[1])
    upper = float(re.search(r"max error +(\S+)", run.stdout)[1])
    assert 0 <= answer["lower_bound"] - lower < 1e-5
    assert 0 <= upper - answer["max_error"] < 1e-5
    camera, point = scene.observations[answer["support"][0], :2].astype(int)
    assert re.search(rf"limited by +camera {camera}, point {point}\b", run.stdout)
    assert "\r" not in run.stderr
    quiet = cli("solve", "in.pmat", "--quiet")
    assert quiet.stdout + quiet.stderr == ""


def test_names_never_reach_the_terminal_as_control_codes(cli, scene, tmp_path):
    cli("convert", "in.pmat", "model", "--format", "colmap-text")
    images = tmp_path / "model" / "images.txt"
    header = r"^(\d+(?: \S+){8}) (\S*[a-z]{2}\S*)$"
    images.write_text(re.sub(header, "\\1 \x1b[2J\\2", images.read_text(), flags=re.MULTILINE))
    run = cli("solve", "model")
    assert "[2J" in run.stdout
    assert "\x1b" not in run.stdout + run.stderr


def test_any_thread_count_writes_the_same_bytes(cli, tmp_path):
    cli("generate", "in.pmat", "--cameras", 30, "--points", 4000)
    written = set()
    for threads in (1, 2, 5):
        cli("solve", "in.pmat", "-o", "out.pmat", "--certificate", "c", "--threads", threads)
        written.add((tmp_path / "out.pmat").read_bytes() + (tmp_path / "c").read_bytes())
    assert len(written) == 1


def test_an_input_may_be_named_as_the_output(cli, scene, tmp_path):
    answer = cli.json("solve", "in.pmat", "-o", "in.pmat")
    assert Pmat.read(tmp_path / "in.pmat").errors().max() == pytest.approx(answer["max_error"])


def raw_errors(reconstruction):
    return [
        np.linalg.norm(image.project_point(reconstruction.points3D[seen.point3D_id].xyz) - seen.xy)
        for image in reconstruction.images.values()
        for seen in image.points2D
        if seen.has_point3D()
    ]


@pytest.mark.parametrize("name", ["sceaux", "drone"])
def test_pycolmap_opens_the_output_with_the_new_poses(cli, data_dir, tmp_path, name):
    answer = cli.json("solve", data_dir / name, "-o", "out", "--certificate", "out/proof.json")
    low, high = json.loads((data_dir / "optima.json").read_text())[name]["l2"]
    assert answer["lower_bound"] <= high
    assert low <= answer["max_error"] <= high + 1e-3
    cli("verify", data_dir / name, "out/proof.json")

    before, after = (pycolmap.Reconstruction(path) for path in (data_dir / name, tmp_path / "out"))
    assert max(raw_errors(after)) == pytest.approx(answer["max_raw_error"], abs=1e-6)
    assert after.num_points3D() == before.num_points3D()
    for key, image in before.images.items():
        old, new = image.cam_from_world(), after.images[key].cam_from_world()
        assert after.images[key].name == image.name
        assert new.rotation.matrix() == pytest.approx(old.rotation.matrix(), abs=1e-9)
        assert (new.translation != old.translation).any()


def test_removed_observations_are_left_out_of_the_output(cli, tmp_path):
    dirty = "--points 200 --outlier-fraction 0.03 --min-track-length 4".split()
    planted = cli.json("generate", "in.pmat", *dirty)["outliers"]
    answer = cli.json("solve", "in.pmat", "-o", "out.pmat", "--outliers", 3)
    kept = np.delete(Pmat.read(tmp_path / "in.pmat").observations, answer["removed"], axis=0)
    solved = Pmat.read(tmp_path / "out.pmat")
    assert set(planted) <= set(answer["removed"])
    assert (solved.observations == kept).all()
    assert answer["observations"] == len(kept)
    assert solved.errors().max() <= 3


def test_known_positions_are_kept_and_verify_discloses_them(cli, scene, tmp_path):
    middle = scene.centres()[4] + 0.003
    (tmp_path / "gps.csv").write_text("4,{},{},{},0.001\n".format(*middle))
    known = "--fixed-cameras 0,2-3 --fixed-points 7 --centre-boxes gps.csv".split()
    cli("solve", "in.pmat", "-o", "out.pmat", "--certificate", "c", *known)
    solved = Pmat.read(tmp_path / "out.pmat")
    assert solved.centres()[[0, 2, 3]] == pytest.approx(scene.centres()[[0, 2, 3]], abs=1e-12)
    assert (solved.points[7] == scene.points[7]).all()
    assert solved.centres()[4] == pytest.approx(middle, abs=0.001 + 1e-9)
    assert "3 fixed cameras, 1 fixed point, 1 centre box" in cli("verify", "in.pmat", "c").stderr


def test_rotations_from_a_file_replace_the_stored_ones(cli, scene, tmp_path):
    cli("convert", "in.pmat", "model", "--format", "colmap-text")
    rows = [
        " ".join([image.name, *map(str, image.cam_from_world().rotation.quat)]) + "\n"
        for image in pycolmap.Reconstruction(tmp_path / "model").images.values()
    ]
    (tmp_path / "imu.txt").write_text("".join(rows))
    stored = cli.json("solve", "model")["max_error"]
    flags = ["--rotations", "imu.txt", "--rotation-convention"]
    answer = cli.json("solve", "model", *flags, "cam-from-world-xyzw", "--certificate", "c")
    assert answer["max_error"] == pytest.approx(stored, abs=1e-3)
    cli("verify", "model", "c", *flags, "cam-from-world-xyzw")
    assert cli.json("info", "model", *flags, "world-from-cam-xyzw")["median_error"] > 10


def test_verify_tells_a_false_bound_from_a_bad_file(cli, scene, tmp_path):
    answer = cli.json("solve", "in.pmat", "--certificate", "c")
    proof = json.loads((tmp_path / "c").read_text())
    (tmp_path / "greedy").write_text(json.dumps({**proof, "lower_bound": answer["max_error"] + 1}))
    outcome = cli.json("verify", "in.pmat", "greedy", status=1)
    assert not outcome["valid"]
    assert outcome["lower_bound"] <= answer["max_error"]
    (tmp_path / "cut").write_text(json.dumps(proof)[:-20])
    assert "cut" in cli("verify", "in.pmat", "cut", status=2).stderr


def check_stopped_short(cli, answer, status):
    assert answer["status"] == status
    assert answer["lower_bound"] <= Pmat.read(cli.folder / "in.pmat").errors().max()
    assert Pmat.read(cli.folder / "out.pmat").errors().max() == pytest.approx(answer["max_error"])
    cli("verify", "in.pmat", "c")


def test_a_time_limit_writes_the_best_so_far(cli, scene):
    outputs = "-o out.pmat --certificate c".split()
    answer = cli.json("solve", "in.pmat", *outputs, "--time-limit", 0, status=1)
    check_stopped_short(cli, answer, "time_limit")


def test_a_terminal_shows_the_bracket_and_ctrl_c_writes_the_best_so_far(cli, tmp_path):
    cli("generate", "in.pmat", "--cameras", 50, "--points", 20000)
    screen, terminal = pty.openpty()
    arguments = "solve in.pmat -o out.pmat --certificate c --algorithm bisection --json".split()
    with subprocess.Popen(
        [cli.path, *arguments],
        cwd=tmp_path,
        env={**os.environ, "TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=terminal,
    ) as process:
        os.close(terminal)
        shown = os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # Linux's way to say that the program has ended.
            while more := os.read(screen, 4096):
                shown += more
        answer = json.load(process.stdout)
    os.close(screen)
    assert process.returncode == 1
    assert re.search(rb"optimum in +[\d.]+ +\[=*\] +\S+ +px", shown)
    check_stopped_short(cli, answer, "cancelled")


def test_compare_runs_every_algorithm_in_the_papers_norms(cli, scene):
    runs = cli.json("compare", "in.pmat")["runs"]
    assert len({(run["norm"], run["algorithm"]) for run in runs}) == len(runs) == 18
    for norm in ("l1", "l2"):
        same = [run for run in runs if run["norm"] == norm]
        assert max(run["lower_bound"] for run in same) <= min(run["max_error"] for run in same)
    assert all(run["status"] == "optimal" and run["trace"] for run in runs)


def test_compare_prints_each_form(cli, scene, tmp_path):
    (tmp_path / "in.pmat").rename(tmp_path / "=1+2|x.pmat")
    compare = ["compare", "=1+2|x.pmat", "--norm", "box", "--algorithm", "gugat,brent"]
    cli(*compare, "-o", "table.csv")
    with open(tmp_path / "table.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["algorithm"] for row in rows] == ["gugat", "brent"]
    assert rows[0]["input"].endswith("x.pmat")
    assert not rows[0]["input"].startswith("=")
    subproblems = rows[0]["subproblems"]
    assert re.search(rf"^gugat +[\d.]+ +{subproblems} ", cli(*compare).stdout, re.MULTILINE)
    markdown = cli(*compare, "--format", "markdown").stdout
    assert re.search(rf"2\\\|x.pmat \| 8 \| 120 \| \d+ \| [\d.]+ \({subproblems}\b", markdown)


def test_compare_marks_a_failure_but_not_the_papers_stopping_rule(cli, scene):
    compare = ["compare", "in.pmat", "--norm", "l2", "--algorithm", "gugat"]
    assert re.search(r"^gugat +f ", cli(*compare, "--time-limit", 0, status=1).stdout, re.MULTILINE)
    (run,) = cli.json(*compare, "--paper-settings")["runs"]
    assert run["trace"][0]["gamma"] == 50
