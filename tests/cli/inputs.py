"""Seeded inputs for the commands that take no model."""

import numpy as np


def write_matches(path, count=40, wrong=0, seed=1):
    """Rows of a homography with noise. The first `wrong` are far off, and have the label 0."""
    random = np.random.default_rng(seed)
    first = np.column_stack([random.uniform(0, 800, (count, 2)), np.ones(count)])
    second = first @ np.array([[1.1, 0.1, 20], [-0.05, 0.9, 10], [1e-4, 2e-4, 1]]).T
    second /= second[:, 2:]
    second[:, :2] += random.uniform(-0.5, 0.5, (count, 2))
    second[:wrong, :2] += random.uniform(30, 90, (wrong, 2))
    np.savetxt(path, np.column_stack([first, second, np.arange(count) >= wrong]), fmt="%.10g")


def write_directions(path, cameras=7, reach=6, wrong=0, seed=2):
    """From each camera to the next `reach`, with noise. The first `wrong` are far off."""
    random = np.random.default_rng(seed)
    centres = random.normal(size=(cameras, 3))
    i, j = np.triu_indices(cameras, 1)
    i, j = i[j - i <= reach], j[j - i <= reach]
    directions = centres[j] - centres[i]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    directions += random.normal(scale=0.003, size=directions.shape)
    directions[:wrong] += np.cross(directions[:wrong], [0.3, 0.4, 0.5])
    np.savetxt(path, np.column_stack([i, j, directions]), fmt="%.10g")
