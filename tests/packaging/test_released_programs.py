"""Programs written against a release, taken from the repository's history, on today's build."""

import io
import re
import shutil
import subprocess
import sys
import tarfile

import pytest
from support.manual import code_in

pytestmark = pytest.mark.packaging

RELEASES = ["1b36182"]


@pytest.fixture(params=RELEASES)
def release(request, root, tmp_path):
    command = ["git", "-C", root, "archive", request.param, "docs", "examples", "tests/matlab"]
    archive = subprocess.run(command, capture_output=True, check=False)
    if archive.returncode != 0:
        pytest.skip(f"the checkout's history does not reach {request.param}")
    tarfile.open(fileobj=io.BytesIO(archive.stdout)).extractall(tmp_path / "release")
    return tmp_path / "release"


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_function(program):
    """Its main, which ends the file, as a function that has to return its status."""
    return program.replace("int main(", "int run(").rstrip().removesuffix("}") + "return 0; }"


def test_its_cpp_examples(release, build_dir, tmp_path):
    # As one unit, which parses Eigen once.
    sources = {path.stem: path.read_text() for path in (release / "examples").glob("*.cc")}
    includes = [
        line for text in sources.values() for line in re.findall(r"^#include.*", text, re.M)
    ]
    bodies = [f"namespace {name} {{\n{as_function(text)}}}" for name, text in sources.items()]
    calls = " | ".join(f"{name}::run()" for name in sources)
    (release / "all.cc").write_text(
        "\n".join([*includes, *bodies, f"int main() {{ return {calls}; }}"])
    )
    (release / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.22)\nproject(old CXX)\nfind_package(linf REQUIRED)\n"
        "add_executable(old all.cc)\ntarget_link_libraries(old PRIVATE linf::linf)\n"
    )
    run(tmp_path, "cmake", "--install", build_dir, "--prefix", "staged")
    run(tmp_path, "cmake", "-S", release, "-B", "build", f"-DCMAKE_PREFIX_PATH={tmp_path}/staged")
    run(tmp_path, "cmake", "--build", "build")
    assert run(tmp_path, "build/old").count("largest") >= len(sources)


def test_its_python(release, cli, tmp_path):
    cli("generate", "sparse/0", "--format", "colmap-binary", "--points", 200)
    page = code_in(release / "docs" / "python.md", "python")
    assert "optimal" in run(tmp_path, sys.executable, "-c", page)
    for name in ("known_rotations.py", "with_pycolmap.py"):
        assert "optimal" in run(tmp_path, sys.executable, release / "examples" / "python" / name)


def test_its_commands_and_flags(release, cli, build_dir, tmp_path):
    script = code_in(release / "docs" / "walkthrough.md", "sh")
    assert "valid" in run(tmp_path, "sh", "-ec", f'PATH="{build_dir}:$PATH"\n{script}')
    commands = re.findall(r"^  ([a-z-]+)  ", cli("--help").stdout.partition("Commands:")[2], re.M)
    helps = cli("--help").stdout + "".join(cli(command, "--help").stdout for command in commands)
    flag = r"--[a-z][a-z-]+"
    released = set(re.findall(flag, (release / "docs" / "command-line.md").read_text()))
    assert len(released) > 40
    assert released - set(re.findall(flag, helps)) == set()


def test_its_octave(release, cli, build_dir, tmp_path):
    if not shutil.which("octave-cli") or not (build_dir / "matlab").is_dir():
        pytest.skip("Octave is not installed, or the build has no LINF_BUILD_OCTAVE")
    cli("generate", "in", "--format", "colmap-text", "--points", 60)
    paths = ["--path", build_dir / "matlab", "--path", release / "tests" / "matlab"]
    printed = run(tmp_path, "octave-cli", "--norc", *paths, "--eval", "check_package(); clear all")
    assert "all checks passed" in printed
