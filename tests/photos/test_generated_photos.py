"""The rendered photographs, checked against OpenCV's features, and used for colours."""

import cv2
import numpy as np
import pycolmap
import pytest
from PIL import Image


def test_the_photographs_fit_their_true_cameras(cli, tmp_path):
    cli("generate", "photos", "--photos", "--cameras", 2)
    truth = pycolmap.Reconstruction(tmp_path / "photos.truth")
    images = [truth.images[i] for i in sorted(truth.images)]
    found = [
        cv2.SIFT_create(1500).detectAndCompute(cv2.imread(tmp_path / "photos" / image.name), None)
        for image in images
    ]
    nearest = cv2.BFMatcher().knnMatch(found[0][1], found[1][1], k=2)
    matches = [best for best, second in nearest if best.distance < 0.6 * second.distance]
    assert len(matches) > 100
    # OpenCV's first pixel is centred on 0, and its doubling shifts keypoints by a quarter.
    first = np.array([found[0][0][match.queryIdx].pt for match in matches]).T + 0.25
    second = np.array([found[1][0][match.trainIdx].pt for match in matches]).T + 0.25
    cameras = [
        image.camera.calibration_matrix() @ image.cam_from_world().matrix() for image in images
    ]
    seen = cameras[0] @ cv2.triangulatePoints(*cameras, first, second)
    assert np.median(np.linalg.norm(seen[:2] / seen[2] - first, axis=0)) < 0.15


def test_only_generated_files_are_replaced(cli, tmp_path):
    cli("generate", "photos", "--photos", "--cameras", 2)
    assert "00001.jpg" in cli("generate", "photos", "--photos", "--cameras", 1).stderr
    (tmp_path / "photos/00000.jpg").write_text("mine")
    cli("generate", "photos", "--photos", "--cameras", 1, status=2)
    assert (tmp_path / "photos/00000.jpg").read_text() == "mine"
    assert "only the options" in cli("generate", "x", "--photos", "--noise", 3, status=2).stderr


@pytest.mark.parametrize("kind", ["16-bit PGM", "half transparent"])
def test_colours_come_from_unusual_images(cli, tmp_path, kind):
    cli("generate", "in.db", "--cameras", 6, "--points", 200)
    (tmp_path / "images").mkdir()
    for i in range(6):
        path = tmp_path / f"images/{i:05}.jpg"
        if kind == "16-bit PGM":
            path.write_bytes(b"P5 192 144 65535\n" + bytes([90, 90]) * (192 * 144))
        else:
            colour = (90, 90, 90, 255) if i % 2 else (255, 0, 0, 0)
            Image.new("RGBA", (192, 144), colour).save(path, "PNG")
    cli("reconstruct", "in.db", "-o", "out", "--images", "images")
    points = pycolmap.Reconstruction(tmp_path / "out/0").points3D.values()
    assert {tuple(point.color) for point in points} - {(128, 128, 128)} == {(90, 90, 90)}
