"""Time and accuracy on generated videos: long ones, and ones with a stop."""

import argparse
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pycolmap
from measure import run_process
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation
from surveyed import Floats, mean_centre_error
from tables import duration, table

SIZE, FOCAL, NOISE = np.array([1600, 1200]), 1000, 0.5
Matches = NDArray[np.int64]


@dataclass
class Video:
    """Frames are matched within a window, on the points that both detect."""

    centres: Floats
    rotations: Rotation
    points: Floats
    window: int = 10
    detected: float = 0.85
    reach: float = 40
    # The pixels of what is not the scene, in each frame: an overlay, or traffic. NaN if unseen.
    extras: Floats = field(default_factory=lambda: np.zeros((1, 0, 2)))

    def detect(self, random: np.random.Generator) -> Iterator[tuple[Matches, Floats]]:
        """For each frame, the numbers of its points and their pixels."""
        extras = np.broadcast_to(self.extras, (len(self.centres), *self.extras.shape[1:]))
        for centre, turn, more in zip(
            self.centres, self.rotations.as_matrix(), extras, strict=True
        ):
            local = (self.points - centre) @ turn.T
            local[(local[:, 2] < 1) | (local[:, 2] > self.reach)] = np.nan
            pixels = np.vstack([FOCAL * local[:, :2] / local[:, 2:] + SIZE / 2, more])
            seen = np.flatnonzero(((pixels > 0) & (pixels < SIZE)).all(axis=1))
            seen = seen[random.random(len(seen)) < self.detected]
            yield seen, pixels[seen] + random.normal(0, NOISE, (len(seen), 2))

    def write(self, path: Path, shuffled: bool = False, one_camera: bool = True) -> Path:
        """An image's name is its frame's number. With `shuffled`, the ids are in no order."""
        random = np.random.default_rng(0)
        frames = list(self.detect(random))
        ids = 1 + (random.permutation(len(frames)) if shuffled else np.arange(len(frames)))
        lens = pycolmap.Camera(
            model="PINHOLE" if one_camera else "SIMPLE_RADIAL",
            width=SIZE[0],
            height=SIZE[1],
            params=[FOCAL, FOCAL, *SIZE / 2] if one_camera else [1.03 * FOCAL, *SIZE / 2, 0],
            has_prior_focal_length=True,
        )
        path.unlink(missing_ok=True)
        with pycolmap.Database.open(path) as base, pycolmap.DatabaseTransaction(base):
            for i, (seen, pixels) in enumerate(frames):
                if i == 0 or not one_camera:
                    camera = base.write_camera(lens)
                image = pycolmap.Image(name=f"{i:05}.jpg", camera_id=camera, image_id=ids[i])
                base.write_image(image, use_image_id=True)
                base.write_keypoints(ids[i], pixels.astype(np.float32))
                for j in range(max(0, i - self.window), i):
                    _, *ends = np.intersect1d(frames[j][0], seen, True, return_indices=True)
                    matches = np.column_stack(ends).astype(np.uint32)
                    geometry = pycolmap.TwoViewGeometry(config=3, inlier_matches=matches)
                    base.write_two_view_geometry(ids[j], ids[i], geometry)
        return path

    def error_of(self, model: Path) -> float:
        """The mean centre error, over the cameras' extent."""
        images = list(pycolmap.Reconstruction(model).images.values())
        found = np.array([image.projection_center() for image in images])
        true = self.centres[[int(Path(image.name).stem) for image in images]]
        return mean_centre_error(found, true) / float(np.linalg.norm(np.ptp(true, axis=0)))


def steps(frames: int, stop: int) -> Floats:
    """How far the camera has gone, if it stands for `stop` more frames in the middle."""
    return np.sort(np.concatenate([np.arange(frames), np.full(stop, frames // 2)])).astype(float)


def sway(way: Floats, degrees: float) -> Rotation:
    return Rotation.from_rotvec(degrees * np.sin(np.outer(way, [0.9, 1.3, 0.5])), degrees=True)


def drive(frames: int, stop: int = 0, per_metre: int = 15) -> Video:
    """Straight down a street, a metre a frame."""
    way = steps(frames, stop)
    random = np.random.default_rng(1)
    points = random.uniform([5, -6, 0], [9, 1.5, frames + 40], (per_metre * (frames + 40), 3))
    points[::2, 0] *= -1
    return Video(np.column_stack([0.3 * np.sin(way / 9), 0 * way, way]), sway(way, 0.3), points)


def slide(frames: int, track: int, stop: int = 0, per_image: int = 120) -> Video:
    """Sideways along a wall, each point of which stays in view for about `track` frames."""
    way = steps(frames, stop) * 14 / track
    count = int(per_image * (way[-1] + 20) / 14)
    points = np.random.default_rng(1).uniform([-10, -3, 6], [way[-1] + 10, 3, 12], (count, 3))
    centres = np.column_stack([way, 0.3 * np.sin(way), 0.3 * np.cos(0.7 * way)])
    return Video(centres, sway(way, 3), points, window=5)


def orbit(frames: int, degrees: float) -> Video:
    """Round a cloud, all of whose points are in every frame, as a point tracker gives them."""
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, degrees, frames), [0, 1, 0]), degrees=True)
    points = np.random.default_rng(1).uniform(-2, 2, (200, 3))
    return Video(turns.inv().apply([0, 0, -8]), turns, points, window=5, detected=1)


def row(program: Path, name: str, video: Video, scratch: Path) -> list[str]:
    database = video.write(scratch / "video.db")
    command = [program, "reconstruct", database, "-o", scratch / "video", "--threads", 1]
    before = os.times()
    run_process(command)
    after = os.times()
    seconds = after.children_user + after.children_system
    seconds -= before.children_user + before.children_system
    frames, placed = len(video.centres), pycolmap.Reconstruction(scratch / "video/0").num_images()
    error = f"{100 * video.error_of(scratch / 'video/0'):.2g}%"
    return [name, f"{placed:,} of {frames:,}", duration(seconds), duration(seconds / frames), error]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    videos = {
        "A drive": drive(100),
        "The same with a stop of 300 frames": drive(100, stop=300),
        "Tracks of 100 frames": slide(500, track=100),
        "The same, four times as long": slide(2000, track=100),
        "Tracks through all frames": orbit(400, degrees=120),
    }
    header = ["Video", "Placed", "CPU time", "For each frame", "Centre error"]
    rows = (row(arguments.program, *entry, arguments.output) for entry in videos.items())
    print(table("Videos, on one thread", header, rows))


if __name__ == "__main__":
    main()
