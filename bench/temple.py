"""Four nested scenes of about the sizes of the paper's Temple, from its own photographs."""

from pathlib import Path

import numpy as np

import linf

# Cameras and observations in the paper's Table 1.
SIZES = [(43, 29_163), (103, 63_373), (203, 128_530), (312, 178_897)]


def write_temples(data: Path, folder: Path) -> None:
    """Writes temple-1.pmat to temple-4.pmat. Each adds the cameras nearest to the first, and then
    points in a random order."""
    database = data / "surveyed" / "temple-312" / "database.db"
    whole = linf.reconstruct(database).models[0].model.scene
    centres = -np.linalg.solve(whole.cameras[:, :, :3], whole.cameras[:, :, 3:])[:, :, 0]
    nearest = np.argsort(np.linalg.norm(centres - centres[0], axis=1))
    shuffled = np.random.default_rng(0).permutation(len(whole.points))
    is_chosen = np.zeros(len(whole.points), dtype=bool)
    for number, (cameras, observations) in enumerate(SIZES, 1):
        is_seen = np.isin(whole.camera_indices, nearest[:cameras])
        views = np.bincount(whole.point_indices[is_seen], minlength=len(whole.points))
        spare = shuffled[(views[shuffled] >= 2) & ~is_chosen[shuffled]]
        is_chosen[spare[views[is_chosen].sum() + np.cumsum(views[spare]) <= observations]] = True
        kept = is_seen & is_chosen[whole.point_indices]
        used_cameras, camera_indices = np.unique(whole.camera_indices[kept], return_inverse=True)
        used_points, point_indices = np.unique(whole.point_indices[kept], return_inverse=True)
        scene = linf.Scene(
            cameras=whole.cameras[used_cameras],
            points=whole.points[used_points],
            camera_indices=camera_indices,
            point_indices=point_indices,
            pixels=whole.pixels[kept],
        )
        linf.write_model(folder / f"temple-{number}.pmat", scene)
