"""Outputs that are streams or links, and what a replaced folder keeps."""

import json
import os
import re
import shutil
import subprocess

import pytest


@pytest.fixture
def scene(cli, tmp_path):
    cli("generate", "in.pmat", "--cameras", 3, "--points", 10)
    return (tmp_path / "in.pmat").read_text()


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_standard_output_gets_the_file_alone(cli, scene, name):
    run = cli("convert", "in.pmat", name)
    assert run.stdout == scene
    assert name in run.stderr
    assert json.loads(cli("solve", "in.pmat", "--certificate", name).stdout)["forces"]


def test_a_log_is_appended_to(cli, tmp_path, scene):
    (tmp_path / "log").write_text("before\n")
    script = '"$0" convert in.pmat /dev/stdout -q >> log && "$0" convert in.pmat /dev/fd/3 3>> log'
    subprocess.run(["sh", "-c", script, cli.path], cwd=tmp_path, check=True)
    assert (tmp_path / "log").read_text() == "before\n" + 2 * scene


def test_a_named_pipe_stays_one(cli, tmp_path, scene):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    cli("convert", "in.pmat", "pipe")
    with os.fdopen(reader) as pipe:
        assert pipe.read() == scene
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.usefixtures("scene")
def test_a_stream_cannot_take_a_folder(cli):
    run = cli("convert", "in.pmat", "/dev/stdout", "--format", "colmap-text", status=2)
    assert "no stream can take" in run.stderr


@pytest.mark.usefixtures("scene")
@pytest.mark.parametrize("form", ["pmat", "colmap-binary"])
def test_a_dangling_link_is_followed(cli, tmp_path, form):
    (tmp_path / "link").symlink_to("second")
    (tmp_path / "second").symlink_to("runs/target")
    cli("convert", "in.pmat", "link", "--format", form)
    assert (tmp_path / "link").is_symlink()
    assert cli.json("info", "runs/target")["format"] == form


@pytest.mark.usefixtures("scene")
@pytest.mark.parametrize("kept", ["mode", "owner", "attribute"])
@pytest.mark.parametrize("name", ["model", "model/images.bin"])
def test_a_replaced_model_keeps_what_was_set_on_it(cli, tmp_path, name, kept):
    def state():
        status = path.stat()
        attributes = {key: os.getxattr(path, key) for key in os.listxattr(path)}
        return status.st_mode, status.st_uid, status.st_gid, attributes

    path = tmp_path / name
    cli("convert", "in.pmat", "model", "--format", "colmap-binary")
    try:
        if kept == "mode":
            path.chmod(0o2770 if path.is_dir() else 0o640)
        elif kept == "owner":
            os.chown(path, 1234, 5678)
        else:
            os.setxattr(path, "user.project", b"bridge")
    except OSError:
        pytest.skip(f"this user or file system cannot set the {kept}")
    before, old_images = state(), (tmp_path / "model/images.bin").read_bytes()
    cli("solve", "model", "-o", "model")
    assert (tmp_path / "model/images.bin").read_bytes() != old_images
    assert state() == before


@pytest.mark.usefixtures("scene")
@pytest.mark.parametrize("form", ["pmat", "colmap-binary"])
def test_the_folder_is_synced_after_the_rename(cli, tmp_path, form):
    trace = ["strace", "-fy", "-o", tmp_path / "calls", "-e", "trace=/rename,fsync"]
    if not shutil.which("strace") or subprocess.run([*trace, "true"], check=False).returncode:
        pytest.skip("strace is not installed, or may not trace")
    command = [*trace, cli.path, "convert", "in.pmat", "out", "--format", form]
    # The leak checker cannot run under a tracer.
    environment = {**os.environ, "ASAN_OPTIONS": "detect_leaks=0"}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    after = (tmp_path / "calls").read_text().rpartition("rename")[2]
    assert re.search(rf"fsync\(\d+<{re.escape(str(tmp_path))}>", after)


@pytest.mark.usefixtures("scene")
def test_a_stream_says_that_it_has_no_companions(cli):
    run = cli("convert", "in.pmat", "/dev/stdout", "--format", "opensfm")
    assert len(json.loads(run.stdout)[0]["shots"]) == 3
    assert "left out" in run.stderr
