"""The database as a file: live, read-only, foreign or damaged."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing

import numpy as np
import pycolmap
import pytest
from truths import generate

import linf

FIRST_PAIR = 2147483647 + 2


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a folder?#%").mkdir()
    linf.write_database(tmp_path / "a folder?#%/in.db", generate(cameras=6, points=300)[0])
    return tmp_path / "a folder?#%/in.db"


def edit(path, script):
    with closing(sqlite3.connect(path)) as base:
        base.executescript(script)


def test_pycolmap_reads_what_is_written(path):
    ours = linf.read_database(path)
    with closing(pycolmap.Database.open(path)) as base:
        assert np.array_equal(base.read_keypoints(3), ours.images[2].keypoints)
        assert np.array_equal(
            base.read_two_view_geometry(1, 2).inlier_matches, ours.pairs[0].matches
        )
    assert len(linf.read_database(path).pairs) == len(ours.pairs)


def test_the_file_and_its_folder_are_never_changed(cli, path):
    edit(path, "PRAGMA journal_mode = WAL")
    before = path.read_bytes()
    cli("reconstruct", path, "-o", "out")
    assert (path.read_bytes(), os.listdir(path.parent)) == (before, ["in.db"])
    assert "one of the inputs" in cli("reconstruct", path, "--report", path, status=2).stderr


def test_a_live_log_is_read(path):
    with closing(sqlite3.connect(path)) as base:
        base.executescript(
            "PRAGMA journal_mode = WAL; UPDATE images SET name = 'new' WHERE image_id = 1"
        )
        assert linf.read_database(path).images[0].name == "new"


def test_a_read_only_folder(cli, path):
    edit(path, "PRAGMA journal_mode = WAL")
    # Nothing is read-only to root, and the test's own folders are closed to any other user.
    with tempfile.TemporaryDirectory() as folder:
        command = [shutil.copy(cli.path, folder), "reconstruct", shutil.copy(path, folder)]
        os.chmod(folder, 0o555)
        user = 65534 if os.geteuid() == 0 else None
        run = subprocess.run(
            command, cwd=folder, user=user, capture_output=True, text=True, check=False
        )
    assert "6 of 6 images" in run.stdout, run.stderr


@pytest.mark.parametrize(
    "change", ["config = 0", f"config = 2, F = x'{np.eye(3).tobytes().hex()}'"]
)
def test_the_placeholder_pairs_of_hloc_are_verified_here(path, change):
    edit(path, f"UPDATE two_view_geometries SET {change}")
    assert not any(pair.is_verified for pair in linf.read_database(path).pairs)
    assert len(linf.reconstruct(path).models[0].images) == 6


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (
            "UPDATE keypoints SET rows = rows + 1 WHERE image_id = 3",
            ["keypoints", "image_id '3'", "bytes"],
        ),
        ("UPDATE keypoints SET rows = 1e15", ["keypoints", "image_id '1'"]),
        ("UPDATE cameras SET params = x'00'", ["cameras", "camera_id '1'", "1 byte"]),
        ("UPDATE cameras SET model = 99", ["cameras", "model"]),
        ("UPDATE cameras SET params = zeroblob(24)", ["cameras", "focal length"]),
        (
            "UPDATE images SET camera_id = 9 WHERE image_id = 2",
            ["images", "image_id '2'", "camera_id"],
        ),
        (
            "UPDATE two_view_geometries SET data = x'0102'",
            ["two_view_geometries", f"pair_id '{FIRST_PAIR}'"],
        ),
        ("DROP TABLE cameras", ["cameras"]),
        ("DROP TABLE keypoints; CREATE VIEW keypoints AS SELECT 1", ["keypoints"]),
        ("DELETE FROM two_view_geometries", ["no matches", "matcher"]),
    ],
)
def test_a_defect_is_named(cli, path, script, words):
    edit(path, script)
    message = cli("reconstruct", path, "-o", "out", status=2).stderr
    assert all(word in message for word in ["in.db", *words]), message
    assert not (cli.folder / "out").exists()


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b"text" * 99]
)
def test_a_file_that_is_no_whole_database(cli, path, damage):
    path.write_bytes(damage(path.read_bytes()))
    assert "in.db" in cli("reconstruct", path, status=2).stderr


def test_matches_beyond_the_keypoints_are_counted(path):
    edit(
        path,
        "UPDATE keypoints SET rows = rows - 1, data = substr(data, 1, 8 * rows - 8)"
        " WHERE image_id = 1",
    )
    (warning,) = linf.read_database(path).warnings
    assert "a keypoint that their image lacks" in warning


def test_pairs_whose_verification_colmap_skipped_are_verified(cli):
    cli("generate", "in.db", "--cameras", 8)
    with closing(sqlite3.connect(cli.folder / "in.db")) as base, base:
        base.execute("DELETE FROM matches")
        base.execute(
            "INSERT INTO matches SELECT pair_id, rows, cols, data FROM two_view_geometries"
        )
        base.execute("UPDATE two_view_geometries SET rows = 0, config = 0, data = NULL")
    assert [made["images"] for made in cli.json("reconstruct", "in.db")["models"]] == [8]
