"""The rotation and the position of a calibrated camera."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import linf

K = np.array([[900.0, 0, 500], [0, 910, 400], [0, 0, 1]])


@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_half_of_the_matches_may_be_wrong(seed, is_flat):
    random = np.random.default_rng(seed)
    rotation, centre = Rotation.random(None, random).as_matrix(), random.normal(0, 100, 3)
    rays = random.uniform([-3, -3, 6], [3, 3, 6 if is_flat else 12], (100, 3))
    points, pixels = (
        rays @ rotation + centre,
        (rays @ K.T)[:, :2] / rays[:, 2:] + random.normal(0, 0.3, (100, 2)),
    )
    pixels[50:] = random.uniform(0, 900, (50, 2))
    result = linf.resect_pose(K, points, pixels, outliers=3)
    assert (result.status, list(result.removed)) == ("optimal", list(range(50, 100)))
    assert "not proved" in result.warnings[-1]
    found = np.linalg.solve(K, result.camera)
    assert found[:, :3] == pytest.approx(rotation, abs=3e-3)
    assert -found[:, :3].T @ found[:, 3] == pytest.approx(centre, abs=0.03)
    assert linf.verify_resection_position(result.camera[:, :3], points, pixels, result.certificate)


def test_three_matches_are_too_few():
    assert linf.resect_pose(K, np.eye(3), np.eye(3)[:, :2]).status == "degenerate"


def test_a_model_needs_no_stored_poses(cli):
    model = linf.generate_database(outlier_fraction=0.1).truth
    truth = model.scene.centres
    model.scene.cameras[:] = [[1000, 0, 960, 0], [0, 1000, 720, 0], [0, 0, 1, 0]]
    linf.write_model(cli.folder / "in", model)
    cli("resect", "in", "--mode", "pose", "--outliers", 3, "-o", "out", "--certificate", "proof")
    assert linf.read_model(cli.folder / "out").scene.centres == pytest.approx(truth, abs=0.03)
