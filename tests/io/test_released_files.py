"""What a release wrote must open in every later one. The files in released/ are never remade."""

import json

import pytest


@pytest.fixture
def released(root):
    return root / "tests" / "io" / "released"


@pytest.mark.parametrize(
    ("sample", "given"),
    [
        ("1-l2", "scene.pmat"),
        ("1-l1", "scene.pmat"),
        ("1-box", "scene.pmat"),
        ("1-fixed-cameras", "scene.pmat"),
        ("1-fixed-points", "scene.pmat"),
        ("1-boxes", "scene.pmat"),
        ("1-mixed", "scene.pmat"),
        ("1-rig", "rig"),
        ("2-known-rotations", "scene.pmat"),
        ("2-triangulation", "scene.pmat"),
        ("2-resection-position", "scene.pmat"),
        ("2-resection-matrix", "scene.pmat"),
        ("2-homography", "matches.txt"),
        ("2-motion", "directions.txt"),
    ],
)
def test_a_certificate_still_proves_its_bound(cli, released, sample, given):
    certificate = released / f"certificate-{sample}.json"
    claim = json.loads(certificate.read_text())
    assert claim["version"] == int(sample[0])
    checked = cli.json("verify", released / given, certificate)
    assert checked["lower_bound"] >= claim["lower_bound"] > 0
    assert checked["problem"] == claim["problem"]
    assert checked["removed"] == claim.get("removed", [])


def test_old_certificates_prove_the_claims_that_they_were_made_for(cli, released):
    boxes = ["--centre-boxes", released / "boxes.txt"]
    cli("verify", released / "scene.pmat", released / "certificate-1-boxes.json", *boxes)
    cli("verify", released / "rig", released / "certificate-1-rig.json", "--rigs")
    cli("verify", released / "rig", released / "certificate-1-rig.json", "--no-rigs", status=1)
