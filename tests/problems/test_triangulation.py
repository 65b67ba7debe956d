"""Each point's optimum, against bisection on a general solver."""

import numpy as np
import pytest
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
