"""What a release wrote must open in every later one. The files in released/ are never remade."""

import dataclasses
import json
import pickle

import pytest

import linf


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


def test_pickles_from_before_ids_and_version_2_certificates_still_work(released, tmp_path):
    stored = pickle.loads((released / "objects.pickle").read_bytes())
    model, solved, triangulated = stored["model"], stored["solved"], stored["triangulated"]
    assert linf.solve_known_rotations(model, stored["options"]).status == "optimal"
    assert linf.verify(model, solved.certificate, problem="known-rotations")
    assert "known-rotations" in repr(solved.certificate)
    assert dataclasses.replace(triangulated).certificate.lower_bound == 0
    linf.write_certificate(tmp_path / "proof.json", solved.certificate)
    linf.write_report(tmp_path / "report.html", model, solved)
    assert triangulated.write(tmp_path / "out.pmat") == []
