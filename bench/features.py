"""linf's SIFT beside OpenCV's: CPU time on one thread, and the matches that one geometry fits.

OpenCV always doubles the image, so linf runs both at that size and at the one that it chooses.
One matcher and one verifier, neither of them linf's, serve all three. Needs opencv-python-headless.
"""

import argparse
import importlib
import json
import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

cv2: Any = importlib.import_module("cv2")

IMAGES_PER_FOLDER = 8
FEATURES = 2048
# OpenCV counts a keypoint with two orientations twice, and linf once.
LINF_KEYPOINTS = 1650
COLMAP_CONTRAST = 0.02
MAX_RATIO = 0.8
INLIER_PIXELS = 1.5
MIN_MATCHES = 15


class Found(NamedTuple):
    seconds: float
    points: NDArray[np.float32]
    descriptors: NDArray[np.float32]


def found(seconds: float, points: Any, descriptors: Any) -> Found:
    rows = np.array(descriptors, np.float32)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return Found(seconds, np.array(points, np.float32), rows)


def by_opencv(path: Path) -> Found:
    image = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION)
    sift = cv2.SIFT_create(FEATURES, contrastThreshold=COLMAP_CONTRAST)
    start = time.process_time()
    keypoints, descriptors = sift.detectAndCompute(image, None)
    return found(time.process_time() - start, [k.pt for k in keypoints], np.sqrt(descriptors))


def count_inliers(first: Found, second: Found) -> int:
    squares = 2 - 2 * first.descriptors @ second.descriptors.T
    nearest = squares.argmin(axis=1)
    best, runner_up = np.partition(squares, 1, axis=1)[:, :2].T
    is_mutual = squares.argmin(axis=0)[nearest] == np.arange(len(nearest))
    kept = is_mutual & (best < MAX_RATIO**2 * runner_up)
    if kept.sum() < MIN_MATCHES:
        return 0
    points = first.points[kept], second.points[nearest[kept]]
    _, inliers = cv2.findFundamentalMat(*points, cv2.USAC_FAST, INLIER_PIXELS)
    return 0 if inliers is None else int(inliers.sum())


def print_row(name: str, images: list[Found], peer: list[Found]) -> None:
    seconds, peer_seconds = (np.median([i.seconds for i in side]) for side in (images, peer))
    inliers = [
        count_inliers(a, b) for k in (1, 2) for a, b in zip(images, images[k:], strict=False)
    ]
    features = np.mean([len(image.points) for image in images])
    print(
        f"| {name} | {1e3 * seconds:.1f} | {peer_seconds / seconds:.1f} "
        f"| {features:.0f} | {np.mean(inliers):.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="linf_features_bench")
    parser.add_argument("folders", type=Path, nargs="+", help="of photographs, in order by name")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    print("| Images | ms each | Lead | Features | Inliers of a pair |\n|---|--:|--:|--:|--:|")
    for folder in arguments.folders:
        paths = sorted(folder.rglob("*.*"))[:IMAGES_PER_FOLDER]
        peer = [by_opencv(path) for path in paths]
        print_row(f"{folder}, OpenCV", peer, peer)
        for name, enlargement in ("doubled", 2), ("its own size", 0):
            command = [arguments.program, str(LINF_KEYPOINTS), str(enlargement), *paths]
            result = json.loads(subprocess.check_output(command))
            print_row(f"linf, {name}", [found(**image) for image in result["images"]], peer)
    rates = ", ".join(f"{name} {rate / 1e9:.0f}" for name, rate in result["matching"].items())
    print(f"\nMatching, in 10^9 multiply-adds a second: {rates}")


if __name__ == "__main__":
    main()
