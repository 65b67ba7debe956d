"""Outlier removal and warnings on unfiltered tracks, against surveyed cameras.

With LINF_FULL_MATRIX=1 this covers every surveyed scene that has a baseline, at five thresholds.
"""

import os
import re
from functools import cache
from itertools import product

import numpy as np
import pycolmap
import pytest
from pmat_file import Pmat
from support.raw_tracks import read_raw_tracks
from support.real_scenes import SCENES
from surveyed import mean_centre_error, read_truth

FULL = os.environ.get("LINF_FULL_MATRIX") == "1"
SURVEYED = ["herz-jesus-p8", "fountain-p11", "castle-p30", "temple-ring", "tsukuba"]
SURVEYED += ["kitti-straight", "temple-312"]
SAMPLE = [("herz-jesus-p8", True, 0.5), ("fountain-p11", False, 8), ("castle-p30", True, 4)]
SWEEP = list(product(SURVEYED, [False, True], [0.5, 1, 2, 4, 8])) if FULL else SAMPLE
MISTAKES = ["OpenGL", "transposed", "lens is"]

tracks_of = cache(read_raw_tracks)


def scene_of(cameras, rows):
    return Pmat(cameras, np.zeros((int(rows[:, 1].max()) + 1, 3)), rows)


def mistakes_in(result):
    return [word for word in MISTAKES if any(word in text for text in result["warnings"])]


@pytest.mark.parametrize(("name", "repeats", "threshold"), SWEEP)
def test_true_rotations_give_the_true_scene(cli, data_dir, name, repeats, threshold):
    cameras, rows = tracks_of(data_dir / "surveyed" / name, repeats)
    truth = scene_of(cameras, rows)
    truth.write(cli.folder / "truth.pmat")
    scene_of(cameras * [1, 1, 1, 0], rows).write(cli.folder / "raw.pmat")
    by_truth = cli.json("triangulate", "truth.pmat", "--outliers", threshold)
    result = cli.json("solve", "raw.pmat", "--outliers", threshold, "-o", "out.pmat")
    solved = Pmat.read(cli.folder / "out.pmat")
    assert solved.errors().max() <= threshold
    assert len(solved.observations) >= 0.995 * by_truth["observations"]
    extent = np.linalg.norm(np.ptp(truth.centres(), axis=0))
    allowed = 0.003 * max(1, threshold / 4)
    assert mean_centre_error(solved.centres(), truth.centres()) <= allowed * extent
    assert result["newton_steps"] <= 300
    assert not mistakes_in(result)


@pytest.mark.parametrize(("threshold", "kept_by_truth"), [(1.25, 44468), (2, 45552)])
def test_repeated_facades(cli, data_dir, threshold, kept_by_truth):
    path = data_dir / "faults/raw-tracks/castle-p30.pmat.gz"
    cli("solve", path, "--outliers", threshold, "-o", "out.pmat")
    solved = Pmat.read(cli.folder / "out.pmat")
    assert len(solved.observations) >= 0.995 * kept_by_truth
    truth = read_truth(data_dir / "surveyed/castle-p30")[2]
    assert mean_centre_error(solved.centres(), truth) <= 0.15


def test_tracks_of_two_views_on_a_straight_road(cli, data_dir):
    path = data_dir / "faults/raw-tracks/kitti-straight.pmat.gz"
    assert cli.json("solve", path, "--outliers", 4)["newton_steps"] <= 300


def test_colmaps_model_after_rotation_averaging(cli, data_dir):
    path = data_dir / "faults/raw-tracks/after-rotation-averaging"
    assert not mistakes_in(cli.json("solve", path, "--outliers", 4, "-o", "out"))
    images = pycolmap.Reconstruction(cli.folder / "out").images.values()
    centres = {image.name: image.projection_center() for image in images}
    names, _, truth = read_truth(data_dir / "surveyed/herz-jesus-p8")
    assert mean_centre_error(np.array([centres[name] for name in names]), truth) <= 0.045


def test_the_suggested_threshold_suits_raw_tracks(cli, data_dir):
    scene = scene_of(*tracks_of(data_dir / "surveyed/fountain-p11", False))
    scene.write(cli.folder / "raw.pmat")
    result = cli.json("solve", "raw.pmat")
    assert not mistakes_in(result)
    threshold = float(re.search(r"--outliers ([\d.]+)", " ".join(result["warnings"]))[1])
    assert 1 <= threshold <= 4
    kept = cli.json("solve", "raw.pmat", "--outliers", threshold)["observations"]
    assert kept >= 0.95 * len(scene.observations)


@pytest.mark.parametrize("name", ["wrong-axes-unwarned", "nothing-solved-is-optimal"])
def test_opengl_axes_are_named_and_mended(cli, data_dir, name):
    path = data_dir / "faults" / name / "opengl"
    result = cli.json("solve", path)
    assert mistakes_in(result) == ["OpenGL"]
    assert "--camera-axes opengl" in result["warnings"][0]
    assert cli.json("solve", path, "--camera-axes", "opengl")["max_error"] < 1


@pytest.mark.parametrize("known", [[], ["--fixed-cameras", "0"]])
@pytest.mark.parametrize(
    ("direction", "mistakes"), [("cam-from-world", []), ("world-from-cam", ["transposed"])]
)
def test_the_wrong_convention_is_named(cli, data_dir, known, direction, mistakes):
    folder = data_dir / "faults/wrong-axes-unwarned"
    flags = ["--rotations", folder / "cam_from_world.txt", "--rotation-convention"]
    result = cli.json("solve", folder / "truth", *flags, f"{direction}-wxyz", *known)
    assert mistakes_in(result) == mistakes


@pytest.mark.parametrize(("name", "mistakes"), [("model", ["lens is"]), ("truth", [])])
def test_rescaled_keypoints_are_named(cli, data_dir, name, mistakes):
    result = cli.json("solve", data_dir / "faults/rescaled-keypoints" / name)
    assert mistakes_in(result) == mistakes


@pytest.mark.parametrize("name", SCENES if FULL else SCENES[:6])
def test_right_input_is_not_suspected(cli, data_dir, name):
    cli("convert", data_dir / name, "scene.pmat")
    scene = Pmat.read(cli.folder / "scene.pmat")
    scene.points[:] = 0
    scene.write(cli.folder / "scene.pmat")
    assert not mistakes_in(cli.json("solve", "scene.pmat", "--no-polish"))
