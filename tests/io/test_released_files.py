"""What a release wrote must open in every later one. The files in released/ are never remade."""

import json

import pytest


@pytest.mark.parametrize("norm", ["l2", "l1", "box"])
def test_a_version_1_certificate_still_proves_its_bound(cli, root, norm):
    folder = root / "tests" / "io" / "released"
    certificate = folder / f"certificate-1-{norm}.json"
    claim = json.loads(certificate.read_text())
    assert claim["version"] == 1
    checked = cli.json("verify", folder / "scene.pmat", certificate)
    assert checked["lower_bound"] >= claim["lower_bound"] > 0
