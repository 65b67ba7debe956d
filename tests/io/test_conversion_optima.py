"""Every real scene reaches its reference optimum, directly and in each format that can hold it."""

import json

import pytest
from support.real_scenes import SCENES

FORMATS = ["pmat", "bal", "colmap-text", "colmap-binary", "bundler", "nvm", "openmvg"]
NORMS = ["l2", "l1", "box"]

# What some formats cannot hold, as a conversion says it: the scenes, then those formats.
GENERAL_MATRIX = "cannot hold a general 3x4 matrix"
LIMITS = {
    GENERAL_MATRIX: (["dinosaur-319.pmat", "dinosaur.pmat", "house"], FORMATS[1:]),
    "fx and fy are averaged": (
        ["corridor.pmat", "video", "door.pmat.gz", "water-tower.pmat.gz"],
        ["bal", "bundler", "nvm", "openmvg"],
    ),
    "repeated observations": (["drone", "video", "sceaux"], ["openmvg"]),
}


def limits_met(scene, form):
    return [said for said, (scenes, forms) in LIMITS.items() if scene in scenes and form in forms]


def test_no_scene_is_left_out(data_dir):
    assert set(SCENES) == set(json.loads((data_dir / "optima.json").read_text()))


CASES = [(scene, form) for scene in SCENES for form in [None, *FORMATS]]


@pytest.mark.parametrize(("scene", "form"), [case for case in CASES if limits_met(*case)])
def test_a_format_that_cannot_hold_the_scene_says_so(cli, data_dir, scene, form):
    expected = limits_met(scene, form)
    status = 2 if GENERAL_MATRIX in expected else 0
    notes = cli("convert", data_dir / scene, "converted", "--format", form, status=status).stderr
    assert [said for said in LIMITS if said in notes] == expected


@pytest.mark.parametrize(("scene", "form"), [case for case in CASES if not limits_met(*case)])
def test_the_optimum_survives_conversion(cli, data_dir, scene, form):
    optima = json.loads((data_dir / "optima.json").read_text())[scene]
    path = data_dir / scene
    if form:
        cli("convert", path, "converted", "--format", form)
        path = "converted"
    for norm in NORMS:
        lower, upper = optima[norm]
        result = cli.json("solve", path, "--norm", norm, "--no-polish")
        assert result["lower_bound"] <= upper, norm
        assert lower <= result["max_error"] <= upper + 1e-3, norm
