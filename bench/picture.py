"""Draws the README's picture: the reconstruction of temple-312, with its cameras."""

import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import linf

# In degrees: from where the model is seen.
ELEVATION, TURN = 12, 75


def main() -> None:
    database = Path(os.environ["LINF_DATA_DIR"], "surveyed", "temple-312", "database.db")
    scene = linf.reconstruct(database).models[0].model.scene
    centres = -np.linalg.solve(scene.cameras[:, :, :3], scene.cameras[:, :, 3:])[:, :, 0]
    points = scene.points[np.bincount(scene.point_indices) > 2]
    middle = np.median(points, axis=0)
    # The photographs lie on their sides, so each camera's y axis is level. They cover a dome.
    rows = scene.cameras[:, :, :3]
    east, north, up = np.linalg.svd(np.cross(rows[:, 2], rows[:, 0]))[2]
    up *= np.sign(up @ (centres.mean(axis=0) - middle))
    elevation, turn = np.radians([ELEVATION, TURN])
    back = np.cos(elevation) * (np.cos(turn) * east + np.sin(turn) * north) + np.sin(elevation) * up
    right = np.cross(up, back) / np.cos(elevation)
    view = np.column_stack([right, np.cross(back, right), back])
    points, centres = (points - middle) @ view, (centres - middle) @ view
    reach = np.quantile(np.linalg.norm(points, axis=1), 0.99)
    points = points[np.linalg.norm(points, axis=1) < 1.15 * reach]
    points = points[np.argsort(points[:, 2])]

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    whole, close = figure.subplots(1, 2, width_ratios=[2, 1])
    whole.scatter(centres[:, 0], centres[:, 1], s=9, marker="s", c=centres[:, 2], cmap="Oranges")
    for axes, size in ((whole, 0.05), (close, 0.6)):
        axes.scatter(*points.T[:2], s=size, c=points[:, 2], cmap="Blues", lw=0, vmin=-reach)
        axes.set_aspect("equal")
        axes.set_axis_off()
    figure.savefig(Path(__file__).parents[1] / "docs" / "temple.png", dpi=110)


if __name__ == "__main__":
    main()
