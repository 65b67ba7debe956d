"""Planted solutions whose errors are known in exact arithmetic. No bound may exceed them.

The pixels are exact projections, rounded once, so the planted error is about 1e-13 px. Any number
that is rounded on its way into a proof shows as a far larger bound, above all far from the origin.
"""

from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import linf

PLACES = {"origin": [0, 0, 0], "utm": [5e5, 5.2e6, 400], "earth-centred": [4.2e6, 6.1e5, 4.7e6]}


def project(matrix, point):
    u, v, depth = (
        sum(Fraction(a) * Fraction(b) for a, b in zip(row, [*point, 1], strict=True))
        for row in matrix
    )
    assert depth > 0
    return u / depth, v / depth


def plant(matrices, points, norm):
    """The rounded pixels of each point in each camera, and the square of their largest error."""
    exact = [project(matrix, point) for point in points for matrix in matrices]
    errors = [[abs(value - Fraction(float(value))) for value in pixel] for pixel in exact]
    square = {
        "l2": lambda u, v: u * u + v * v,
        "l1": lambda u, v: (u + v) ** 2,
        "box": lambda u, v: max(u, v) ** 2,
    }[norm]
    return np.array(exact, float), max(square(*error) for error in errors)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("seed", range(6))
def test_no_bound_exceeds_the_planted_error(place, seed):
    random = np.random.default_rng(seed)
    norm = ("l2", "l1", "box")[seed % 3]
    size = 10 ** random.uniform(-0.5, 1)
    world = Rotation.from_quat(random.normal(size=4)).as_matrix()
    centres = 0.2 * size * random.normal(size=(4, 3)) @ world.T + PLACES[place]
    points = size * (random.uniform(-0.3, 0.3, (10, 3)) + [0, 0, 1.5]) @ world.T + PLACES[place]
    lens = np.array([[4000, 0, 2000], [0, 4000, 1500], [0, 0, 1]])
    turns = Rotation.from_rotvec(random.normal(0, 0.1, (4, 3))).as_matrix() @ world.T
    cameras = [lens @ np.c_[turn, -turn @ c] for turn, c in zip(turns, centres, strict=True)]
    pixels, planted = plant(cameras, points, norm)
    scene = linf.Scene(
        cameras=cameras,
        points=points,
        camera_indices=np.tile(range(4), 10),
        point_indices=np.repeat(range(10), 4),
        pixels=pixels,
    )
    # The exact centres are within a few last places of the planted ones.
    margin = 1e-14 * (size + np.abs(centres).max())
    boxes = [linf.CentreBox(i, c - margin, c + margin) for i, c in enumerate(centres)]
    options = linf.Options(norm=norm, tolerance=1e-8, threads=1)
    results = [
        linf.triangulate(scene, options),
        linf.triangulate(scene, options, algorithm="gugat"),
        linf.resect_scene(scene, "position", options),
        linf.resect_scene(scene, "matrix", options),
        *(
            linf.solve_known_rotations(scene, options, known=linf.KnownPositions(**known))
            for known in (
                {},
                {"fixed_cameras": [0, 1, 2, 3]},
                {"fixed_cameras": [1, 3], "fixed_points": [0, 4]},
                {"fixed_cameras": [0], "fixed_points": [2], "centre_boxes": boxes[1:]},
            )
        ),
    ]
    for k, result in enumerate(results):
        assert result.status not in ("failed", "infeasible"), k
        checked = linf.verify(scene, result.certificate)
        assert checked.valid
        assert Fraction(max(result.lower_bound, checked.lower_bound)) ** 2 <= planted, k
    assert Fraction(results[0].points.lower_bound.max()) ** 2 <= planted


@pytest.mark.parametrize("seed", range(6))
def test_no_bound_exceeds_that_of_a_planted_homography_from_a_map(seed):
    random = np.random.default_rng(seed)
    norm = ("l2", "l1", "box")[seed % 3]
    corner = np.array(PLACES["utm"][:2])
    local = np.diag([400, 400, 1]) @ (np.eye(3) + random.normal(0, 0.01, (3, 3)))
    homography = local @ np.r_[np.c_[np.eye(2), -corner], [[0, 0, 1]]]
    first = corner + random.uniform(0, 5, (12, 2))
    second, planted = plant([homography], first, norm)
    result = linf.fit_homography(first, second, norm=norm, tolerance=1e-9)
    checked = linf.verify_homography(first, second, result.certificate)
    assert Fraction(max(result.lower_bound, checked.lower_bound)) ** 2 <= planted
