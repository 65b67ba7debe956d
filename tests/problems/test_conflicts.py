"""Conflicts and the support method, against HiGHS and against labelled matches."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from support import oracle

import linf

THRESHOLD = 3


def planted_scene(layout="ring"):
    return linf.generate_scene(
        layout=layout, cameras=12, points=300, min_track_length=4, outlier_fraction=0.01
    )


def conflict_program(scene, conflict, cameras_move=True, points_move=True):
    """The observations of one conflict alone. The last unknown is the scale of what is held."""
    cameras, starts = np.unique(scene.camera_indices[conflict], return_inverse=True)
    points, ends = np.unique(scene.point_indices[conflict], return_inverse=True)
    stored = np.vstack([scene.centres[cameras], scene.points[points]]).ravel()
    moves = np.repeat([cameras_move, points_move], [3 * len(cameras), 3 * len(points)])
    positions = sp.hstack([sp.diags(1.0 * moves), np.where(moves, 0, stored)[:, None]])
    rows = oracle.observation_rows(
        scene.cameras[scene.camera_indices[conflict]], scene.pixels[conflict]
    )
    positive_scale = -np.eye(1, len(stored) + 1, len(stored))
    return oracle.differences(rows, starts, len(cameras) + ends, positions, "box", positive_scale)


def assert_cannot_fit(program, threshold=THRESHOLD):
    assert program.excess(threshold, floor=-1)[0] > 0


@pytest.mark.parametrize("layout", ["ring", "sequence", "collection"])
def test_highs_confirms_each_conflict(layout):
    generated = planted_scene(layout)
    scene = generated.scene
    result = linf.solve_known_rotations(scene, norm="box", outliers=THRESHOLD, conflicts=True)
    assert result.least_outliers >= 0.95 * len(generated.outliers)
    for conflict in result.conflicts:
        assert_cannot_fit(conflict_program(scene, conflict))
        rest = np.setdiff1d(conflict, generated.outliers)
        assert conflict_program(scene, rest).excess(THRESHOLD, floor=-1)[0] < 0


def test_highs_confirms_the_conflicts_of_real_tracks(data_dir):
    scene = linf.read_model(data_dir / "dinosaur.pmat").scene
    result = linf.solve_known_rotations(scene, norm="box", outliers=4, conflicts=True)
    assert result.least_outliers >= 40
    for conflict in result.conflicts:
        assert_cannot_fit(conflict_program(scene, conflict), 4)


def test_highs_confirms_conflicts_where_one_side_is_held():
    generated = planted_scene()
    scene = generated.scene
    options = {"norm": "box", "outliers": THRESHOLD, "conflicts": True}
    fixed = linf.KnownPositions(fixed_cameras=range(12))
    for result, held in [
        (linf.triangulate(scene, **options), {"cameras_move": False}),
        (linf.solve_known_rotations(scene, known=fixed, **options), {"cameras_move": False}),
        (linf.resect_scene(scene, "position", **options), {"points_move": False}),
    ]:
        assert result.least_outliers == len(generated.outliers)
        for conflict in result.conflicts:
            assert_cannot_fit(conflict_program(scene, conflict, **held))
    result = linf.resect_scene(scene, "matrix", **options)
    assert result.least_outliers == len(generated.outliers)
    for conflict in result.conflicts:
        points = scene.points[scene.point_indices[conflict]]
        assert_cannot_fit(oracle.projective(points, scene.pixels[conflict], "box"))


def test_highs_confirms_the_conflicts_of_mostly_wrong_matches(data_dir):
    matches = linf.read_matches(data_dir / "matches" / "unionhouse.txt")
    first, second = matches.first, matches.second
    result = linf.fit_homography(first, second, norm="box", outliers=4, conflicts=True)
    # Any five matches fix a homography and test it, so chance alone gives a fifth of them.
    assert result.least_outliers >= len(first) // 6
    assert linf.verify_homography(first, second, result.certificate).valid
    for conflict in result.conflicts:
        assert_cannot_fit(oracle.projective(first[conflict], second[conflict], "box"), 4)


def test_a_reference_plane_has_conflicts():
    generated = planted_scene()
    lefts = generated.scene.cameras[:, :, :3]
    result = linf.solve_reference_plane(
        generated.scene,
        image_from_reference=lefts @ np.linalg.inv(lefts[0]),
        outliers=THRESHOLD,
        conflicts=True,
    )
    assert result.least_outliers >= 0.95 * len(generated.outliers)
    assert linf.verify(result.scene, result.certificate).least_outliers == result.least_outliers


SUPPORT_CASES = [*itertools.product(["l2", "l1", "box"], ["auto"]), ("box", "gugat")]


@pytest.mark.parametrize(("norm", "algorithm"), SUPPORT_CASES)
def test_the_support_method_keeps_the_labelled_plane(data_dir, norm, algorithm):
    matches = linf.read_matches(data_dir / "matches" / "unionhouse.txt")
    result = linf.fit_homography(
        matches.first,
        matches.second,
        norm=norm,
        algorithm=algorithm,
        outliers=4,
        outlier_method="support",
    )
    kept = np.delete(matches.labels, result.removed)
    assert result.status == "optimal"
    assert (kept > 0).sum() >= 72
    assert (kept == 0).sum() == 0


@pytest.mark.parametrize("problem", ["position", "matrix", "known rotations"])
def test_the_support_method_keeps_the_inliers_among_many_outliers(problem):
    fraction = 0.15 if problem == "known rotations" else 0.5
    generated = linf.generate_scene(
        cameras=6, points=60, min_track_length=6, outlier_fraction=fraction
    )
    options = {"outliers": THRESHOLD, "outlier_method": "support"}
    if problem == "known rotations":
        result = linf.solve_known_rotations(generated.scene, **options)
    else:
        result = linf.resect_scene(generated.scene, problem, **options)
    lost = np.setdiff1d(result.removed, generated.outliers)
    assert len(lost) <= 0.02 * len(generated.scene.pixels)


def test_a_general_program_refuses_conflicts():
    program = linf.FractionalProgram(
        numerator_u=linf.AffineRows(np.ones((3, 1)), offset=[0, 0.1, 9]),
        denominator=linf.AffineRows(np.zeros((3, 1)), offset=np.ones(3)),
    )
    with pytest.raises(linf.Error, match="conflicts are not available"):
        linf.solve_fractional(program, outliers=1, conflicts=True)
