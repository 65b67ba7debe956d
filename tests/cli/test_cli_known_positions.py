"""Known positions on inputs that are hard for them, checked on the files that linf writes."""

import numpy as np
import pycolmap
import pytest
from pmat_file import Pmat


def assert_inside_boxes(model, table):
    centres = Pmat.read(model).centres()
    for camera, *numbers in np.loadtxt(table, ndmin=2):
        middle, half = np.array(numbers[:3]), np.array(numbers[3:])
        assert (abs(centres[int(camera)] - middle) <= half + 1e-12 * (abs(middle) + half)).all()


def test_wide_boxes_put_no_floor_under_the_bound(cli, data_dir, tmp_path):
    folder = data_dir / "faults/wide-boxes"
    known = ["--fixed-cameras", "0,1", "--centre-boxes", folder / "boxes.txt"]
    answer = cli.json("solve", folder / "scene.pmat", *known, "-o", "out.pmat")
    assert answer["status"] == "optimal"
    assert answer["lower_bound"] <= Pmat.read(folder / "scene.pmat").errors().max()
    assert Pmat.read(tmp_path / "out.pmat").errors().max() <= 1e-3
    assert_inside_boxes(tmp_path / "out.pmat", folder / "boxes.txt")


def test_a_camera_that_sees_nothing_is_moved_into_its_box(cli, data_dir, tmp_path):
    folder = data_dir / "faults/boxed-idle-camera"
    answer = cli.json(
        "solve", folder / "s.pmat", "--centre-boxes", folder / "b.txt", "-o", "o.pmat"
    )
    assert_inside_boxes(tmp_path / "o.pmat", folder / "b.txt")
    warnings = " ".join(answer["warnings"])
    assert "camera 8" in warnings
    assert "did not move" not in warnings


@pytest.mark.parametrize(("name", "norm"), [("y300", "l2"), ("y428", "l2"), ("y20", "l1")])
def test_a_free_scale_does_not_stall(cli, data_dir, tmp_path, name, norm):
    scene = data_dir / f"faults/free-scale-stalls/{name}.pmat"
    boxes = scene.with_suffix(".pmat.box")
    answer = cli.json("solve", scene, "--norm", norm, "--centre-boxes", boxes, "-o", "out.pmat")
    assert answer["status"] == "optimal"
    assert answer["max_error"] >= cli.json("solve", scene, "--norm", norm)["lower_bound"]
    assert_inside_boxes(tmp_path / "out.pmat", boxes)


@pytest.mark.parametrize("name", ["stereo12mm", "tele2mm"])
def test_a_short_rig_leaves_the_scene_near_its_scale(cli, data_dir, tmp_path, name):
    def distances(folder):
        images = pycolmap.Reconstruction(folder).images
        centres = np.array([images[i].projection_center() for i in sorted(images)])
        return np.linalg.norm(centres[:, None] - centres, axis=2)

    model = data_dir / "faults/rig-scale-runaway" / name
    answer = cli.json("solve", model, "-o", "out", status=1)
    assert answer["status"] == "degenerate"
    assert any("hardly fix the scale" in warning for warning in answer["warnings"])
    before, after = distances(model), distances(tmp_path / "out")
    assert after.max() == pytest.approx(before.max(), rel=0.1)
    in_one_rig = before < 1.001 * before[before > 0].min()
    assert after[in_one_rig] == pytest.approx(before[in_one_rig], rel=1e-6)


def test_a_point_that_every_camera_sees_costs_few_steps(cli, data_dir):
    with_it, without = (
        cli.json("solve", data_dir / f"faults/landmark-slow/{name}.pmat.gz", "--no-polish")
        for name in ("with", "without")
    )
    assert with_it["status"] == "optimal"
    assert with_it["max_error"] >= without["lower_bound"]
    assert with_it["newton_steps"] <= 3 * without["newton_steps"]
