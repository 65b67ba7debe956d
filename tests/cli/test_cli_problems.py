"""The commands for the other problems, checked by recomputing the errors from what they write."""

import numpy as np
import pytest
from pmat_file import Pmat


@pytest.fixture
def scene(cli, tmp_path):
    cli("generate", "in.pmat", "--cameras", 6, "--points", 80)
    return Pmat.read(tmp_path / "in.pmat")


def solve_to_pmat(cli, *arguments):
    answer = cli.json(*arguments, "-o", "out.pmat", "--report", "report.html")
    solved = Pmat.read(cli.folder / "out.pmat")
    assert solved.errors().max() == pytest.approx(answer["max_error"], abs=1e-6)
    assert 0 <= answer["max_error"] - answer["lower_bound"] <= 1e-3
    assert answer["observations"] == len(solved.observations)
    return answer, solved


def test_triangulate_moves_only_the_points(cli, scene):
    answer, solved = solve_to_pmat(cli, "triangulate", "in.pmat")
    assert (solved.cameras == scene.cameras).all()
    assert answer["lower_bound"] <= scene.errors().max()


@pytest.mark.parametrize("norm", ["l2", "l1", "box"])
def test_triangulate_meets_a_closed_form_and_passes_over_a_single_view(cli, tmp_path, norm):
    cameras = np.diag([1000, 1000, 1]) @ np.array([np.eye(3, 4), np.eye(3, 4)])
    cameras[1, 0, 3] = -1000
    observations = [[0, 0, 0, 1], [1, 0, -100, -1], [0, 1, 5, 5]]
    Pmat(cameras, np.zeros((2, 3)), np.array(observations)).write(tmp_path / "in.pmat")
    answer = cli.json("triangulate", "in.pmat", "--norm", norm, "--point-results", "points.csv")
    assert (tmp_path / "points.csv").read_text().splitlines()[2].startswith("1,single_view,")
    assert answer["lower_bound"] <= 1 <= answer["max_error"] + 1e-12 <= 1.001
    assert answer["point_statuses"]["single_view"] == 1


@pytest.mark.parametrize("mode", ["matrix", "position"])
def test_resect_moves_only_the_cameras(cli, scene, mode):
    answer, solved = solve_to_pmat(cli, "resect", "in.pmat", "--mode", mode)
    assert (solved.points == scene.points).all()
    assert (solved.cameras[:, :, :3] == scene.cameras[:, :, :3]).all() == (mode == "position")
    assert max(camera["max_error"] for camera in answer["camera_results"]) == answer["max_error"]


def test_resect_says_when_the_format_cannot_hold_a_general_matrix(cli, scene, tmp_path):
    assert "general 3x4" in cli("resect", "in.pmat", "-o", "out.nvm", status=2).stderr
    assert not (tmp_path / "out.nvm").exists()


def test_reference_plane_takes_homographies_of_any_scale_and_sign(cli, scene, tmp_path):
    expected = cli.json("solve", "in.pmat")["max_error"]
    scene.cameras[:, :, 3] = 0
    scene.cameras *= np.array([1, -2, 3, 0.5, -1, 7])[:, None, None]
    scene.write(tmp_path / "plane.pmat")
    answer, _ = solve_to_pmat(cli, "reference-plane", "plane.pmat", "--certificate", "c")
    assert answer["max_error"] == pytest.approx(expected, abs=1e-3)
    cli("verify", "out.pmat", "c")


def test_homography_uses_one_label_and_keeps_the_files_indices(cli, tmp_path):
    random = np.random.default_rng(1)
    truth = np.array([[1.1, 0.1, 20], [-0.05, 0.9, 10], [1e-4, 2e-4, 1]])
    first = np.column_stack([random.uniform(0, 800, (60, 2)), np.ones(60)])
    second = first @ truth.T
    second = second / second[:, 2:] + random.uniform(-0.5, 0.5, (60, 3)) * [1, 1, 0]
    labels = np.arange(60) % 2
    second[labels == 0, :2] += 100
    np.savetxt(tmp_path / "matches.txt", np.column_stack([first, second, labels]), fmt="%.17g")

    answer = cli.json("homography", "matches.txt", "--label", 1, "-o", "H.txt")
    assert (np.loadtxt(tmp_path / "H.txt") == answer["homography"]).all()
    moved = first @ np.transpose(answer["homography"])
    errors = np.linalg.norm(moved / moved[:, 2:] - second, axis=1)
    assert errors[labels == 1].max() == pytest.approx(answer["max_error"])
    assert errors[answer["support"][0]] == pytest.approx(answer["max_error"], abs=0.01)
    assert answer["observations"] == 30


def test_too_few_matches_stop_short_and_write_nothing(cli, tmp_path):
    (tmp_path / "matches.csv").write_text("x1,y1,x2,y2\n0,0,1,1\n5,0,6,1\n0,5,1,6\n")
    answer = cli.json("homography", "matches.csv", "-o", "H.txt", status=1)
    assert (answer["status"], answer["homography"]) == ("degenerate", None)
    assert not (tmp_path / "H.txt").exists()


def test_motion_writes_centres_with_the_reported_angle(cli, tmp_path):
    random = np.random.default_rng(2)
    truth = random.normal(size=(7, 3))
    i, j = np.triu_indices(7, 1)
    directions = truth[j] - truth[i] + random.normal(scale=0.01, size=(len(i), 3))
    np.savetxt(tmp_path / "directions.txt", np.column_stack([i, j, directions]), fmt="%.17g")

    answer = cli.json("motion", "directions.txt", "-o", "centres.txt", "--report", "report.html")
    centres = np.loadtxt(tmp_path / "centres.txt")[:, 1:]
    assert (centres == answer["centres"]).all()
    baselines = centres[j] - centres[i]
    across = np.linalg.norm(np.cross(baselines, directions), axis=1)
    angles = np.degrees(np.arctan2(across, np.sum(baselines * directions, axis=1)))
    assert answer["max_error"] == pytest.approx(angles.max())
    assert answer["median_error"] == pytest.approx(np.median(angles))
