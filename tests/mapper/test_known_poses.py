"""Known poses, in every format and under each choice of what to keep."""

import json

import numpy as np
import pycolmap
import pytest
import surveyed
from scipy.spatial.transform import Rotation
from truths import Poses, generate, wxyz

import linf

FAR = np.array([311527.0, 5169820.0, 775.0])
OPENGL = np.diag([1.0, -1, -1])
BODY_FROM_CAMERA = np.vstack(
    [
        np.column_stack([Rotation.from_rotvec([0.1, -1.5, 0.2]).as_matrix(), [0.3, -0.1, 0.2]]),
        [0, 0, 0, 1],
    ]
)


def line(*parts, separator=" "):
    return (
        separator.join(str(value) for part in parts for value in np.atleast_1d(part).tolist())
        + "\n"
    )


def world_from_camera(poses):
    matrices = np.tile(np.eye(4), (len(poses.names), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = poses.rotations.transpose(0, 2, 1), poses.centres
    return matrices


def cam_from_world(poses):
    return zip(poses.names, wxyz(poses.rotations), poses.translations(), strict=True)


def write_colmap(poses, folder):
    (folder / "cameras.txt").write_text("7 SIMPLE_PINHOLE 1920 1440 1000 960 720\n")
    (folder / "points3D.txt").write_text("")
    rows = (
        line(100 - i, q, t, 7, name) + "\n" for i, (name, q, t) in enumerate(cam_from_world(poses))
    )
    (folder / "images.txt").write_text("".join(rows))
    return folder


def write_hloc(poses, folder):
    (folder / "poses.txt").write_text(
        "".join(line("query/" + name, q, t) for name, q, t in cam_from_world(poses))
    )
    return folder / "poses.txt"


def write_tum(poses, folder):
    quaternions = Rotation.from_matrix(poses.rotations).inv().as_quat()
    rows = (
        line(int(name[:5]) + 0.004, c, q)
        for name, c, q in zip(poses.names, poses.centres, quaternions, strict=True)
    )
    (folder / "poses.txt").write_text("# timestamp tx ty tz qx qy qz qw\n" + "".join(rows))
    return folder / "poses.txt"


def write_kitti(poses, folder):
    (folder / "poses.txt").write_text(
        "".join(line(matrix[:3].ravel()) for matrix in world_from_camera(poses))
    )
    return folder / "poses.txt"


def write_euroc(poses, folder):
    times = [1403636579763555584 + 50_000_000 * i for i in range(len(poses.names))]
    for name in ("cam0", "state"):
        (folder / name).mkdir()
    numbers = ",\n         ".join(line(row, separator=", ").strip() for row in BODY_FROM_CAMERA)
    (folder / "cam0/sensor.yaml").write_text(
        f"%YAML:1.0\nT_BS:\n  cols: 4\n  rows: 4\n  data: [{numbers}]\nrate_hz: 20\n"
    )
    listed = "".join(f"{time},{name}\n" for time, name in zip(times, poses.names, strict=True))
    (folder / "cam0/data.csv").write_text("#timestamp [ns],filename\n" + listed)
    bodies = world_from_camera(poses) @ np.linalg.inv(BODY_FROM_CAMERA)
    rows = (
        line(time + 256, body[:3, 3], wxyz(body[:3, :3]), [0] * 9, separator=",")
        for time, body in zip(times, bodies, strict=True)
    )
    (folder / "state/data.csv").write_text("#timestamp, p_RS_R_x [m], and so on\n" + "".join(rows))
    return folder / "state/data.csv"


def write_nerf(poses, folder):
    matrices = world_from_camera(poses) @ np.diag([1, -1, -1, 1])
    frames = [
        {"file_path": f"./train/{name[:5]}", "transform_matrix": matrix.tolist()}
        for name, matrix in zip(poses.names, matrices, strict=True)
    ]
    (folder / "transforms.json").write_text(json.dumps({"camera_angle_x": 1.5, "frames": frames}))
    return folder / "transforms.json"


def write_opensfm(poses, folder):
    rows = zip(
        poses.names,
        Rotation.from_matrix(poses.rotations).as_rotvec(),
        poses.translations(),
        strict=True,
    )
    shots = {
        name: {"camera": "v2", "rotation": list(r), "translation": list(t)} for name, r, t in rows
    }
    cameras = {"v2": {"width": 1920, "height": 1440, "focal": 1000 / 1920, "k1": 0, "k2": 0}}
    (folder / "reconstruction.json").write_text(json.dumps([{"cameras": cameras, "shots": shots}]))
    return folder / "reconstruction.json"


WRITERS = [write_colmap, write_hloc, write_tum, write_kitti, write_euroc, write_nerf, write_opensfm]


@pytest.fixture
def scene(tmp_path):
    database, truth = generate()
    linf.write_database(tmp_path / "in.db", database)
    (tmp_path / "given").mkdir()
    return database, truth


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("windows", [False, True])
def test_every_format_gives_the_same_model(cli, scene, write, windows):
    database, truth = scene
    rough = truth.disturbed(1, 0.1)
    path = write(rough, cli.folder / "given")
    for file in (cli.folder / "given").rglob("*.*"):
        if windows:
            file.write_bytes(b"\xef\xbb\xbf" + file.read_bytes().replace(b"\n", b"\r\n"))
    answer = cli.json("reconstruct", "in.db", "-o", "out", "--poses", path)
    assert (answer["posed_images"], answer["warnings"]) == (20, [])
    found = Poses.of(cli.folder / "out/0")
    expected = Poses.of(linf.reconstruct(database, poses=rough.known()).models[0].model)
    assert found.offsets(expected).max() < 1e-6
    assert found.offsets(truth).mean() < 0.06
    assert found.shape_error(truth) < 1.05 * Poses.of(
        linf.reconstruct(database).models[0].model
    ).shape_error(truth)


@pytest.mark.parametrize("write", WRITERS)
def test_rotations_shares_the_readers(tmp_path, write):
    model = linf.generate_database(points=100).truth
    rough = Poses.of(model).disturbed(5, 0)
    turned = linf.replace_rotations(write(rough, tmp_path), None, model)
    assert Poses.of(turned).degrees_from(rough).max() < 1e-6


def test_a_straight_line_of_poses_still_gives_the_turn_about_it():
    database, truth = generate(layout="forward")
    found = Poses.of(
        linf.reconstruct(database, poses=truth.disturbed(1, 0.3).known()).models[0].model
    )
    assert found.degrees_from(truth).max() < 0.5


@pytest.mark.parametrize("keep", ["nothing", "rotations", "poses"])
@pytest.mark.parametrize("shift", [np.zeros(3), FAR])
def test_images_without_a_pose_are_placed_in_the_same_frame(keep, shift):
    database, truth = generate(false_pair_fraction=0.1, outlier_fraction=0.03, guessed_lens=True)
    truth.centres = truth.centres + shift
    known = [pose for pose in truth.known() if pose.image % 5]
    result = linf.reconstruct(database, poses=known, keep=keep)
    (made,) = result.models
    assert (len(made.images), result.warnings) == (20, [])
    # The least largest error is decided by a few observations, and so is less accurate.
    assert Poses.of(made.model).offsets(truth).max() < (0.05 if keep == "rotations" else 0.02)
    assert made.model.intrinsics[0].parameters[0] == pytest.approx(1000, abs=2)


def stored_poses(folder):
    images = pycolmap.Reconstruction(folder).images.values()
    return {
        image.name: (
            image.cam_from_world().rotation.quat.tolist(),
            image.cam_from_world().translation.tolist(),
        )
        for image in images
    }


def test_kept_poses_are_unchanged_to_the_last_bit(cli, scene):
    database, truth = scene
    database.pairs = [pair for pair in database.pairs if 3 not in (pair.first, pair.second)]
    linf.write_database(cli.folder / "in.db", database)
    given = write_colmap(truth, cli.folder / "given")
    answer = cli.json("reconstruct", "in.db", "-o", "out", "--poses", given, "--keep", "poses")
    assert stored_poses(cli.folder / "out/0") == stored_poses(given)
    assert answer["models"][0]["observations"] >= 0.99 * len(
        linf.build_tracks(database, range(len(database.pairs)))
    )


def test_kept_rotations_give_a_closed_bracket_that_verifies(cli, scene):
    given = write_colmap(scene[1], cli.folder / "given")
    answer = cli.json(
        "reconstruct",
        "in.db",
        "-o",
        "out",
        "--poses",
        given,
        "--keep",
        "rotations",
        "--certificate",
        "proof",
    )
    (made,) = answer["models"]
    assert made["max_error"] - made["lower_bound"] <= 0.001
    assert cli.json("verify", "out/0", "proof")["valid"]
    found, stored = stored_poses(cli.folder / "out/0"), stored_poses(given)
    assert all(found[name][0] == stored[name][0] for name in stored)


@pytest.mark.parametrize("layout", ["ring", "forward"])
@pytest.mark.parametrize(
    ("axes", "inverse", "flags"),
    [
        (OPENGL, False, "--camera-axes opengl"),
        (np.eye(3), True, "--transpose-rotations"),
        (OPENGL, True, "--transpose-rotations --camera-axes opengl"),
    ],
)
def test_a_wrong_convention_is_named_and_its_flag_mends_it(cli, layout, axes, inverse, flags):
    database, truth = generate(layout=layout)
    linf.write_database(cli.folder / "in.db", database)
    wrong = Poses(truth.names, axes @ truth.rotations, truth.centres)
    if inverse:
        wrong = Poses(truth.names, wrong.rotations.transpose(0, 2, 1), wrong.translations())
    arguments = ["reconstruct", "in.db", "-o", "out", "--poses", write_hloc(wrong, cli.folder)]
    assert cli(*arguments, status=2).stderr.endswith(f"give {flags}\n")
    assert not (cli.folder / "out").exists()
    cli(*arguments, *flags.split())
    assert Poses.of(cli.folder / "out/0").offsets(truth).max() < 0.02


def test_poses_of_other_images_are_warned_of():
    database, truth = generate()
    result = linf.reconstruct(database, poses=truth.disturbed(90, 5).known())
    assert "degrees off those of the matches" in result.warnings[0]
    assert Poses.of(result.models[0].model).shape_error(truth) < 0.006


@pytest.mark.parametrize("name", ["fountain-p11", "castle-p30", "temple-ring"])
def test_surveyed_poses(cli, data_dir, name):
    folder = data_dir / "surveyed" / name
    truth = Poses(*surveyed.read_truth(folder))
    database = surveyed.copy_database(folder, cli.folder / "in.db")
    free = Poses.of(linf.reconstruct(database).models[0].model)
    spacing = 0.01 * np.linalg.norm(np.ptp(truth.centres, axis=0))
    cli(
        "reconstruct",
        database,
        "-o",
        "out",
        "--poses",
        write_hloc(truth.disturbed(1, spacing), cli.folder),
    )
    found = Poses.of(cli.folder / "out/0")
    assert found.shape_error(truth) <= 1.1 * free.shape_error(truth)
    assert found.offsets(truth).mean() < spacing

    cli(
        "reconstruct",
        database,
        "-o",
        "held",
        "--poses",
        write_hloc(truth, cli.folder),
        "--keep",
        "poses",
    )
    ours = pycolmap.Reconstruction(cli.folder / "held/0")
    theirs = pycolmap.triangulate_points(
        pycolmap.Reconstruction(cli.folder / "held/0"), database, cli.folder, cli.folder / "out"
    )
    assert ours.compute_num_observations() >= theirs.compute_num_observations()
    assert ours.compute_mean_reprojection_error() <= theirs.compute_mean_reprojection_error()
