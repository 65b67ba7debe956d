"""A database is read as one commit, whoever else is using it, and is left as it was."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pycolmap
import pytest
from truths import generate

import linf

IMAGES = 8
# Every commit moves all keypoints to one new place, so a mixture of two shows.
WRITER = """
import itertools, sqlite3, struct, sys
path, mode, commits = sys.argv[1:]
for place in itertools.count(1, int(commits)):
    base = sqlite3.connect(path, timeout=60, isolation_level=None)
    base.executescript(f"PRAGMA journal_mode = {mode}; PRAGMA synchronous = OFF;"
                       "PRAGMA wal_autocheckpoint = 1; PRAGMA cache_size = 1")
    for step in range(int(commits)):
        base.execute("BEGIN IMMEDIATE")
        for image, rows in base.execute("SELECT image_id, rows FROM keypoints").fetchall():
            data = struct.pack("<f", place + step) * (2 * rows)
            base.execute("UPDATE keypoints SET data = ? WHERE image_id = ?", (data, image))
        base.execute("COMMIT")
    base.close()
    print(flush=True)
    sys.stdin.readline()
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "live").mkdir()
    linf.write_database(tmp_path / "live/in.db", generate(cameras=IMAGES, points=3000)[0])
    return tmp_path / "live/in.db"


def keypoints(path):
    return np.concatenate([image.keypoints for image in linf.read_database(path).images])


def files_in(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def elsewhere(path, query):
    """The answer that another process gets, which then closes the database."""
    code = "import sqlite3, sys; b = sqlite3.connect(sys.argv[1], timeout=0)"
    code += "; print(*b.execute(sys.argv[2]).fetchone() or ()); b.close()"
    run = subprocess.run(
        [sys.executable, "-S", "-c", code, path, query], capture_output=True, text=True, check=False
    )
    return run.stdout.strip() or run.stderr


@contextmanager
def half_written(path, mode, cache_pages=1):
    """One commit renames an image. The next, which wipes the keypoints, is still open."""
    with closing(sqlite3.connect(path, isolation_level=None)) as base:
        base.executescript(
            f"PRAGMA journal_mode = {mode}; PRAGMA cache_size = {cache_pages};"
            "UPDATE images SET name = 'committed' WHERE image_id = 1;"
            "BEGIN; UPDATE keypoints SET data = zeroblob(length(data));"
            "UPDATE images SET name = 'open' WHERE image_id = 1;"
            "CREATE TABLE more AS SELECT zeroblob(100000)"
        )
        yield base


def read_as_a_model(path):
    with pytest.raises(linf.Error, match="it is a database"):
        linf.read_model(path)


def read_as_poses(path):
    with pytest.raises(linf.Error, match="it is a database"):
        linf.read_known_poses(path, generate(cameras=3, points=50)[0])


@pytest.mark.parametrize("read", [linf.read_database, read_as_a_model, read_as_poses])
def test_rows_that_pycolmap_commits_after_a_read_are_kept(path, read):
    with closing(pycolmap.Database.open(path)) as base:
        base.write_image(pycolmap.Image(name="before", camera_id=1))
        read(path)
        # Were pycolmap's locks gone, this process would think itself the last, and delete the log.
        assert elsewhere(path, "SELECT count(*) FROM images") == str(IMAGES + 1)
        base.write_image(pycolmap.Image(name="after", camera_id=1))
        assert elsewhere(path, "SELECT count(*) FROM images") == str(IMAGES + 2)
        assert linf.read_database(path).images[-1].name == "after"
    assert elsewhere(path, "SELECT count(*) FROM images") == str(IMAGES + 2)


@pytest.mark.parametrize("mode", ["WAL", "DELETE", "PERSIST"])
def test_an_open_transaction_is_not_seen_and_keeps_its_lock(path, mode):
    expected = keypoints(path)
    with half_written(path, mode, cache_pages=1 if mode == "WAL" else 1000) as base:
        assert linf.read_database(path).images[0].name == "committed"
        assert np.array_equal(keypoints(path), expected)
        assert "locked" in elsewhere(path, "DELETE FROM images")
        base.execute("COMMIT")
        assert not keypoints(path).any()


def test_a_writer_that_has_changed_the_file_itself_is_named(path):
    with half_written(path, "MEMORY"):
        with pytest.raises(linf.Error, match=r"in\.db: the database is locked by a writer"):
            linf.read_database(path)
        assert "locked" in elsewhere(path, "SELECT count(*) FROM images")


@pytest.mark.parametrize(
    ("mode", "left"),
    [("DELETE", "-journal"), ("TRUNCATE", "-journal"), ("WAL", "-wal"), ("WAL", "-wal -shm")],
)
def test_what_a_crash_left_is_read_as_its_last_commit(cli, path, mode, left):
    expected = keypoints(path)
    # Nothing is read-only to root, and the test's own folders are closed to any other user.
    with tempfile.TemporaryDirectory() as folder:
        with half_written(path, mode):
            for ending in ["", *left.split()]:
                os.chmod(shutil.copy(f"{path}{ending}", folder), 0o444)
        before = files_in(folder)
        assert linf.read_database(f"{folder}/in.db").images[0].name == "committed"
        assert np.array_equal(keypoints(f"{folder}/in.db"), expected)
        assert files_in(folder) == before

        command = [shutil.copy(cli.path, folder), "average-rotations", "in.db"]
        os.chmod(folder, 0o555)
        user = 65534 if os.geteuid() == 0 else None
        subprocess.run(command, cwd=folder, user=user, capture_output=True, check=True)


@pytest.mark.parametrize(("mode", "commits"), [("WAL", 1), ("WAL", 5), ("DELETE", 2)])
def test_a_writer_that_comes_and_goes_never_tears_a_read(path, mode, commits):
    command = [sys.executable, "-S", "-c", WRITER, path, mode, str(commits)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as writer:
        try:
            writer.stdout.read(1)
            os.set_blocking(writer.stdout.fileno(), False)
            for visit in range(2, 40):
                writer.stdin.write(b"\n")
                has_left = None
                while has_left is None:
                    has_left = writer.stdout.read(1)
                    (place,) = np.unique(keypoints(path))
                    assert place >= (visit - 1) * commits
                assert place == visit * commits
        finally:
            writer.kill()


def test_descriptors_do_not_pile_up(path):
    def count():
        links = []
        for name in os.listdir("/proc/self/fd"):
            with suppress(FileNotFoundError):
                links.append(os.readlink(f"/proc/self/fd/{name}"))
        return sum(link.startswith(str(path)) for link in links)

    if not os.path.isdir("/proc/self/fd"):
        pytest.skip("the system does not list descriptors")
    with half_written(path, "WAL"):
        keypoints(path)
        first = count()
        for _ in range(5):
            keypoints(path)
        assert count() == first
    keypoints(path)
    assert count() == 0
