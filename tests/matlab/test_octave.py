"""The +linf package under Octave."""

import re
import shutil
import subprocess

import pytest
from support.manual import code_in


@pytest.fixture
def octave(build_dir, root, tmp_path):
    if not shutil.which("octave-cli"):
        pytest.skip("Octave is not installed")
    if not (build_dir / "matlab" / "+linf" / "+internal" / "gateway.mex").exists():
        pytest.skip("the build has no LINF_BUILD_OCTAVE")

    def run(code):
        paths = ["--path", build_dir / "matlab", "--path", root / "tests" / "matlab"]
        command = ["octave-cli", "--norc", "--no-history", *paths, "--eval", code]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=600, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_every_function(cli, octave, tmp_path):
    cli("generate", "in", "--format", "colmap-text", "--points", 60)
    cli("generate", "in.db")
    assert "all checks passed" in octave("check_package(); clear all")
    cli("verify", "in", "proof.json")
    cli("solve", "in", "-o", "expected")
    for path in (tmp_path / "expected").iterdir():
        assert (tmp_path / "out" / path.name).read_bytes() == path.read_bytes()


def test_every_function_has_help_and_is_listed(octave, root):
    package = root / "matlab" / "+linf"
    names = [path.stem for path in package.glob("[a-z]*.m")]
    printed = octave("".join(f"help linf.{name}\n" for name in names))
    for name in names:
        assert name.upper() in printed
        assert re.search(rf"\b{name}\b", (package / "Contents.m").read_text())


def test_the_matlab_page_runs(octave, root):
    assert "optimal" in octave(code_in(root / "docs/matlab.md", "matlab"))


def test_boxes(octave):
    assert "all checks passed" in octave("check_bounds(); clear all")


def test_photographs(cli, octave, tmp_path):
    cli("generate", "photos/", "--photos", "--cameras", 8)
    printed = octave(
        "matched = linf.match_photos('photos', 'out/database.db', 'max_features', 500);"
        "result = linf.reconstruct('photos', 'output', 'out', 'max_features', 500);"
        "counts = [matched.extracted_images, result.matched.extracted_images];"
        "fprintf('%d %d %s', counts, result.status)"
    )
    assert printed == "8 0 converged"
    assert (tmp_path / "out/0/images.bin").exists()
