"""COLMAP's global positioning on the same job: fixed rotations, and a random start."""

import time
from dataclasses import dataclass

import numpy as np
import pycolmap
import scipy.linalg
from scenes import Arrays, Floats


@dataclass
class LocalResult:
    seconds: float
    max_error: float
    median_error: float
    centre_error: float


def split_matrix(left: Floats) -> tuple[Floats, Floats]:
    """K R, with a positive diagonal in K."""
    upper, rotation = scipy.linalg.rq(left)
    signs = np.sign(np.diag(upper))
    return np.asarray(upper * signs, dtype=float), signs[:, None] * rotation


def as_reconstruction(scene: Arrays, handedness: float) -> "pycolmap.Reconstruction":
    """Each matrix becomes a rotation and a plain pinhole camera that sees the same rays."""
    focal, centre = 1000.0, 5000.0
    model = pycolmap.Reconstruction()
    camera = pycolmap.Camera(
        model="SIMPLE_PINHOLE",
        width=10000,
        height=10000,
        params=[focal, centre, centre],
        camera_id=1,
    )
    camera.has_prior_focal_length = True
    model.add_camera_with_trivial_rig(camera)
    tracks = [pycolmap.Track() for _ in scene.points]
    for index, matrix in enumerate(scene.matrices):
        upper, rotation = split_matrix(handedness * matrix[:, :3])
        seen = np.flatnonzero(scene.camera == index)
        rays = np.linalg.solve(upper, np.vstack([scene.pixels[seen].T, np.ones(len(seen))])).T
        keypoints = focal * rays[:, :2] / rays[:, 2:] + centre
        image = pycolmap.Image(
            name=str(index), keypoints=keypoints, camera_id=1, image_id=index + 1
        )
        model.add_image_with_trivial_frame(
            image, pycolmap.Rigid3d(pycolmap.Rotation3d(rotation), np.zeros(3))
        )
        for keypoint, point in enumerate(scene.point[seen]):
            tracks[point].add_element(index + 1, keypoint)
    for track in tracks:
        model.add_point3D(np.zeros(3), track)
    return model


def solve_locally(scene: Arrays) -> LocalResult:
    # A mirrored world is turned inside out for COLMAP, and back again.
    handedness = float(np.sign(np.linalg.det(scene.matrices[0, :, :3])))
    model = as_reconstruction(scene, handedness)
    options = pycolmap.GlobalPositionerOptions(
        use_gpu=False, min_num_view_per_track=2, random_seed=1
    )
    pycolmap.logging.minloglevel = 2
    start = time.perf_counter()
    pycolmap.run_global_positioning(options, pycolmap.PoseGraph(), model)
    seconds = time.perf_counter() - start
    centres = np.array(
        [model.images[i + 1].projection_center() for i in range(len(scene.matrices))]
    )
    points = np.array([model.points3D[i + 1].xyz for i in range(len(scene.points))])
    errors = scene.errors(handedness * centres, handedness * points, "l2")
    return LocalResult(
        seconds,
        float(errors.max()),
        float(np.median(errors)),
        scene.centre_error(handedness * centres),
    )
