"""From rendered images to a model, in one command."""

import subprocess
import sys

import cv2
import numpy as np
from truths import Poses, walk

K = np.array([[600, 0, 319.5], [0, 600, 239.5], [0, 0, 1]])
# Each wall's corner and two edges, from the farthest to the nearest.
WALLS = [([-6, -5, 9], [16, 0, 0], [0, 10, 0]), ([0, -1, 6], [3, 0, 1], [0, 3, -0.5])]


def render(rotation, centre):
    image = np.zeros((480, 640), np.uint8)
    for seed, (corner, across, down) in enumerate(WALLS):
        size = [int(12 * np.linalg.norm(edge)) for edge in (across, down)]
        coarse = np.random.default_rng(seed).integers(0, 256, size[::-1], np.uint8)
        texture = cv2.resize(coarse, None, fx=8, fy=8, interpolation=cv2.INTER_CUBIC)
        plane = np.column_stack([across, down, corner - centre]) / [*texture.shape[::-1], 1]
        cv2.warpPerspective(
            texture, K @ rotation @ plane, (640, 480), image, borderMode=cv2.BORDER_TRANSPARENT
        )
    return image


def run(folder, *arguments):
    command = [sys.executable, "-m", "linf.photos", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_a_folder_of_images_becomes_a_model_and_keeps_its_database(tmp_path):
    truth = walk(6, turn=3)
    (tmp_path / "photos").mkdir()
    for name, rotation, centre in zip(truth.names, truth.rotations, truth.centres, strict=True):
        cv2.imwrite(str(tmp_path / "photos" / name), render(rotation, centre))
    done = run(tmp_path, "photos", "-o", "out", "--single-camera")
    assert (done.returncode, done.stdout) == (0, "6 of 6 images placed, in 1 model.\n"), done.stderr
    assert Poses.of(tmp_path / "out/0").shape_error(truth) < 0.005

    before = (tmp_path / "out/0/images.bin").read_bytes()
    (tmp_path / "photos" / truth.names[0]).write_bytes(b"")
    assert run(tmp_path, "photos", "-o", "out", "--single-camera").returncode == 0
    assert (tmp_path / "out/0/images.bin").read_bytes() == before


def test_a_missing_folder_is_named(tmp_path):
    done = run(tmp_path, "nowhere", "-o", "out")
    assert (done.returncode, done.stderr) == (
        2,
        "linf-photos: nowhere: it is not a folder of images\n",
    )
