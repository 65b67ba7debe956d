"""Reconstruction of generated scenes, against their truth."""

import dataclasses
import pickle

import numpy as np
import pycolmap
import pytest
from truths import Poses, camera, cloud, generate, photograph, walk

import linf

LAYOUTS = ["ring", "sequence", "forward", "collection"]
BENDS = [-0.08, 0.02, 0.002, -0.001]
LENSES = {
    "SIMPLE_PINHOLE": [700, 510, 380],
    "PINHOLE": [700, 710, 510, 380],
    "SIMPLE_RADIAL": [700, 510, 380, -0.1],
    "RADIAL": [700, 510, 380, -0.1, 0.02],
    "OPENCV": [700, 710, 510, 380, *BENDS],
    "OPENCV_FISHEYE": [700, 710, 510, 380, *BENDS],
    "FULL_OPENCV": [700, 710, 510, 380, *BENDS, 0.001, 0.01, 0.002, 0.001],
    "FOV": [700, 710, 510, 380, 0.6],
    "SIMPLE_RADIAL_FISHEYE": [700, 510, 380, 0.05],
    "RADIAL_FISHEYE": [700, 510, 380, 0.05, 0.01],
    "THIN_PRISM_FISHEYE": [700, 710, 510, 380, *BENDS, 0.001, 0.001, 0.002, -0.001],
    "RAD_TAN_THIN_PRISM_FISHEYE": [700, 710, 510, 380, *BENDS, *[0.001] * 8],
    "SIMPLE_DIVISION": [700, 510, 380, -0.1],
    "DIVISION": [700, 710, 510, 380, -0.1],
    "SIMPLE_FISHEYE": [195, 510, 380],
    "FISHEYE": [700, 710, 510, 380],
    "EUCM": [700, 710, 510, 380, 0.6, 1.1],
    "EQUIRECTANGULAR": [1024, 768],
}


def only_model(database, **options):
    result = linf.reconstruct(database, **options)
    assert (result.status, result.left_out, result.warnings) == ("converged", [], [])
    (made,) = result.models
    return made


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("guessed", [False, True])
def test_false_matches_and_false_pairs_are_found(layout, guessed):
    generated = linf.generate_database(
        layout=layout,
        cameras=60,
        points=5000,
        outlier_fraction=0.05,
        false_pair_fraction=0.2,
        guessed_lens=guessed,
    )
    result = linf.reconstruct(generated.database)
    (made,) = result.models
    assert (len(made.images), made.verdict, list(made.weak_images)) == (60, "sound", [])
    assert all("look-alikes fold it" in warning for warning in result.warnings)
    # Focal lengths of their own trade against distances of 8 to 24.
    most = 0.1 if guessed and layout == "collection" else 0.015
    assert Poses.of(made.model).shape_error(Poses.of(generated.truth)) < most
    assert len(made.model.scene.pixels) > 0.94 * len(generated.truth.scene.pixels)
    rejected = np.flatnonzero(np.array(result.verdicts) == "rejected")
    assert set(rejected) <= set(generated.false_pairs)
    assert len(rejected) > 0.9 * len(generated.false_pairs)


def test_exact_matches_give_the_exact_scene():
    database, truth = generate(noise=0)
    made = only_model(database)
    assert Poses.of(made.model).shape_error(truth) < 1e-5
    assert made.max_error < 1e-3


@pytest.mark.parametrize("model", LENSES)
def test_every_lens(model):
    truth = walk(10)
    around = model in ("SIMPLE_FISHEYE", "EQUIRECTANGULAR")
    points = cloud(900, [-5, -5, -6 if around else 5], [10, 5, 10])
    made = only_model(photograph(truth, points, [camera(model, LENSES[model])], lambda i: 0))
    assert Poses.of(made.model).shape_error(truth) < 0.004
    assert made.model.intrinsics[0].parameters == pytest.approx(LENSES[model], abs=0)
    if around:
        assert (made.model.scene.rays[:, 2] < -0.1).sum() > 100


def test_the_lenses_are_all_of_colmaps():
    assert set(LENSES) == set(pycolmap.CameraModelId.__members__) - {"INVALID"}


@pytest.mark.parametrize(
    ("model", "true", "stored", "has_prior"),
    [
        ("SIMPLE_RADIAL", [600, 520, 378, -0.15], [1229, 512, 384, 0], False),
        ("SIMPLE_RADIAL", [2400, 512, 384, 0.05], [1229, 512, 384, 0], False),
        ("SIMPLE_RADIAL", [800, 512, 384, -0.05], [830, 512, 384, 0], True),
        ("OPENCV", [700, 705, 515, 380, *BENDS], [1229, 1229, 512, 384, 0, 0, 0, 0], False),
        ("SIMPLE_RADIAL_FISHEYE", [550, 512, 384, 0.02], [1229, 512, 384, 0], False),
    ],
)
def test_a_guessed_lens_is_found(model, true, stored, has_prior):
    truth = walk(14, step=0.3, turn=4)
    database = photograph(
        truth,
        cloud(4000, [-5, -5, 5], [10, 5, 12]),
        [camera(model, true)],
        lambda i: 0,
        has_prior=has_prior,
    )
    database.intrinsics[0].parameters = stored
    made = only_model(database)
    assert made.model.intrinsics[0].parameters[0] == pytest.approx(true[0], rel=0.01)
    assert Poses.of(made.model).shape_error(truth) < 0.004


def one_camera_each(focal_lengths, **options):
    truth = walk(len(focal_lengths), step=0.3, turn=6)
    # The principal point of a lens on its own is held, so only the commonest is off centre.
    lenses = [
        camera("SIMPLE_RADIAL", [focal, *([522, 376] if focal == 800 else [512, 384]), -0.05])
        for focal in focal_lengths
    ]
    points = cloud(3000, [-5, -5, 5], [10, 5, 12])
    database = photograph(truth, points, lenses, lambda i: i, has_prior=False)
    for lens in database.intrinsics:
        lens.parameters = [1229, 512, 384, 0]
    made = only_model(database, **options)
    assert [lens.id for lens in made.model.intrinsics] == [lens.id for lens in database.intrinsics]
    found = np.array([lens.parameters for lens in made.model.intrinsics])
    return found, Poses.of(made.model).shape_error(truth)


def test_the_cameras_of_one_lens_are_adjusted_as_one():
    found, error = one_camera_each([800] * 13 + [1100])
    assert (found[:13] == found[0]).all()
    assert found[0, :3] == pytest.approx([800, 522, 376], abs=3)
    assert found[13, 0] == pytest.approx(1100, rel=0.02)
    assert error < 0.01


def test_lenses_may_be_kept_separate():
    found, _ = one_camera_each([800] * 8, join_lenses=False)
    assert len(set(found[:, 0])) == 8


def test_lenses_that_differ_a_little_are_kept_apart():
    focal_lengths = np.array([784, 816] * 7)
    found, _ = one_camera_each(focal_lengths)
    assert found[:, 0] / found[:, 0].mean() == pytest.approx(focal_lengths / 800, abs=0.008)


def test_a_wrong_calibration_is_refined_and_named_unless_it_is_held():
    truth = walk(12, turn=10)
    database = photograph(truth, cloud(1500, [-5, -5, 5], [10, 5, 12]), [camera()], lambda i: 0)
    database.intrinsics[0].parameters = [880, 880, 500, 390]
    result = linf.reconstruct(database)
    assert "contradict the calibration of camera 1" in result.warnings[0]
    assert result.models[0].model.intrinsics[0].parameters == pytest.approx(
        [800, 800, 512, 384], abs=3
    )
    held = linf.reconstruct(database, refine_focal_length=False, refine_principal_point=False)
    assert list(held.models[0].model.intrinsics[0].parameters) == [880, 880, 500, 390]


def test_a_plane():
    truth = walk(12)
    points = cloud(1500, [-5, -5, 6], [12, 5, 6])
    made = only_model(photograph(truth, points, [camera()], lambda i: 0))
    assert Poses.of(made.model).shape_error(truth) < 0.004


def test_a_pure_rotation_is_flagged_and_has_its_rotations():
    truth = walk(10, step=0)
    result = linf.reconstruct(
        photograph(truth, cloud(900, [-5, -5, 5], [5, 5, 10]), [camera()], lambda i: 0)
    )
    assert any("lacks parallax" in warning for warning in result.warnings)
    found = Poses.of(result.models[0].model)
    found.rotations = found.rotations @ found.rotations[0].T @ truth.rotations[0]
    assert found.degrees_from(truth).max() < 0.1


def test_an_image_taken_from_the_place_of_another():
    truth = walk(10)
    truth.centres[5] = truth.centres[4]
    made = only_model(
        photograph(truth, cloud(900, [-5, -5, 5], [10, 5, 10]), [camera()], lambda i: 0)
    )
    assert Poses.of(made.model).shape_error(truth) < 0.004


def two_parts():
    database, truth = generate(layout="sequence", cameras=30, points=3000)
    part_of = [0] * 8 + [1] * 20 + [2, 3]
    database.pairs = [
        pair for pair in database.pairs if part_of[pair.first] == part_of[pair.second]
    ]
    database.images[29].keypoints = np.zeros((0, 2))
    return database, truth


def test_each_part_is_a_model_and_the_rest_are_named():
    database, truth = two_parts()
    result = linf.reconstruct(database)
    assert [list(made.images) for made in result.models] == [list(range(8, 28)), list(range(8))]
    assert all(Poses.of(made.model).shape_error(truth) < 0.01 for made in result.models)
    assert [(left.image, left.cause) for left in result.left_out] == [
        (28, "it has no pair with 15 verified matches"),
        (29, "it has no keypoints"),
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"multiple_models": False}, "only one model"),
        ({"min_model_size": 9}, "fewer than 9 images"),
        ({"image_names": [f"{i:05}.jpg" for i in range(8, 30)]}, "not in the list"),
    ],
)
def test_options_leave_a_part_out(options, cause):
    result = linf.reconstruct(two_parts()[0], **options)
    assert len(result.models) == 1
    assert cause in result.left_out[0].cause


def test_parts_that_share_no_point_with_a_third_view_are_not_joined():
    truth = walk(12)
    points = cloud(3000, [-5, -5, 5], [12, 5, 10])
    database, other = (
        photograph(truth, half, [camera()], lambda i: 0) for half in np.split(points, 2)
    )
    database.pairs = [pair for pair in database.pairs if (pair.first < 6) == (pair.second < 6)]
    (bridge,) = (pair for pair in other.pairs if (pair.first, pair.second) == (5, 6))
    bridge.matches = bridge.matches + [len(database.images[i].keypoints) for i in (5, 6)]
    for i in (5, 6):
        database.images[i].keypoints = np.vstack(
            [database.images[i].keypoints, other.images[i].keypoints]
        )
    database.pairs.append(bridge)
    result = linf.reconstruct(database)
    assert [len(made.images) for made in result.models] == [6, 6]


def test_a_camera_that_sees_little_is_flagged():
    truth = walk(10)
    database = photograph(
        truth, cloud(6000, [-5, -5, 8], [10, 5, 10]), [camera()], lambda i: 0, noise=0.7
    )
    near = np.argsort(np.linalg.norm(database.images[9].keypoints - [300, 384], axis=1))[:20]
    for pair in database.pairs:
        if pair.second == 9:
            pair.matches = pair.matches[np.isin(pair.matches[:, 1], near)]
    result = linf.reconstruct(database)
    assert list(result.models[0].weak_images) == [9]
    assert "00009.jpg" in result.warnings[0]


def test_the_deviations_are_about_the_true_errors():
    database, truth = generate(layout="sequence", cameras=40, points=2000)
    made = only_model(database)
    extent = 2 * np.sqrt(truth.centres.var(axis=0).sum())
    assert 0.3 < made.deviations.mean() * extent / Poses.of(made.model).shape_error(truth) < 3


def test_a_large_model_errs_high_in_its_deviations_and_flags_no_sound_camera():
    database, truth = generate(layout="collection", cameras=520, points=20000)
    made = only_model(database)
    extent = 2 * np.sqrt(truth.centres.var(axis=0).sum())
    assert 1 < made.deviations.mean() * extent / Poses.of(made.model).shape_error(truth) < 10
    assert len(made.weak_images) == 0


def test_two_images_make_a_model_and_random_matches_none():
    database, _ = generate(cameras=2, points=200)
    assert len(only_model(database).images) == 2
    database.images[1].keypoints = np.random.default_rng(0).uniform(0, 1400, (200, 2))
    result = linf.reconstruct(database)
    assert (result.status, result.models, len(result.left_out)) == ("degenerate", [], 2)


def test_unverified_matches_are_verified():
    database, truth = generate()
    random = np.random.default_rng(0)
    sound = [len(pair.matches) for pair in database.pairs]
    for pair in database.pairs:
        sizes = [len(database.images[i].keypoints) for i in (pair.first, pair.second)]
        pair.matches = np.vstack(
            [pair.matches, random.integers(0, sizes, (len(pair.matches) // 2, 2))]
        )
        pair.is_verified = False
    kept = [len(pair.matches) for pair in linf.verify_matches(database).pairs]
    assert sum(kept) == pytest.approx(sum(sound), rel=0.04)
    assert Poses.of(only_model(database).model).shape_error(truth) < 0.006


@pytest.mark.parametrize("max_error", [0.8, 4])
def test_no_error_exceeds_the_limit_and_the_bound_verifies(max_error):
    made = only_model(generate(noise=1, guessed_lens=True)[0], max_error=max_error)
    opened = made.model.to_pycolmap()
    errors = [
        np.linalg.norm(image.project_point(opened.points3D[seen.point3D_id].xyz) - seen.xy)
        for image in opened.images.values()
        for seen in image.get_observation_points2D()
    ]
    assert max(errors) == pytest.approx(made.max_raw_error)
    assert np.mean(errors) == pytest.approx(made.mean_raw_error)
    assert 0 < made.lower_bound <= made.max_error <= max_error
    assert max(errors) <= max_error
    assert linf.verify(made.model, made.certificate).lower_bound >= made.lower_bound


def test_a_stop_at_any_stage_leaves_what_there_is():
    database, truth = generate(guessed_lens=True)
    stages = []
    linf.reconstruct(database, progress=lambda state: stages.append(state.stage))
    assert {"pairs", "rotations", "tracks", "positions", "adjustment", "bound"} <= set(stages)
    for last in dict.fromkeys(stages):
        result = linf.reconstruct(database, progress=lambda state, last=last: state.stage != last)
        assert result.status == "cancelled"
        assert f"'{last}'" in result.message
        assert sum(len(made.images) for made in result.models) + len(result.left_out) == 20
        assert all(made.lower_bound <= made.max_error <= 4 for made in result.models)
        if last in ("adjustment", "points", "resection", "checks", "bound"):
            assert Poses.of(result.models[0].model).shape_error(truth) < 0.2


def test_the_stages_make_a_model_too():
    database, truth = generate(false_pair_fraction=0.1, outlier_fraction=0.02, guessed_lens=True)
    graph = linf.estimate_view_graph(database)
    assert graph.intrinsics[0].parameters[0] == pytest.approx(1000, rel=0.05)
    averaged = linf.average_rotations(graph.rotations, outliers=5)
    pairs = {pose.pair for k, pose in enumerate(graph.poses) if k not in averaged.removed}
    tracks = linf.build_tracks(database, sorted(pairs))
    assert len(np.unique(tracks[:, :2], axis=0)) == len(tracks)
    calibrated = dataclasses.replace(database, intrinsics=graph.intrinsics)
    placed = linf.solve_known_rotations(
        linf.make_model(calibrated, averaged.rotations, tracks), outliers=8
    )
    kept = placed.model
    assert Poses.of(linf.adjust(kept, loss_scale=1).model).shape_error(truth) < 0.01


def test_a_result_can_be_pickled():
    result = linf.reconstruct(generate()[0])
    again = pickle.loads(pickle.dumps(result))
    assert Poses.of(again.models[0].model).offsets(Poses.of(result.models[0].model)).max() == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_error": 0}, "max_error must be"),
        ({"min_matches": 2}, "min_matches must be"),
        ({"keep": "poses"}, "no poses are given"),
        ({"keep": "all"}, "choose from nothing, rotations, poses"),
        ({"poses": [linf.KnownPose(20, [1, 0, 0, 0], [0, 0, 0])]}, "names image 20"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(linf.Error, match=cause):
        linf.reconstruct(generate()[0], **options)
