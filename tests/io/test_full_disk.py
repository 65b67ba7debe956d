"""Writing to a file system that really fills up: a small one, mounted for the test alone."""

import subprocess

import pytest

# Runs in a mount namespace of its own, and copies the disk out before and after the failed write.
SCRIPT = """
set -e
program=$1 format=$2 name=$3
mount -t tmpfs -o size=64k small disk
"$program" convert small.bal disk/old --format "$format"
cp -r disk before
set +e
"$program" convert large.bal "disk/$name" --format "$format"
status=$?
cp -r disk after
exit $status
"""
NAMESPACE = ["unshare", "--map-root-user", "--mount"]


def contents(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")
    }


@pytest.mark.parametrize("name", ["old", "new"])
@pytest.mark.parametrize("form", ["pmat", "bundler", "colmap-binary"])
def test_a_full_disk_leaves_everything_as_it_was(cli, tmp_path, form, name):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    (tmp_path / "disk").mkdir()
    if run("env", *NAMESPACE, "mount", "-t", "tmpfs", "small", "disk").returncode != 0:
        pytest.skip("this machine does not let a test mount a file system of its own")
    cli("generate", "small.bal", "--cameras", 3, "--points", 10)
    cli("generate", "large.bal", "--cameras", 10, "--points", 2000)

    written = run(*NAMESPACE, "sh", "-c", SCRIPT, "sh", cli.path, form, name)
    assert written.returncode == 2, written.stderr
    assert f"disk/{name}" in written.stderr
    assert "No space left on device" in written.stderr
    assert contents(tmp_path / "before")
    assert contents(tmp_path / "after") == contents(tmp_path / "before")
