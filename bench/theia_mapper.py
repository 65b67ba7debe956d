"""linf reconstruct beside pytheia's global pipeline, with the lens known. Run nothing else.

linf is timed as a whole process. pytheia reads no database, so only its own calls are timed.
"""

import argparse
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import surveyed
from measure import run_process
from pytheia import matching, sfm
from tables import duration, table

import linf


class Stopwatch:
    seconds = 0.0

    def __call__(self, function: Callable[..., Any], *arguments: object) -> Any:
        start = time.perf_counter()
        result = function(*arguments)
        self.seconds += time.perf_counter() - start
        return result


def prior_of(lens: linf.Intrinsics) -> Any:
    fx, fy, cx, cy = np.asarray(lens.parameters)
    prior = sfm.CameraIntrinsicsPrior()
    prior.image_width, prior.image_height = lens.width, lens.height
    prior.focal_length.value, prior.aspect_ratio.value = [fx], [fy / fx]
    prior.principal_point.value = [cx, cy]
    return prior


def run_theia(folder: Path) -> tuple[float, int, float]:
    """Its seconds, the images that it placed, and their mean error in millimetres."""
    database = linf.read_database(folder / "database.db")
    (prior,) = map(prior_of, database.intrinsics)
    model, graph, tracks = sfm.Reconstruction(), sfm.ViewGraph(), sfm.TrackBuilder(2, 100)
    views = [model.AddView(image.name, 0, i) for i, image in enumerate(database.images)]
    for view in views:
        model.MutableView(view).SetCameraIntrinsicsPrior(prior)
    features = [list(map(sfm.Feature, np.asarray(image.keypoints))) for image in database.images]
    timed = Stopwatch()
    for pair in database.pairs:
        indices = np.asarray(pair.matches)
        ends = [(features[pair.first][i], features[pair.second][j]) for i, j in indices]
        matches = [matching.FeatureCorrespondence(*end) for end in ends]
        options = sfm.EstimateTwoViewInfoOptions()
        is_found, pose, inliers = timed(sfm.EstimateTwoViewInfo, options, prior, prior, matches)
        if not is_found:
            continue
        first, second = views[pair.first], views[pair.second]
        graph.AddEdge(first, second, pose)
        for k in inliers:
            tracks.AddFeatureCorrespondence(first, ends[k][0], second, ends[k][1])
    timed(tracks.BuildTracks, model)
    options = sfm.ReconstructionEstimatorOptions()
    options.num_threads = os.cpu_count()
    options.intrinsics_to_optimize = sfm.OptimizeIntrinsicsType.NONE
    timed(sfm.GlobalReconstructionEstimator(options).Estimate, graph, model)

    names, _, truth = surveyed.read_truth(folder)
    placed = [view for view in map(model.View, views) if view.IsEstimated()]
    centres = np.array([view.Camera().GetPosition() for view in placed])
    error = surveyed.mean_centre_error(centres, truth[[names.index(v.Name()) for v in placed]])
    return timed.seconds, len(placed), 1000 * error


def row(program: Path, folder: Path, output: Path) -> list[str]:
    command = [program, "reconstruct", folder / "database.db", "-o", output]
    ours = sorted(run_process(command)[1]["wall"] for _ in range(3))[1]
    judged = surveyed.judge(output / "0", folder)
    seconds, images, millimetres = run_theia(folder)
    return [
        folder.name,
        f"{duration(ours)} / {duration(seconds)}",
        f"{seconds / ours:.0f}",
        f"{judged['millimetres']:.3g} / {millimetres:.3g}",
        f"{judged['images']} / {images}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--output", type=Path, default=Path("build/benchmark/sparse"))
    parser.add_argument("scenes", nargs="*", default=surveyed.SCENES[:-1])
    arguments = parser.parse_args()
    data = Path(os.environ["LINF_DATA_DIR"]) / "surveyed"
    rows = (row(arguments.program, data / name, arguments.output) for name in arguments.scenes)
    print(table("linf / pytheia", ["Scene", "Time", "Lead", "Centre error, mm", "Images"], rows))


if __name__ == "__main__":
    main()
