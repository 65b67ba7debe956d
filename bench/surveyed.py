"""Scenes with surveyed cameras, and how far a model is from those."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pycolmap
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

Floats = NDArray[np.float64]

LASER_SCANNED = ["fountain-p11", "herz-jesus-p8", "castle-p30"]
SCENES = [*LASER_SCANNED, "temple-ring", "kitti-straight", "tsukuba", "temple-312", "tum-fr1-rpy"]


def read_truth(folder: Path) -> tuple[list[str], Floats, Floats]:
    """The names, rotations and centres of the surveyed cameras, in name order."""
    lines = (folder / "truth.txt").read_text().splitlines()
    rows = sorted(line.split() for line in lines if line and not line.startswith("#"))
    poses = np.array([row[1:] for row in rows], dtype=float)
    rotations = Rotation.from_quat(poses[:, [1, 2, 3, 0]]).as_matrix()
    return [row[0] for row in rows], rotations, poses[:, 4:]


def centre_errors(centres: Floats, truth: Floats, fitted: ArrayLike) -> Floats:
    """The distances after the similarity that best fits the rows in `fitted` (Umeyama)."""
    rows = np.asarray(fitted)
    source, target = centres - centres[rows].mean(axis=0), truth - truth[rows].mean(axis=0)
    u, singular, vt = np.linalg.svd(target[rows].T @ source[rows])
    signs = np.array([1, 1, np.sign(np.linalg.det(u @ vt))])
    scale = singular @ signs / (source[rows] ** 2).sum()
    errors: Floats = np.linalg.norm(scale * source @ (u * signs @ vt).T - target, axis=1)
    return errors


def mean_centre_error(centres: Floats, truth: Floats) -> float:
    return float(centre_errors(centres, truth, np.arange(len(truth))).mean())


def copy_database(folder: Path, to: Path, guessed: bool = False) -> Path:
    """With `guessed`, it holds what COLMAP assumes of images without EXIF."""
    shutil.copyfile(folder / "database.db", to)
    if not guessed:
        return to
    with closing(sqlite3.connect(to)) as base, base:
        width, height = base.execute("SELECT width, height FROM cameras").fetchone()
        lens = np.array([1.2 * max(width, height), width / 2, height / 2, 0]).tobytes()
        base.execute("UPDATE cameras SET model = 2, params = ?, prior_focal_length = 0", [lens])
        base.execute("UPDATE two_view_geometries SET E = NULL")
        base.execute("UPDATE two_view_geometries SET config = 3 WHERE config = 2")
    return to


def centres_and_truth(model: Path, folder: Path) -> tuple[Floats, Floats]:
    """Of the images that a COLMAP model has placed."""
    names, _, truth = read_truth(folder)
    images = list(pycolmap.Reconstruction(model).images.values())
    centres = np.array([image.projection_center() for image in images])
    return centres, truth[[names.index(image.name) for image in images]]


def judge(model: Path, folder: Path) -> dict[str, float]:
    """The counts of a COLMAP model, and its mean centre error in millimetres."""
    opened = pycolmap.Reconstruction(model)
    unit = 10 if folder.name == "tsukuba" else 1000
    return {
        "images": opened.num_reg_images(),
        "observations": opened.compute_num_observations(),
        "millimetres": unit * mean_centre_error(*centres_and_truth(model, folder)),
    }
