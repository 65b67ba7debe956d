"""EuRoC's files, the poses of a body, g2o, and the order and the spelling of names."""

import dataclasses
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import linf

IMAGES = 5
STAMPS = [1403636579763555584 + 50_000_000 * i for i in range(IMAGES)]
HEADER = (
    "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []"
)


def random_poses(count, seed):
    matrices = np.tile(np.eye(4), (count, 1, 1))
    matrices[:, :3, :3] = Rotation.random(count, seed).as_matrix()
    matrices[:, :3, 3] = np.random.default_rng(seed).normal(size=(count, 3))
    return matrices


WORLD_FROM_CAMERA = random_poses(IMAGES, 0)
BODY_FROM_CAMERA, BODY_FROM_MARKER = random_poses(2, 1)
WORLD_FROM_BODY = WORLD_FROM_CAMERA @ np.linalg.inv(BODY_FROM_CAMERA)


def rows(poses, order=(3, 0, 1, 2), times=STAMPS):
    quaternions = Rotation.from_matrix(poses[:, :3, :3]).as_quat()[:, order]
    cells = zip(times, np.c_[poses[:, :3, 3], quaternions].tolist(), strict=True)
    return "".join(",".join(map(str, [time, *values])) + "\n" for time, values in cells)


def reordered(text, order):
    return "".join(",".join(np.array(row.split(","))[order]) + "\n" for row in text.splitlines())


def write_sensor(path, body_from_sensor):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"T_BS:\n  data: {body_from_sensor.ravel().tolist()}\n")
    return path


def database_of(names):
    database = linf.generate_database(cameras=len(names), points=50).database
    database.images = [
        dataclasses.replace(image, name=name)
        for image, name in zip(database.images, names, strict=True)
    ]
    return database


@pytest.fixture
def read(tmp_path):
    def world_from_camera(text, names=None, path="poses.csv", **options):
        (tmp_path / path).write_text(text)
        database = database_of(names or [f"{stamp}.png" for stamp in STAMPS])
        known = linf.read_known_poses(tmp_path / path, database, **options)
        assert known.warnings == []
        matrices = np.tile(np.eye(4), (len(known.poses), 1, 1))
        for matrix, pose in zip(matrices, known.poses, strict=True):
            matrix[:3, :3] = Rotation.from_quat(np.roll(pose.quaternion, -1)).as_matrix()
            matrix[:3, 3] = pose.translation
        return np.linalg.inv(matrices)

    return world_from_camera


@pytest.fixture
def sensor(tmp_path):
    return write_sensor(tmp_path / "camera.yaml", BODY_FROM_CAMERA)


EUROC = f"{HEADER}\n{rows(WORLD_FROM_BODY)}"
STATE = rows(WORLD_FROM_BODY).replace("\n", ",0" * 9 + "\n")
BODY_FILES = {
    "plain": EUROC,
    "lower case": EUROC.lower(),
    "upper case": EUROC.upper(),
    "semicolons and decimal commas": EUROC.replace(",", ";").replace(".", ","),
    "tabs": EUROC.replace(",", "\t"),
    "blanks": EUROC.replace(",", " "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', EUROC),
    "w last": reordered(EUROC, [0, 1, 2, 3, 5, 6, 7, 4]),
    "backwards": reordered(EUROC.lstrip("#"), slice(None, None, -1)),
    "other titles": "#time(ns),px,py,pz,qw,qx,qy,qz\n" + rows(WORLD_FROM_BODY),
    "8 bare columns": rows(WORLD_FROM_BODY),
    "17 bare columns": STATE,
    "17 bare columns between blanks": STATE.replace(",", " "),
    "joined": (EUROC + EUROC).replace("#", "\ufeff"),
    "tum": rows(WORLD_FROM_BODY, range(4), np.array(STAMPS) / 1e9).replace(",", " "),
    "kitti": "".join(" ".join(map(str, pose[:3].ravel())) + "\n" for pose in WORLD_FROM_BODY),
}


@pytest.mark.parametrize("form", BODY_FILES)
def test_the_poses_of_a_body_become_the_cameras(read, sensor, form):
    np.testing.assert_allclose(read(BODY_FILES[form], sensor=sensor), WORLD_FROM_CAMERA, atol=1e-12)


def test_the_poses_of_a_marker_become_the_cameras(read, tmp_path):
    names = [f"{letter}.png" for letter in "edcba"]
    write_sensor(tmp_path / "cam0/sensor.yaml", BODY_FROM_CAMERA)
    write_sensor(tmp_path / "vicon0/sensor.yaml", BODY_FROM_MARKER)
    times = "".join(f'"{name}";{stamp}\n' for name, stamp in zip(names, STAMPS, strict=True))
    (tmp_path / "cam0/data.csv").write_text("filename;timestamp\n" + times)
    text = f"{HEADER}\n{rows(WORLD_FROM_BODY @ BODY_FROM_MARKER)}"
    np.testing.assert_allclose(read(text, names, "vicon0/data.csv"), WORLD_FROM_CAMERA, atol=1e-12)


def test_bare_rows_in_nanoseconds_may_be_in_either_order(read, sensor):
    tum = rows(WORLD_FROM_CAMERA, range(4))
    np.testing.assert_allclose(read(tum.replace(",", " ")), WORLD_FROM_CAMERA, atol=1e-12)
    found = read(tum, convention="world-from-cam-xyzw")
    np.testing.assert_allclose(found, WORLD_FROM_CAMERA, atol=1e-12)
    for text, options in [(tum, {}), (tum.replace(",", " "), {"sensor": sensor})]:
        with pytest.raises(linf.Error, match=r"line 1: .* EuRoC's rows, with qw first, or TUM's"):
            read(text, **options)


@pytest.mark.parametrize("kind", ["nerf", "colmap-text"])
def test_a_sensor_is_refused_with_the_poses_of_cameras(tmp_path, sensor, kind):
    generated = linf.generate_database(cameras=IMAGES, points=50)
    linf.write_model(tmp_path / "poses", generated.truth, format=kind)
    with pytest.raises(linf.Error, match="poses of cameras, and --sensor"):
        linf.read_known_poses(tmp_path / "poses", generated.database, sensor=sensor)


KITTI = [" ".join(map(str, pose[:3].ravel())) + "\n" for pose in WORLD_FROM_CAMERA]
DJI = [f"DJI_2026020615{4000 + i}_{count:04}_D.JPG" for i, count in enumerate([3, 4, 0, 1, 2])]


@pytest.mark.parametrize(
    "ordered",
    [
        DJI,
        ["f1.png", "f2.png", "f010.png", "f11.png", "f100.png"],
        ["9.5.png", "10.png", "10.05.png", "10.25.png", "10.5.png"],
        ["2024.5.9.jpg", "2024.5.17.jpg", "2024.10.1.jpg", "2024.10.2.jpg", "2025.1.1.jpg"],
        ["day2/7.jpg", "day2/10.jpg", "day10/1.jpg", "day10/2.jpg", "day10/3.jpg"],
        [f"{10**20 + i}.png" for i in range(IMAGES)],
    ],
)
def test_rows_without_names_go_in_the_natural_order_of_the_images(read, ordered):
    shuffle = [3, 0, 4, 2, 1]
    found = read("".join(KITTI), [ordered[i] for i in shuffle])
    np.testing.assert_allclose(found, WORLD_FROM_CAMERA[shuffle], atol=1e-12)


def test_only_a_frame_number_picks_a_row(read):
    found = read("".join(KITTI), ["left/000004.png", "left/000001.png", "left/000002.png"])
    np.testing.assert_allclose(found, WORLD_FROM_CAMERA[[4, 1, 2]], atol=1e-12)
    with pytest.raises(linf.Error, match="names are not frame numbers"):
        read("".join(KITTI), DJI[:3])


@pytest.mark.parametrize(
    ("head", "form"),
    [("", "./day/{}"), ("", ".\\day\\{}"), ("", "/photos//day/{}"), ("name\n", '"./{}",')],
)
def test_a_list_finds_its_images_however_their_folder_is_spelt(cli, head, form):
    database = linf.generate_database(cameras=6, points=300).database
    names = [image.name for image in database.images]
    for image in database.images:
        image.name = "day/" + image.name
    linf.write_database(cli.folder / "in.db", database)
    (cli.folder / "list.txt").write_text(head + "\n".join(map(form.format, names[1:])))
    answer = cli.json("reconstruct", "in.db", "--image-list", "list.txt")
    assert [image["name"] for image in answer["left_out"]] == ["day/" + names[0]]
    assert not any("lacks" in warning for warning in answer["warnings"])


TURNS = Rotation.random(3, 2)
INFORMATION = " ".join(str(int(i == j)) for i in range(6) for j in range(i, 6))
EDGES = [
    f"EDGE_SE3:QUAT {i} {(i + 1) % 3} 1 0 0 {' '.join(map(str, turn))} {INFORMATION}"
    for i, turn in enumerate(TURNS.as_quat())
]
G2O = "\n".join(EDGES)
GRAPHS = {
    "joined, with marks": "\n\ufeff".join(EDGES),
    "joined, with no final newlines": "VERTEX_SE3:QUAT 0 0 0 0 0 0 0 1" + "".join(EDGES),
    "on one line": "FIX 0 " + " ".join(EDGES),
    "lower case": G2O.lower(),
    "commas": G2O.replace(" ", ","),
    "from a spreadsheet": "Edges of run 3;;\n" + G2O.replace(" ", ";").replace(".", ","),
    "quoted": re.sub(r"\S+", r'"\g<0>"', G2O),
    "with comments": f"# {EDGES[0]}\n" + G2O.replace("\n", " # odometry\n"),
}


@pytest.mark.parametrize("form", GRAPHS)
def test_every_edge_of_a_pose_graph_is_read(tmp_path, form):
    (tmp_path / "a.g2o").write_text(GRAPHS[form])
    graph = linf.read_rotation_graph(tmp_path / "a.g2o")
    assert np.array_equal(graph.pairs, [[0, 1], [1, 2], [2, 0]])
    np.testing.assert_allclose(graph.rotations, TURNS.inv().as_matrix(), atol=1e-12)


def test_edges_without_a_relative_rotation_are_counted(cli):
    path = cli.folder / "a.g2o"
    others = (
        f"\nEDGE_SE3_PRIOR 0 0 0 0 0 0 0 0 1 {INFORMATION}" + "\nEDGE_SE3_TRACKXYZ 0 9 0 1 2 3" * 2
    )
    path.write_text(G2O + others)
    answer = cli.json("average-rotations", path)
    assert answer["edges"] == 3
    assert "1 line with the tag 'EDGE_SE3_PRIOR'" in answer["warnings"][0]
    assert "2 lines with the tag 'EDGE_SE3_TRACKXYZ'" in answer["warnings"][1]
    assert sorted(linf.average_rotations(path).warnings) == sorted(answer["warnings"])
    with pytest.warns(UserWarning, match="not used"):
        linf.read_rotation_graph(path)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("\nEDGE3 0 1 0 0 0 0 0 0", "line 4: 'EDGE3' is not read"),
        ("\n0 1 1 0 0 0", "line 4: '0' is not read"),
        (" 0 1 1 0 0 0 0 0 1", "line 3: EDGE_SE3:QUAT has 39 numbers"),
        ("\nEDGE_SE3:QUAT 0 1 1 0", "line 4: EDGE_SE3:QUAT has 4 numbers"),
    ],
)
def test_what_may_be_an_edge_is_never_passed_over(tmp_path, more, cause):
    (tmp_path / "a.g2o").write_text(G2O + more)
    with pytest.raises(linf.Error, match=cause):
        linf.read_rotation_graph(tmp_path / "a.g2o")
