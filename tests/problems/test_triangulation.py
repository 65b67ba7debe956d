"""Each point's optimum, against bisection on a general solver."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import oracle

import linf


def point_program(scene, point, norm):
    """Over the offset in the first image and the inverse depth there, which may be zero."""
    views = scene.point_indices == point
    cameras = scene.cameras[scene.camera_indices[views]]
    centres = -np.linalg.solve(cameras[:, :, :3], cameras[:, :, 3:])
    rows = oracle.observation_rows(cameras, scene.pixels[views])
    transfer = rows @ np.linalg.inv(rows[0])
    parallax = rows @ (centres[0] - centres)
    affine = np.concatenate([parallax / np.abs(parallax).max(), transfer], axis=2)
    return oracle.Program(*affine.transpose(1, 0, 2), np.array([[-1.0, 0, 0, 0]]), norm)


@pytest.mark.parametrize("norm", ["l2", "l1", "box"])
@pytest.mark.parametrize(
    "name", ["dinosaur-319.pmat", "corridor.pmat", "sceaux", "problem-49-7776-pre.txt.bz2"]
)
def test_real_tracks(data_dir, name, norm):
    scene = linf.read_model(data_dir / name).scene
    result = linf.triangulate(scene, norm=norm)
    assert result.status == "optimal", result.message
    points = result.points
    spread = np.linspace(0, len(scene.points) - 1, 3, dtype=int)
    flagged = [np.flatnonzero(points.status == s)[:1] for s in ("at_infinity", "behind_cameras")]
    for point in np.concatenate([spread, [points.max_error.argmax()], *flagged]):
        optimum = point_program(scene, point, norm).optimum()
        oracle.assert_agrees(points.max_error[point], points.lower_bound[point], optimum)


@pytest.mark.parametrize("centre", [[1, 2, 3], [1.1, 2.3, -7.7], [5e5, 4e6, 300]])
def test_views_from_one_rounded_centre_give_the_best_direction(centre):
    random = np.random.default_rng(0)
    turns = (
        np.diag([1000, 1000, 1]) @ Rotation.from_rotvec(random.normal(0, 0.1, (3, 3))).as_matrix()
    )
    points = random.uniform(-1, 1, (10, 3)) + [0, 0, 6]
    rays = np.einsum("cij,pj->pci", turns, points).reshape(-1, 3)
    views = {
        "camera_indices": np.tile(range(3), 10),
        "point_indices": np.repeat(range(10), 3),
        "pixels": rays[:, :2] / rays[:, 2:] + random.normal(0, 0.5, (30, 2)),
    }
    exact, moved = (
        linf.triangulate(
            linf.Scene(
                cameras=[np.c_[turn, -turn @ at] for turn in turns], points=points + at, **views
            )
        )
        for at in (np.zeros(3), np.array(centre))
    )
    assert exact.status == "optimal"
    assert set(moved.points.status) == {"zero_baseline"}
    assert np.all(moved.points.max_error <= exact.points.lower_bound + 1.01e-3)
    assert (moved.status == "optimal") == (moved.max_error - moved.lower_bound <= 1e-3)
