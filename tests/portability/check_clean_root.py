"""The wheel of `make wheel`, where there is no compiler and none of linf's libraries."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import surveyed
from support.browser import look_at

RECONSTRUCT = "import linf; print(linf.reconstruct('/job/database.db', '/job/python').message)"


def test_install_reconstruct_and_open(root, data_dir):
    clean = Path(os.environ["LINF_CLEAN_ROOT"])
    assert not [*clean.glob("usr/bin/c++"), *clean.glob("usr/lib/*/lib[th][bw][by].*")]
    assert not [*clean.glob("usr/lib/*/libjpeg.*"), *clean.glob("usr/lib/*/libpng*")]
    job = clean / "job"
    shutil.rmtree(job, ignore_errors=True)
    folder = data_dir / "surveyed" / "fountain-p11"
    (wheel,) = (root / "dist").glob("linf-*manylinux*.whl")
    subprocess.run([sys.executable, "-m", "pip", "download", "-q", "-d", job, wheel], check=True)
    shutil.copy(folder / "database.db", job)

    def inside(*command):
        bare = {"PATH": "/job/venv/bin:/usr/bin:/usr/sbin"}
        return subprocess.check_output(["chroot", clean, *command], env=bare, text=True)

    inside("python3", "-m", "venv", "/job/venv")
    inside("pip", "install", "--no-index", "--find-links", "/job", "linf")
    outputs = ["-o", "/job/sparse", "--report", "/job/report.html"]
    assert "11 of 11" in inside("linf", "reconstruct", "/job/database.db", *outputs)
    assert "11 of 11" in inside("python", "-c", RECONSTRUCT)
    inside("linf", "generate", "/job/photos", "--photos")
    # The root has neither libtiff nor ffmpeg.
    shutil.copy(root / "tests/photos/samples/colour.tif", job / "photos")
    answer = inside("linf", "reconstruct", "/job/photos", "-o", "/job/scene", "--json")
    assert json.loads(answer)["models"][0]["images"] == 20
    assert "apt-get install libtiff6" in answer
    for name in ("sparse", "python"):
        centres = surveyed.centres_and_truth(job / name / "0", folder)
        assert surveyed.mean_centre_error(*centres) < 0.003
    page = look_at(job / "report.html")
    assert page["lit"] > 0
    assert set(surveyed.read_truth(folder)[0]) <= set(page["tables"])
