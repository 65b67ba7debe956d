"""Certificates of every problem, claims, and a model's ids, from Python."""

import dataclasses
import pickle

import numpy as np
import pytest

import linf


@pytest.fixture(scope="module")
def scene():
    return linf.generate_scene(cameras=5, points=40, observations=200, seed=5).scene


def solves_and_checks(scene):
    first, second = (scene.pixels[scene.camera_indices == i] for i in (0, 1))
    points = scene.points[scene.point_indices[scene.camera_indices == 0]]
    pairs = np.transpose(np.triu_indices(5, 1))
    baselines = scene.centres[pairs[:, 1]] - scene.centres[pairs[:, 0]]
    noise = np.random.default_rng(0).normal(scale=0.05, size=baselines.shape)
    return {
        "known-rotations": (linf.solve_known_rotations, linf.verify, [scene]),
        "triangulation": (linf.triangulate, linf.verify, [scene]),
        "resection-matrix": (linf.resect, linf.verify_resection, [points, first]),
        "resection-position": (
            linf.resect_position,
            linf.verify_resection_position,
            [scene.cameras[0, :, :3], points, first],
        ),
        "homography": (linf.fit_homography, linf.verify_homography, [first, second]),
        "motion": (
            linf.solve_motion,
            linf.verify_motion,
            [linf.Directions(pairs, baselines + noise)],
        ),
    }


# Rotations have no norm, and test_rotation_averaging.py has their certificates.
@pytest.mark.parametrize("problem", sorted(set(linf.Problem.__args__) - {"rotations"}))
def test_each_problem_has_a_certificate_that_only_its_own_check_takes(scene, tmp_path, problem):
    problems = solves_and_checks(scene)
    solve, check, given = problems[problem]
    result = pickle.loads(pickle.dumps(solve(*given, norm="l1")))
    linf.write_certificate(tmp_path / "proof.json", result.certificate)
    certificate = linf.read_certificate(tmp_path / "proof.json")
    assert (certificate.problem, certificate.lower_bound) == (problem, result.lower_bound)
    assert check(*given, certificate, norm="l1", max_depth_ratio=1e6)
    in_box_norm = check(*given, certificate, norm="box")
    assert not in_box_norm
    assert in_box_norm.lower_bound <= solve(*given, norm="box").max_error
    for _, other, other_given in problems.values():
        if other not in (check, linf.verify):
            assert "another kind of input" in other(*other_given, certificate).message


def test_no_forces_prove_more_than_a_solution_shows(scene):
    random = np.random.default_rng(1)
    for solve, check, given in solves_and_checks(scene).values():
        result = solve(*given)
        for size in 10.0 ** -np.arange(-2, 16):
            forces = [
                linf.Force(f.observation, f.p * random.normal(1, size, 2), f.q * (1 + size))
                for f in result.certificate.forces
            ]
            tampered = dataclasses.replace(result.certificate, forces=forces)
            assert check(*given, tampered).lower_bound <= result.max_error


def test_known_positions_and_rigs_state_a_claim(scene):
    known = linf.KnownPositions(fixed_points=np.arange(40))
    certificate = linf.solve_known_rotations(scene, known=known).certificate
    assert linf.verify(scene, certificate)
    assert linf.verify(scene, certificate, known=known)
    assert not linf.verify(scene, certificate, known=linf.KnownPositions())

    offset = scene.centres[1] - scene.centres[0] + 0.2
    model = linf.Model(scene, rig_links=[linf.RigLink(1, 0, offset)])
    certificate = linf.solve_known_rotations(model).certificate
    assert linf.verify(model, certificate, rigs=True)
    assert linf.verify(model, certificate, known=linf.KnownPositions())
    assert not linf.verify(model, certificate, rigs=False)
    triangulated = linf.triangulate(scene).certificate
    assert not linf.verify(scene, triangulated, problem="known-rotations")


def test_a_certificate_records_what_was_removed():
    dirty = linf.generate_scene(cameras=6, points=60, outlier_fraction=0.02, min_track_length=4)
    result = linf.solve_known_rotations(dirty.scene, outliers=3)
    assert result.certificate.outliers == 3
    assert list(result.certificate.removed) == list(result.removed) != []
    assert f"{len(result.removed)} of" in linf.verify(dirty.scene, result.certificate).message


def test_messages_use_a_models_ids(scene, tmp_path):
    linf.write_model(tmp_path / "model", scene, format="colmap-text")
    model = linf.read_model(tmp_path / "model")
    assert (len(model.image_ids), len(model.point_ids)) == (5, 40)
    model = dataclasses.replace(model, image_ids=[11, 12, 13, 14, 15])
    empty_box = linf.KnownPositions(centre_boxes=[linf.CentreBox(2, [1, 1, 1], [0, 0, 0])])
    message = linf.solve_known_rotations(model, known=empty_box).message
    assert f"image 13 ({model.image_names[2]})" in message
    stale = dataclasses.replace(model, image_ids=[11])
    with pytest.raises(linf.Error, match="1 image ids for 5 cameras"):
        linf.solve_known_rotations(stale, progress=lambda _: pytest.fail("it began to solve"))
