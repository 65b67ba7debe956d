"""The library is compiled once, and its callers with flags that change how Eigen lays out and
allocates its matrices. The declarations are taken from the headers, so new ones are covered too."""

import platform
import re
import subprocess

import pytest

pytestmark = pytest.mark.packaging

FLAGS = ["-march=native", "-DEIGEN_MAX_ALIGN_BYTES=0"]
if platform.machine() == "x86_64":
    FLAGS.append("-march=skylake-avx512")  # Only compiled, never run.


@pytest.fixture(scope="module")
def headers(root):
    """Their text without comments."""
    text = "".join(path.read_text() for path in sorted((root / "include" / "linf").glob("*.h")))
    return re.sub(r" *//.*", "", text)


@pytest.fixture(scope="module")
def structs(headers):
    """The text of each, from its bases to its last member."""
    found = dict(re.findall(r"^struct (\w+)([^;{]*\{\n.*?)^\};", headers, re.M | re.S))
    assert {"Camera", "ReadOptions", "Matches", "FractionalResult"} <= set(found)
    return found


def data_members(body):
    body = re.sub(r"alignas\(\d+\) |<.*>|\s=[^;]*", "", body)
    return re.findall(r"^  (?! |static|using)[\w:* ]+ (\w+);", body, re.M)


def test_no_layout_depends_on_the_callers_flags(root, build_dir, structs, tmp_path):
    assert data_members(structs["Observation"]) == ["camera", "point", "pixel", "keypoint"]
    figures = [f"{size}({name})" for name in structs for size in ("sizeof", "alignof")]
    figures += [f"offsetof({name}, {m})" for name in structs for m in data_members(structs[name])]
    source = tmp_path / "layout.cc"
    source.write_text(
        "#include <linf/linf.h>\nusing namespace linf;\nusing namespace linf::detail;\n"
        + "".join(f"int figure{i} = {figure};\n" for i, figure in enumerate(figures))
    )
    commands = (build_dir / "build.ninja").read_text()
    eigen = re.search(r"-isystem (\S*eigen\S*)", commands, re.I)[1]

    def layout(*flags):
        command = ["c++", "-std=c++20", "-w", "-S", "-o-", f"-I{root}/include", f"-I{eigen}"]
        assembly = subprocess.check_output([*command, *flags, source], text=True)
        values = dict(re.findall(r"^figure(\d+):\n(.*)", assembly, re.M))
        return {figure: values[str(i)] for i, figure in enumerate(figures)}

    plain = layout()
    for flag in FLAGS:
        assert layout(flag) == plain, flag


def test_the_library_allocates_no_matrix_for_its_caller(headers, structs):
    owners = {r"Eigen::\w*(Matrix|Vector|Array)\d?X\w*", "Eigen::Dynamic", "SparseMatrix"}
    for _ in structs:
        owner = rf"\b({'|'.join(owners)})\b"
        owners |= {name for name, body in structs.items() if re.search(owner, body)}
    assert {"Matches", "FractionalProgram", "SubproblemResult"} <= owners
    declared = re.findall(r"^(?:\[\[nodiscard]] )?(\w[^;{}(]*\([^;]*?\));", headers, re.M)
    exported = [text for text in declared if not text.startswith("inline")]
    assert any("solve_known_rotations" in text for text in exported)
    for text in exported:
        result, _, parameters = text.partition("(")
        assert not re.search(owner, result), text
        assert not re.search(rf"(?<!const ){owner}", parameters), text


@pytest.mark.parametrize(
    "flag", ["-ffast-math", "-Ofast", "-ffinite-math-only", "-freciprocal-math"]
)
def test_the_proofs_are_never_built_under_fast_math(root, build_dir, flag):
    def preprocess(*flags):
        command = ["c++", "-std=c++20", "-E", *flags, root / "src/base/interval.h"]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert "IEEE doubles" in preprocess(flag).stderr
    # A parent project's flags come first, and linf's own undo them.
    commands = (build_dir / "build.ninja").read_text()
    own = re.search(r"^build \S*proof\S*\.o:.*?^  FLAGS = (.*?)$", commands, re.M | re.S)[1]
    assert preprocess(flag, *re.findall(r"(?<= )-f\S+", own)).returncode == 0
