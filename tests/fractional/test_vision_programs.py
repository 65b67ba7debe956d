"""A vision problem has one optimum, as a general program and in its own solver."""

import dataclasses

import numpy as np
import pytest

import linf

NORMS = ["l2", "l1", "box"]


def assert_same_optimum(general, native):
    assert (general.status, native.status) == ("optimal", "optimal")
    assert general.lower_bound <= native.max_error + 1e-9
    assert native.lower_bound <= general.max_error + 1e-9


@pytest.fixture(scope="module")
def scene():
    return linf.generate_scene(cameras=6, points=30).scene


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("kind", ["nothing", "cameras", "points", "rig", "boxes", "depths"])
def test_a_scene(scene, kind, norm):
    centres = scene.centres
    boxes = [linf.CentreBox(i, centre - 1e-3, centre + 2e-3) for i, centre in enumerate(centres)]
    known = {
        "cameras": linf.KnownPositions(fixed_cameras=[0, 3]),
        "points": linf.KnownPositions(fixed_points=[1, 2, 3]),
        "rig": linf.KnownPositions(rig_links=[linf.RigLink(1, 0, centres[1] - centres[0])]),
        "boxes": linf.KnownPositions(centre_boxes=boxes),
    }.get(kind)
    ratio = 1.2 if kind == "depths" else 1e6
    program = linf.scene_program(scene, known, max_depth_ratio=ratio)
    result = linf.solve_fractional(program, norm=norm)
    native = linf.solve_known_rotations(scene, known=known, norm=norm, max_depth_ratio=ratio)
    assert_same_optimum(result, native)

    solved = linf.scene_from_solution(scene, result.x, known)
    assert linf.reprojection_errors(solved, norm).max() == pytest.approx(result.max_error)
    moved = solved.centres - centres
    if kind == "cameras":
        assert moved[[0, 3]] == pytest.approx(0, abs=1e-9)
    if kind == "rig":
        assert moved[1] == pytest.approx(moved[0])
    if kind == "boxes":
        assert np.abs(moved - 5e-4).max() < 1.5e-3 + 1e-8


def test_real_tracks_by_a_method_of_ones_own(data_dir):
    model = linf.read_model(data_dir / "dinosaur-319.pmat")
    program, gamma = linf.scene_program(model), 50
    for _ in range(3):
        step = linf.solve_parametric(program, gamma)
        assert step.status == "optimal"
        gamma += step.w / (step.lambda_ @ (program.denominator.matrix @ step.x))
    assert gamma == pytest.approx(linf.solve_known_rotations(model).max_error, abs=2e-3)


def test_a_subproblem_next_to_the_root_with_depth_limits_as_rows(data_dir):
    model = linf.read_model(data_dir / "dinosaur-319.pmat")
    program = linf.scene_program(model)
    gamma = linf.solve_known_rotations(model, norm="l1", tolerance=1e-5).lower_bound - 1e-3
    rows = {"constraint_matrix": program.denominator.matrix, "constraint_bound": [1e6] * 2651}
    by_rows = dataclasses.replace(program, max_denominator=np.inf, **rows)
    for form in (program, by_rows):
        step = linf.solve_parametric(form, gamma, norm="l1")
        assert step.status == "optimal"
        assert 0 < step.w < 3e-3


@pytest.mark.parametrize("norm", NORMS)
def test_a_triangulation(scene, norm):
    native = linf.triangulate(scene, norm=norm).points
    for point in (0, 7, 29):
        result = linf.solve_fractional(linf.triangulation_program(scene, point), norm=norm)
        assert result.status == "optimal"
        assert result.lower_bound <= native.max_error[point]
        assert native.lower_bound[point] <= result.max_error

        seen = scene.point_indices == point
        position = np.append(linf.point_from_solution(scene, point, result.x), 1)
        image = scene.cameras[scene.camera_indices[seen]] @ position
        residuals = image[:, :2] / image[:, 2:] - scene.pixels[seen]
        errors = np.linalg.norm(residuals, {"l2": 2, "l1": 1, "box": np.inf}[norm], axis=1)
        assert errors.max() == pytest.approx(result.max_error)


def test_a_homography():
    def mapped(matrix):
        image = np.column_stack([first, np.ones(len(first))]) @ np.transpose(matrix)
        return image[:, :2] / image[:, 2:]

    random = np.random.default_rng(0)
    first = random.uniform(0, 1000, (40, 2))
    second = mapped([[1, 0.1, 30], [0, 0.9, -20], [1e-4, 2e-4, 1]]) + random.normal(size=(40, 2))
    result = linf.solve_fractional(linf.homography_program(first, second))
    assert_same_optimum(result, linf.fit_homography(first, second))
    residuals = mapped(linf.homography_from_solution(first, second, result.x)) - second
    assert np.linalg.norm(residuals, axis=1).max() == pytest.approx(result.max_error)


def test_mistakes_are_named(scene):
    with pytest.raises(linf.Error, match="x has 2 entries, but the program has 105 variables"):
        linf.scene_from_solution(scene, [1, 2])
    with pytest.raises(linf.Error, match="no point 30"):
        linf.triangulation_program(scene, 30)
    with pytest.raises(linf.Error, match="max_depth_ratio"):
        linf.scene_program(scene, max_depth_ratio=1)
