"""Triangulation and homography beside what users run today."""

import json
import subprocess
import time
from pathlib import Path

import clarabel
import cv2
import numpy as np
import pycolmap
import scipy.sparse as sp
from local_solver import split_matrix
from numpy.typing import NDArray
from scenes import Arrays, Floats
from tables import duration, table

SAMPLE = 100


def bisect_point(rows: Floats) -> float:
    """The seconds for Clarabel to bisect [0, 100] px down to 0.001, from a 3x4 per view."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.SecondOrderConeT(3)] * len(rows)
    lower, upper, seconds = 0.0, 100.0, 0.0
    while upper - lower > 1e-3:
        gamma = (lower + upper) / 2
        stacked = np.stack([gamma * rows[:, 2], rows[:, 0], rows[:, 1]], axis=1).reshape(-1, 4)
        problem = (
            sp.csc_matrix((3, 3)),
            np.zeros(3),
            sp.csc_matrix(-stacked[:, :3]),
            stacked[:, 3],
        )
        found = clarabel.DefaultSolver(*problem, cones, settings).solve()
        seconds += found.solve_time
        lower, upper = (lower, gamma) if "Solved" in str(found.status) else (gamma, upper)
    return seconds


def colmap_points(scene: Arrays, tracks: list[NDArray[np.intp]]) -> Floats:
    uppers = np.array([split_matrix(matrix[:, :3])[0] for matrix in scene.matrices])
    poses = np.linalg.solve(uppers, scene.matrices)
    pixels = np.column_stack([scene.pixels, np.ones(len(scene.pixels))])
    rays = np.linalg.solve(uppers[scene.camera], pixels[:, :, None])[:, :, 0]
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    triangulate = pycolmap.triangulate_multi_view_point

    return np.array([triangulate(list(poses[scene.camera[k]]), list(rays[k])) for k in tracks])


def triangulation(build: Path, path: Path) -> str:
    bench = json.loads(
        subprocess.check_output([build / "bench" / "linf_triangulation_bench", path])
    )
    scene = Arrays.read(path)
    order = np.argsort(scene.point, kind="stable")
    tracks = np.split(order, np.cumsum(np.bincount(scene.point))[:-1])
    blocks = scene.matrices[scene.camera]
    blocks[:, :2] -= scene.pixels[:, :, None] * blocks[:, 2:]
    general = np.mean([bisect_point(blocks[track]) for track in tracks[:: len(tracks) // SAMPLE]])
    errors = scene.errors(scene.centres(), colmap_points(scene, tracks), "l2")
    worst = [errors[track].max() for track in tracks]

    def row(name: str, seconds: float | None, largest: float, mean: float) -> list[str]:
        lead = f"{seconds / bench['l2']['seconds']:,.2f}" if seconds else ""
        return [name, duration(seconds) if seconds else "", lead, f"{largest:.3f}", f"{mean:.3f}"]

    ours, svd = bench["l2"], bench["svd"]
    rows = [
        row("linf", ours["seconds"], ours["max_error"], ours["mean_error"]),
        row("SVD in Eigen", svd["seconds"], svd["l2"]["max_error"], svd["l2"]["mean_error"]),
        row("pycolmap", None, max(worst), float(np.mean(worst))),
        row(f"Clarabel bisection, from {SAMPLE} points", float(general) * len(tracks), 0, 0)[:3]
        + ["", ""],
    ]
    header = ["Method", "Time", "Over linf's", "Largest error, px", "Mean of each point's largest"]
    return table(f"Triangulation of {path.stem}, `l2`", header, rows)


def homography(build: Path, matches: Path, folder: Path) -> str:
    numbers = np.loadtxt(matches)
    rows = []
    for plane in np.unique(numbers[numbers[:, 6] > 0, 6]):
        first, second = (
            numbers[numbers[:, 6] == plane][:, columns] for columns in ([0, 1], [3, 4])
        )
        np.savetxt(folder / "plane.txt", np.hstack([first, second]))
        command = [
            build / "linf",
            "homography",
            folder / "plane.txt",
            "--json",
            "--quiet",
            "--no-polish",
        ]
        ours = json.loads(subprocess.check_output([str(word) for word in command]))
        start = time.perf_counter()
        matrix, _ = cv2.findHomography(first, second)
        seconds = time.perf_counter() - start
        error = np.linalg.norm(cv2.perspectiveTransform(first[None], matrix)[0] - second, axis=1)
        rows.append(
            [f"{plane:.0f}", str(len(first)), duration(ours["seconds"]), f"{ours['max_error']:.3f}"]
            + [duration(seconds), f"{error.max():.3f}"]
        )
    header = ["Plane", "Matches", "linf", "Largest error, px", "OpenCV", "Largest error, px"]
    return table(f"Homography, the planes of {matches.stem}", header, rows)
