"""Building and editing a model in Python, checked against pycolmap."""

import copy
import dataclasses
import pickle

import numpy as np
import pycolmap
import pytest
from scipy.spatial.transform import Rotation

import linf

LENS = [800, 810, 320, 240, -0.1, 0.02, 0.001, 0]
FIRST_ID = 2**60 + 1  # No double holds it.


@pytest.fixture
def model():
    """Four images of 30 points, exactly. Each image has a first keypoint that nothing matches."""
    random = np.random.default_rng(0)
    camera = pycolmap.Camera(model="OPENCV", width=640, height=480, params=LENS)
    built = linf.Model(intrinsics=[linf.Intrinsics(5, "OPENCV", 640, 480, LENS)])
    points = random.uniform(-1, 1, (30, 3)) + [0, 0, 8]
    for k, position in enumerate(points):
        assert built.add_point(position, colour=[k, 2 * k, 255], id=FIRST_ID + 2 * k) == k
    for i in range(4):
        rotation = Rotation.from_rotvec(random.normal(0, 0.05, 3)).as_matrix()
        translation = np.array([0.4 * i - 0.6, 0.1 * i**2 - 0.4, 0])
        keypoints = [[1, 1], *camera.img_from_cam(points @ rotation.T + translation)]
        built.add_image(f"{i}.jpg", 0, linf.Pose(rotation, translation), keypoints, id=10 * i + 3)
        assert built.add_observations([i] * 30, range(30), range(1, 31)) == 0
    return built


def files(model, folder):
    linf.write_model(folder, model, format="colmap-binary")
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_whole(model, images=(3, 13, 23, 33), error=1e-6):
    """It has the lens, the ids, the colours and the keypoints that it was built with."""
    model.validate()
    opened = model.to_pycolmap()
    opened.update_point_3d_errors()
    assert opened.compute_mean_reprojection_error() < error
    assert (opened.cameras[5].model.name, list(opened.cameras[5].params)) == ("OPENCV", LENS)
    assert sorted(opened.images) == list(images)
    assert all(len(image.points2D) == 31 for image in opened.images.values())
    assert opened.points3D
    for key, point in opened.points3D.items():
        k = (key - FIRST_ID) // 2
        assert list(point.color) == [k, 2 * k, 255]
        assert {element.point2D_idx for element in point.track.elements} == {k + 1}
    return opened


def test_a_built_model_is_what_colmap_reads(model):
    opened = assert_whole(model)
    assert opened.compute_num_observations() == 120
    assert model.pose(2).centre == pytest.approx(opened.images[23].projection_center())
    assert model.image_size(2) == (640, 480)


def test_reading_every_field_or_pickling_changes_no_byte(model, tmp_path):
    files(model, tmp_path / "first")
    model = linf.read_model(tmp_path / "first")
    expected = files(model, tmp_path / "untouched")
    copies = [pickle.loads(pickle.dumps(model)), copy.copy(model), dataclasses.replace(model)]
    for k, same in enumerate([*copies, model]):
        assert files(same, tmp_path / str(k)) == expected


def test_a_scene_from_filtered_arrays_loses_nothing(model):
    scene = model.scene
    kept = np.random.default_rng(1).permutation(np.flatnonzero(scene.camera_indices != 1))
    model.scene = linf.Scene(
        cameras=scene.cameras,
        points=scene.points,
        camera_indices=scene.camera_indices[kept],
        point_indices=scene.point_indices[kept],
        pixels=scene.pixels[kept],
    )
    assert assert_whole(model).compute_num_observations() == 90


def test_edits_in_place_reach_the_library(model):
    model.scene.points[4] += 1
    model.colours[4] = 9
    model.image_names[0] = "first.jpg"
    model.keypoints[0][0] = [7, 8]
    opened = model.to_pycolmap()
    point = opened.points3D[FIRST_ID + 8]
    assert (list(point.xyz), list(point.color)) == (list(model.scene.points[4]), [9, 9, 9])
    assert (opened.images[3].name, list(opened.images[3].points2D[0].xy)) == ("first.jpg", [7, 8])


def test_removing_keeps_the_lists_in_step_and_old_views_alive(model):
    points, keypoints = model.scene.points, model.keypoints[1]
    expected = points.copy(), keypoints.copy()
    model.remove_images([1])
    model.remove_points([29, 0])
    model.remove_observations([0])
    assert assert_whole(model, images=(3, 23, 33)).compute_num_observations() == 3 * 28 - 1
    for _ in range(1000):
        model.add_point([0, 0, 0])
    assert (points == expected[0]).all() and (keypoints == expected[1]).all()
    assert model.point_ids[-1] == FIRST_ID + 56 + 1000


def test_poses_lenses_and_rigs_are_set(model):
    for image in range(4):
        pose = model.pose(image)
        model.set_pose(image, linf.Pose(pose.rotation, pose.translation - pose.rotation[:, 0]))
    model.scene.points[:, 0] += 1
    assert_whole(model)
    model.scene.cameras[0, :, 3] = 0
    assert model.pose(0).centre == pytest.approx([0, 0, 0])

    model.set_intrinsics(0, linf.Intrinsics(5, "PINHOLE", 640, 480, LENS[:4]))
    seen = model.scene.camera_indices == 2
    assert model.scene.pixels[seen] == pytest.approx(model.keypoints[2][1:])

    model.intrinsics.append(dataclasses.replace(model.intrinsics[0], id=6))
    model.image_intrinsics = [0, 1, 0, 1]
    rig = linf.CameraRig(4, [linf.RigSensor(0), linf.RigSensor(1, True, translation=[-1, 0, 0])])
    model.set_rigs([rig], [linf.RigFrame(8, 0, [0, 1]), linf.RigFrame(9, 0, [2, 3])])
    opened = model.to_pycolmap()
    assert (list(opened.rigs), sorted(opened.frames), len(model.rig_links)) == ([4], [8, 9], 2)
    centres = [opened.images[key].projection_center() for key in (23, 33)]
    assert np.linalg.norm(centres[0] - centres[1]) == pytest.approx(1)


def test_a_results_model_has_lost_only_the_outliers(model):
    model.remove_observations([5])
    model.add_observations([0], [5], [0])
    result = linf.solve_known_rotations(model, outliers=1)
    assert (list(result.removed), len(result.scene.pixels)) == ([119], 120)
    assert assert_whole(result.model, error=0.01).compute_num_observations() == 119
    assert linf.adjust(result.model).max_raw_error < 1e-3


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: m.image_ids.__setitem__(1, 3), "two images have the id 3"),
        (lambda m: m.scene.pixels.__iadd__(5), "keypoint"),
        (lambda m: setattr(m, "colours", m.colours[1:]), "colours"),
        (lambda m: m.colours.__iadd__(1), "0 to 255"),
        (lambda m: m.remove_points([30]), "30"),
        (lambda m: m.pose(4), "4"),
        (lambda m: m.add_observations([0], [0], [31]), "31"),
        (lambda m: m.add_observations([0], [0, 1], [0]), "one length"),
    ],
)
def test_a_contradiction_is_an_error(model, spoil, cause):
    with pytest.raises(linf.Error, match=cause):
        spoil(model)
        model.validate()


def test_a_result_without_its_outliers_is_written_as_the_command_writes_it(cli, tmp_path):
    cli("generate", "in", "--format", "colmap-binary", "--points", 200, "--outlier-fraction", 0.1)
    cli("solve", "in", "-o", "theirs", "--outliers", 2)
    result = linf.solve_known_rotations(linf.read_model(tmp_path / "in"), outliers=2)
    theirs = {path.name: path.read_bytes() for path in (tmp_path / "theirs").iterdir()}
    assert len(result.removed) > 50
    assert files(result.model, tmp_path / "ours") == theirs
    linf.write_model(tmp_path / "twice", result.model, removed=result.removed)
    assert {path.name: path.read_bytes() for path in (tmp_path / "twice").iterdir()} == theirs
