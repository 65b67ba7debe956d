"""Each geometric problem's optimum, against bisection on a general solver."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from support import oracle

import linf

each_norm = pytest.mark.parametrize("norm", ["l2", "l1", "box"])


def assert_optimum(result, program):
    assert result.status == "optimal", result.message
    oracle.assert_agrees(result.max_error, result.lower_bound, program.optimum())


def transfer_errors(matrix, points, pixels, norm):
    mapped = np.column_stack([points, np.ones(len(points))]) @ matrix.T
    assert (mapped[:, 2] > 0).all()
    return oracle.lengths(*(mapped[:, :2] / mapped[:, 2:] - pixels).T, norm)


def scene_program(scene, positions, norm, limits=None):
    """`positions` takes the unknowns to the centres and then the points."""
    rows = oracle.observation_rows(scene.cameras[scene.camera_indices], scene.pixels)
    ends = len(scene.cameras) + scene.point_indices
    return oracle.differences(rows, scene.camera_indices, ends, positions, norm, limits)


@each_norm
@pytest.mark.parametrize("plane", range(1, 6))
def test_homography_on_the_planes_of_a_building(data_dir, plane, norm):
    matches = linf.read_matches(data_dir / "matches" / "unihouse.txt")
    first, second = (side[matches.labels == plane] for side in (matches.first, matches.second))
    result = linf.fit_homography(first, second, norm=norm)
    assert_optimum(result, oracle.projective(first, second, norm))
    errors = transfer_errors(result.second_from_first, first, second, norm)
    assert errors.max() == pytest.approx(result.max_error)


def test_homography_finds_the_labelled_plane_among_three_times_as_many_outliers(data_dir):
    matches = linf.read_matches(data_dir / "matches" / "unionhouse.txt")
    result = linf.fit_homography(matches.first, matches.second, outliers=4)
    kept = np.delete(matches.labels, result.removed)
    assert result.status == "optimal"
    assert (kept == 0).sum() <= 0.02 * len(kept)
    assert (kept > 0).sum() >= 0.9 * (matches.labels > 0).sum()


@each_norm
@pytest.mark.parametrize("name", ["dinosaur-319.pmat", "corridor.pmat", "kermit.out"])
def test_resection_on_real_tracks(data_dir, name, norm):
    scene = linf.read_model(data_dir / name).scene
    whole, centre = (linf.resect_scene(scene, mode, norm=norm) for mode in ("matrix", "position"))
    for result in (whole, centre):
        assert result.status == "optimal"
        errors = linf.reprojection_errors(result.scene, norm)
        assert errors.max() == pytest.approx(result.max_error)
    for camera in scene.camera_indices[[0, -1]]:
        seen = scene.camera_indices == camera
        points, pixels = scene.points[scene.point_indices[seen]], scene.pixels[seen]
        assert_optimum(whole.cameras[camera], oracle.projective(points, pixels, norm))

        # The unknowns are the centre, and the scale of the points.
        rows = oracle.observation_rows(scene.cameras[scene.camera_indices[seen]], pixels)
        positions = sp.block_diag([np.eye(3), points.reshape(-1, 1)])
        ends = 1 + np.arange(len(points))
        program = oracle.differences(rows, 0 * ends, ends, positions, norm, -np.eye(1, 4, 3))
        assert_optimum(centre.cameras[camera], program)


def measured_directions(scene):
    """For each pair with 30 common points, the baseline that their rays are most coplanar with."""
    lefts = scene.cameras[scene.camera_indices, :, :3]
    pixels = np.column_stack([scene.pixels, np.ones(len(lefts))])
    rays = np.full((len(scene.cameras), len(scene.points), 3), np.nan)
    rays[scene.camera_indices, scene.point_indices] = np.linalg.solve(lefts, pixels[..., None])[
        ..., 0
    ]
    centres = scene.centres
    for start, end in itertools.combinations(range(len(rays)), 2):
        normals = np.cross(rays[start], rays[end])
        normals = normals[np.isfinite(normals[:, 0])]
        if len(normals) >= 30:
            direction = np.linalg.eigh(normals.T @ normals)[1][:, 0]
            yield (start, end), direction * np.sign(direction @ (centres[end] - centres[start]))


@pytest.mark.parametrize("name", ["dinosaur.pmat", "sceaux", "drone", "visualsfm-28.nvm"])
def test_motion_on_directions_from_real_tracks(data_dir, name):
    scene = linf.read_model(data_dir / name).scene
    pairs, directions = map(np.array, zip(*measured_directions(scene), strict=True))
    result = linf.solve_motion(linf.Directions(pairs, directions))
    assert result.status == "optimal"

    frames = np.array([np.linalg.svd(direction[None])[2][[1, 2, 0]] for direction in directions])
    frames[:, 2] = directions
    frames[:, :2] *= 100
    positions = sp.eye(3 * len(result.centres), format="csc")[:, 3:]
    tangent = oracle.differences(frames, *pairs.T, positions).optimum() / 100
    oracle.assert_agrees(result.max_error, result.lower_bound, np.degrees(np.arctan(tangent)))
    baselines = result.centres[pairs[:, 1]] - result.centres[pairs[:, 0]]
    cosines = np.sum(baselines * directions, axis=1) / np.linalg.norm(baselines, axis=1)
    assert np.degrees(np.arccos(cosines.min())) == pytest.approx(result.max_error, abs=1e-6)


@each_norm
def test_reference_plane_on_real_tracks(data_dir, norm):
    whole = linf.read_model(data_dir / "dinosaur-319.pmat").scene
    kept = whole.point_indices % 8 == 0
    tracks = linf.Scene(
        cameras=whole.cameras,
        camera_indices=whole.camera_indices[kept],
        point_indices=whole.point_indices[kept] // 8,
        pixels=whole.pixels[kept],
    )
    # The stored cameras give the homographies of the plane at infinity.
    lefts = tracks.cameras[:, :, :3]
    factors = np.random.default_rng(0).normal(size=(len(lefts), 1, 1))
    homographies = factors * lefts @ np.linalg.inv(lefts[0])
    result = linf.solve_reference_plane(tracks, image_from_reference=homographies, norm=norm)
    positions = sp.eye(3 * (len(tracks.cameras) + len(tracks.points)))
    assert_optimum(result, scene_program(tracks, positions, norm))


@each_norm
@pytest.mark.parametrize("kind", ["fixed", "boxes", "rig"])
def test_known_positions(kind, norm):
    scene = linf.generate_scene(cameras=6, points=30, seed=2).scene
    stored = np.vstack([scene.centres, scene.points]).ravel()
    positions = np.eye(len(stored), len(stored) + 1)  # The last unknown is the scale.
    scale = np.eye(1, len(stored) + 1, len(stored))
    limits = [-scale]
    if kind == "fixed":
        known = linf.KnownPositions(fixed_cameras=[0, 1], fixed_points=[0])
        held = np.r_[0:6, 18:21]
        positions[held] = stored[held, None] * scale
    elif kind == "boxes":
        half = 1e-4 * scene.centres.std()
        boxes = [linf.CentreBox(i, at - half, at + half) for i, at in enumerate(scene.centres)]
        known = linf.KnownPositions(centre_boxes=boxes)
        deviation = positions[:18] - stored[:18, None] * scale
        limits += [(sign * deviation / half - scale) for sign in (1, -1)]
    else:
        offsets = scene.centres[1::2] - scene.centres[::2]
        links = [linf.RigLink(2 * i + 1, 2 * i, offset) for i, offset in enumerate(offsets)]
        known = linf.KnownPositions(rig_links=links)
        for i, offset in enumerate(offsets):
            first = 6 * i + np.arange(3)
            positions[first + 3] = positions[first] + offset[:, None] * scale
    result = linf.solve_known_rotations(scene, known=known, norm=norm)
    assert_optimum(result, scene_program(scene, positions, norm, np.vstack(limits)))
    assert linf.verify(scene, result.certificate).valid
