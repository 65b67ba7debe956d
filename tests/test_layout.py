"""Holds the includes to the layout that docs/architecture.md describes."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

# Each folder of src/ may use the public headers, and the folders before it.
CORE = "base linalg conic proof fractional scene refine robust problems io mapper report".split()
# Each of these is a CMake target of its own.
LAYERS = [*CORE, "photos", "features", "geo", "pipeline"]
MAY_USE = {layer: set(LAYERS[: i + 1]) for i, layer in enumerate(LAYERS)}
# The proof is audited without the solver.
MAY_USE["proof"] = {"base", "proof"}
# Its triangulation bound is a vector kernel. These hold the vector types and the data layout.
VECTOR_HEADERS = {"linalg/matrix3-inl.h", "linalg/bipartite_graph.h"}
# Only the pipeline joins the mapper, the photographs and the features.
MAY_USE["photos"] = MAY_USE["io"] | {"photos"}
MAY_USE["features"] = MAY_USE["io"] | {"features"}
MAY_USE["geo"] = MAY_USE["mapper"] | {"geo"}
FRONTS = ["cli", "bindings", "python", "matlab", "examples"]

STANDARD_HEADER = r"[a-z_]+"
SYSTEM_HEADER = r"(sys|linux|oneapi|tbb)/.*|(unistd|fcntl|dirent|signal|pthread)\.h|fstream|csignal"
# Functions of <filesystem> and <cstdio> that reach the disk. Those on paths alone are free.
SYSTEM_CALL = (
    r"\b(fs|filesystem)::(exists|is_(directory|regular_file|symlink|empty|fifo)|(symlink_)?status"
    r"|remove(_all)?|rename|copy(_file)?|create_\w+|file_size|(weakly_)?canonical|absolute"
    r"|equivalent|read_symlink|permissions|current_path|(recursive_)?directory_iterator)\b"
    r"|\b(fopen|getenv)\("
)


def sources(folder):
    found = [path for path in (ROOT / folder).rglob("*") if path.suffix in (".h", ".cc")]
    assert found, f"{folder} has no sources"
    return sorted(found)


def includes(folder):
    """Pairs of a file under the folder and a header that it names."""
    pattern = re.compile(r'^\s*#\s*include\s*["<]([^">]+)', re.M)
    return [
        (str(path.relative_to(ROOT)), header)
        for path in sources(folder)
        for header in pattern.findall(path.read_text())
    ]


def layer_of(header):
    """None for a header from outside src/."""
    assert ".." not in header
    first = header.partition("/")[0]
    return first if first in LAYERS else None


def present_layers():
    return sorted(path.name for path in (ROOT / "src").iterdir() if path.is_dir())


def test_every_folder_has_a_place_in_the_order():
    assert set(present_layers()) <= set(LAYERS)


@pytest.mark.parametrize("layer", present_layers())
def test_a_folder_uses_only_those_before_it(layer):
    allowed = MAY_USE[layer] | {None}
    excused = VECTOR_HEADERS if layer == "proof" else set()
    uses = [use for use in includes(f"src/{layer}") if use[1] not in excused]
    assert [use for use in uses if layer_of(use[1]) not in allowed] == []


@pytest.mark.parametrize("front", FRONTS)
def test_a_front_uses_only_the_public_api(front):
    assert [use for use in includes(front) if layer_of(use[1])] == []


def test_the_public_headers_need_only_eigen():
    allowed = rf"linf/\w+\.h|Eigen/\w+|{STANDARD_HEADER}"
    assert [use for use in includes("include") if not re.fullmatch(allowed, use[1])] == []


@pytest.mark.parametrize("layer", [layer for layer in present_layers() if layer != "base"])
def test_only_base_calls_the_operating_system(layer):
    assert [use for use in includes(f"src/{layer}") if re.fullmatch(SYSTEM_HEADER, use[1])] == []
    calls = [
        (path.name, call[0])
        for path in sources(f"src/{layer}")
        for call in re.finditer(SYSTEM_CALL, path.read_text())
    ]
    assert calls == []


def test_a_new_system_needs_changes_to_few_files():
    platform = r"(sys|linux)/.*|(unistd|fcntl|dirent|poll|pthread|windows|io|process|dlfcn)\.h"
    uses = [use for folder in ("src", *FRONTS) for use in includes(folder)]
    files = {file for file, header in uses if re.fullmatch(platform, header)}
    library = ["system", "shared_file", "shared_library", "child_process"]
    assert files == {"cli/system.cc", *(f"src/base/os/{name}.cc" for name in library)}
