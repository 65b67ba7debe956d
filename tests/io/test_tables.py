"""Pose files, and the headers that decide a table's columns."""

import numpy as np
import pytest
import small_scene as small
from small_scene import CAMERAS, CENTRES, NAMES, POINTS, ROTATIONS, TRANSLATIONS, line, wxyz

pycolmap = pytest.importorskip("pycolmap")

WXYZ = ["--rotation-convention", "cam-from-world-wxyz"]
XYZW = ["--rotation-convention", "cam-from-world-xyzw"]


def rows(row, cameras=range(CAMERAS), separator=" "):
    return "".join(line(*row(i), separator=separator) for i in cameras)


def tum(i, scale=1):
    return round((100.05 + i / 10) * scale, 3), CENTRES[i], np.roll(wxyz(ROTATIONS[i].T), -1)


def hloc(i):
    return NAMES[i], wxyz(ROTATIONS[i]), TRANSLATIONS[i]


def kitti(i, axes=None):
    return [np.c_[ROTATIONS[i].T if axes is None else ROTATIONS[i].T @ axes, CENTRES[i]]]


@pytest.fixture
def unposed(tmp_path):
    small.write_colmap(tmp_path / "model", np.array([np.eye(3)] * CAMERAS), 0 * TRANSLATIONS)


POSE_FILES = {
    "tum": (rows(tum), []),
    "tum, titled": ("# ground truth\n# timestamp tx ty tz qx qy qz qw\n" + rows(tum), []),
    "tum, at a higher rate": (
        rows(lambda i: (100.1 + i / 10, 0, 0, 0, 0, 0, 0, 1)) + rows(lambda i: tum(i, 1.00005)),
        [],
    ),
    "tum, with its convention": (rows(tum), ["--rotation-convention", "world-from-cam-xyzw"]),
    "kitti": (rows(kitti), []),
    "kitti, opengl": (rows(lambda i: kitti(i, small.TURNED_ABOUT)), ["--camera-axes", "opengl"]),
    "hloc": (rows(hloc), []),
    "hloc, reversed, with commas": (rows(hloc, range(CAMERAS)[::-1], ","), WXYZ),
}


@pytest.mark.usefixtures("unposed")
@pytest.mark.parametrize("kind", POSE_FILES)
def test_pose_files_pose_a_model(cli, tmp_path, kind):
    text, flags = POSE_FILES[kind]
    (tmp_path / "poses.txt").write_text(text)
    info = cli.json("info", "model", "--rotations", "poses.txt", *flags)
    assert info["max_error"] == pytest.approx(small.STORED_ERROR, abs=1e-6)
    assert info["warnings"] == []


@pytest.mark.usefixtures("unposed")
@pytest.mark.parametrize("row", [tum, hloc])
def test_images_without_a_row_are_named_and_left_out(cli, tmp_path, row):
    (tmp_path / "poses.txt").write_text(rows(row, [0, 2, 3]))
    answer = cli.json("solve", "model", "--rotations", "poses.txt", "-o", "out")
    assert answer["status"] == "optimal"
    assert answer["max_error"] < small.STORED_ERROR
    assert NAMES[1] in answer["warnings"][0]
    written = pycolmap.Reconstruction(tmp_path / "out")
    assert sorted(written.images) == [10, 12, 13]
    assert written.compute_num_observations() == 3 * POINTS


@pytest.mark.usefixtures("unposed")
@pytest.mark.parametrize("header", ["filename,x,y,z,w", "name,qx,qy,qz,qw", "# image,Qx,Qy,Qz,Qw"])
def test_a_header_must_agree_with_the_convention(cli, tmp_path, header):
    table = rows(lambda i: (NAMES[i], np.roll(wxyz(ROTATIONS[i]), -1)), separator=",")
    (tmp_path / "r.csv").write_text(f"{header}\n{table}")
    solve = ["solve", "model", "--rotations", "r.csv"]
    assert cli.json(*solve, *XYZW)["max_error"] < small.STORED_ERROR
    assert "contradicts" in cli(*solve, *WXYZ, status=2).stderr
    assert "--rotation-convention" in cli(*solve, status=2).stderr


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("name,y,x,z,accuracy", lambda i: (NAMES[i], CENTRES[i, [1, 0, 2]], 1e-3)),
        ("Label,Northing,Easting,Height,Sigma", lambda i: (NAMES[i], CENTRES[i, [1, 0, 2]], 1e-3)),
        ("X (m),Y (m),Z (m),yaw,std,photo", lambda i: (CENTRES[i], 88, 1e-3, NAMES[i])),
        ("name,sx,sy,sz,x,y,z", lambda i: (NAMES[i], [1e-3] * 3, CENTRES[i])),
    ],
)
def test_a_header_decides_the_columns_of_boxes(cli, tmp_path, header, row):
    small.write_colmap(tmp_path / "model", translations=0 * TRANSLATIONS)
    (tmp_path / "b.csv").write_text(f"{header}\n{rows(row, separator=',')}")
    cli("solve", "model", "--centre-boxes", "b.csv", "-o", "out")
    images = pycolmap.Reconstruction(tmp_path / "out").images
    centres = [images[10 + i].projection_center() for i in range(CAMERAS)]
    np.testing.assert_allclose(centres, CENTRES, rtol=0, atol=1e-3 + 1e-9)


@pytest.mark.usefixtures("unposed")
@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("name,latitude,longitude,altitude", "no column for half_width"),
        ("# name,lon,lat,sigma,time", "no column for altitude"),
        ("name,x,y,z,omega,phi,kappa", "no column for half_width"),
        ("name,x,y,z,yaw,pitch,roll", "no column for half_width"),
        ("name,x,y,z,time", "no column for half_width"),
        ("name,x,y,z", "no column for half_width"),
    ],
)
def test_a_header_that_lacks_a_column_is_an_error(cli, tmp_path, header, cause):
    table = rows(lambda i: (NAMES[i], [1.5] * header.count(",")), separator=",")
    (tmp_path / "b.csv").write_text(f"{header}\n{table}")
    message = cli("solve", "model", "--centre-boxes", "b.csv", status=2).stderr
    assert "b.csv: line 1" in message
    assert cause in message
