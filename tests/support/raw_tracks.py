"""Unfiltered tracks from a COLMAP database, under the surveyed cameras that come with it."""

import sqlite3
from contextlib import closing

import numpy as np
from surveyed import read_truth

# COLMAP packs two image ids into one pair id with this factor.
PAIR_BASE = 2**31 - 1


def join(matches, cameras, repeats):
    """Each keypoint's track. Without `repeats`, a join that puts an image in twice is refused."""
    parent = list(range(len(cameras)))
    images = [1 << int(camera) for camera in cameras]

    def find(node):
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for first, second in matches.tolist():
        a, b = find(first), find(second)
        if repeats or not images[a] & images[b]:
            parent[b] = a
            images[a] |= images[b]
    return np.array([find(node) for node in range(len(cameras))])


def read_raw_tracks(folder, repeats):
    """The true 3x4 cameras, and rows (camera, track, u, v). A track is whatever the verified
    matches connect, the largest pairs first, so it may be false."""
    names, rotations, centres = read_truth(folder)
    with closing(sqlite3.connect(f"file:{folder / 'database.db'}?immutable=1", uri=True)) as base:
        fx, fy, cx, cy = np.frombuffer(base.execute("SELECT params FROM cameras").fetchone()[0])
        name_of = dict(base.execute("SELECT image_id, name FROM images"))
        first_keypoint, keypoints = {}, np.empty((0, 3))
        for image, rows, data in base.execute("SELECT image_id, rows, data FROM keypoints"):
            first_keypoint[image] = len(keypoints)
            pixels = np.frombuffer(data, np.float32).reshape(rows, -1)[:, :2]
            camera = np.full(rows, names.index(name_of[image]))
            keypoints = np.vstack([keypoints, np.column_stack([camera, pixels])])
        pairs = base.execute(
            "SELECT pair_id, data FROM two_view_geometries WHERE rows > 0 ORDER BY rows DESC"
        )
        matches = np.vstack(
            [
                np.frombuffer(data, np.uint32).reshape(-1, 2)
                + [first_keypoint[image] for image in divmod(pair, PAIR_BASE)]
                for pair, data in pairs
            ]
        )
    roots = join(matches, keypoints[:, 0], repeats)
    matched = np.bincount(roots)[roots] > 1
    tracks = np.unique(roots[matched], return_inverse=True)[1]
    lens = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    cameras = lens @ np.concatenate([rotations, -rotations @ centres[:, :, None]], axis=2)
    return cameras, np.insert(keypoints[matched], 1, tracks, axis=1)
