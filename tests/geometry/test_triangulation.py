"""Each point's optimum, against bisection on a general solver."""

import numpy as np
import pytest
from support import oracle

import linf


def point_program(scene, point, norm):
    """In homogeneous coordinates about the first centre, so that infinity is an ordinary place."""
    views = scene.point_indices == point
    cameras = scene.cameras[scene.camera_indices[views]]
    centres = -np.linalg.solve(cameras[:, :, :3], cameras[:, :, 3:])
    offsets = centres[0] - centres
    rows = oracle.observation_rows(cameras, scene.pixels[views])
    rows = np.concatenate([rows, rows @ offsets / np.abs(offsets).max()], axis=2)
    in_front = np.array([[0, 0, 0, -1.0]])
    return oracle.Program.scale_free(*rows.transpose(1, 0, 2), norm, limits=in_front)


@pytest.mark.parametrize("norm", ["l2", "l1", "box"])
@pytest.mark.parametrize(
    "name", ["dinosaur-319.pmat", "corridor.pmat", "sceaux", "problem-49-7776-pre.txt.bz2"]
)
def test_real_tracks(data_dir, name, norm):
    scene = linf.read_model(data_dir / name).scene
    result = linf.triangulate(scene, norm=norm)
    assert result.status == "optimal", result.message
    points = result.points
    spread = np.linspace(0, len(scene.points) - 1, 4, dtype=int)
    flagged = [np.flatnonzero(points.status == s)[:1] for s in ("at_infinity", "behind_cameras")]
    for point in np.concatenate([spread, [points.max_error.argmax()], *flagged]):
        optimum = point_program(scene, point, norm).optimum()
        oracle.assert_agrees(points.max_error[point], points.lower_bound[point], optimum)
