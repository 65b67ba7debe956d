"""How often a mapper is right on hard captures, wrong in silence, or doubts a right model."""

import argparse
import gzip
import json
import os
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import captures
import numpy as np
import pycolmap
import surveyed
from measure import run_process
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation
from tables import table

# A right image is within this share of the true cameras' extent, and this angle.
MOST_OFFSET, MOST_DEGREES = 0.03, 10
# A right run has this share of the images in its first model, and no wrong one there.
LEAST_PLACED = 0.9
MOST_WEAK = 0.1
REAL = [
    "wrong-lens",
    "copies",
    "driving",
    "still-keypoints",
    "featureless-stretch",
    "flat-ground",
    "look-alike",
    "fisheye-refused",
    "pairwise-keypoints",
]
OUTCOMES = ["right", "wrong in silence", "false alarm"]


def wrong_images(model: Path, capture: Path) -> set[str]:
    """After the turn of one camera, and the shift and scale of a pair, that suit the most."""
    names, true_rotations, true_centres = surveyed.read_truth(capture)
    images = [
        image for image in pycolmap.Reconstruction(model).images.values() if image.name in names
    ]
    if len(images) < 3:
        return set()
    rows = [names.index(image.name) for image in images]
    rotations = np.array([image.cam_from_world().rotation.matrix() for image in images])
    turns = Rotation.from_matrix(true_rotations[rows].transpose(0, 2, 1) @ rotations)
    angles = np.degrees([(turns * turns[i].inv()).magnitude() for i in range(len(rows))])
    is_turned = angles[np.minimum(angles, 5).sum(axis=1).argmin()] > MOST_DEGREES
    centres, truth = np.array([image.projection_center() for image in images]), true_centres[rows]
    limit = MOST_OFFSET * pdist(truth).max()
    random = np.random.default_rng(0)
    samples = [np.arange(len(rows)), *(random.permutation(len(rows))[:3] for _ in range(200))]
    offsets = min(
        (surveyed.centre_errors(centres, truth, sample) for sample in samples),
        key=lambda errors: float(np.fmin(errors, limit).sum()),
    )
    if (offsets < limit).sum() > 2:
        offsets = surveyed.centre_errors(centres, truth, np.flatnonzero(offsets < limit))
    return {images[i].name for i in np.flatnonzero(is_turned | ~(offsets < limit))}


def judge(capture: Path, models: list[tuple[Path, bool, list[str]]]) -> Counter[str]:
    """Each model comes with whether it was called sound, and its weak images. Largest first."""
    wrong = [wrong_images(folder, capture) for folder, _, _ in models]
    silent = any(
        is_sound and bad - set(weak) for bad, (_, is_sound, weak) in zip(wrong, models, strict=True)
    )
    outcome = Counter({"runs": 1, "wrong in silence": int(silent)})
    if models and not wrong[0]:
        folder, is_sound, weak = models[0]
        placed = pycolmap.Reconstruction(folder).num_reg_images()
        outcome["right"] = int(placed >= LEAST_PLACED * len(surveyed.read_truth(capture)[0]))
        outcome["false alarm"] = int(not is_sound or len(weak) > MOST_WEAK * placed)
    return outcome


def run_linf(program: Path, capture: Path) -> Counter[str]:
    output = capture / "linf"
    command = [program, "reconstruct", capture / "database.db", "-o", output, "--json"]
    printed, cost = run_process(command)
    models = [
        (output / str(k), made["verdict"] == "sound", made["weak_images"])
        for k, made in enumerate(json.loads(printed)["models"])
    ]
    return judge(capture, models) + Counter({"ms": round(1000 * cost["wall"])})


def run_colmap(mapper: str, capture: Path) -> Counter[str]:
    """COLMAP doubts nothing, so each wrong model is wrong in silence."""
    output = capture / mapper
    output.mkdir()
    database = shutil.copyfile(capture / "database.db", output / "database.db")
    start = time.perf_counter()
    if mapper == "global":
        pycolmap.calibrate_view_graph(database)
        made = pycolmap.global_mapping(database, output, output, {"random_seed": 1})
    else:
        options = {"random_seed": 1, "extract_colors": False}
        made = pycolmap.incremental_mapping(database, output, output, options)
    cost = Counter({"ms": round(1000 * (time.perf_counter() - start))})
    order = sorted(made, key=lambda number: -made[number].num_reg_images())
    return judge(capture, [(output / str(number), True, []) for number in order]) + cost


def generated(seeds: int, scratch: Path) -> Iterator[Path]:
    for seed in range(seeds):
        for kind in captures.KINDS:
            folder = scratch / f"{kind}-{seed}"
            folder.mkdir()
            captures.write_capture(kind, seed, folder / "database.db", folder / "truth.txt")
            yield folder


def real(data: Path, scratch: Path) -> Iterator[Path]:
    for truth in (path for kind in REAL for path in sorted((data / kind).glob("*.truth.txt"))):
        name = truth.name.removesuffix(".truth.txt")
        folder = scratch / f"{truth.parent.name}-{name}"
        folder.mkdir()
        packed = truth.with_name(f"{name}.db.gz").read_bytes()
        (folder / "database.db").write_bytes(gzip.decompress(packed))
        shutil.copyfile(truth, folder / "truth.txt")
        yield folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/linf"))
    parser.add_argument("--output", type=Path, default=Path("build/benchmark"))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--colmap", nargs="*", default=["global", "incremental"])
    parser.add_argument("--sets", nargs="+", default=["generated", "collected"])
    arguments = parser.parse_args()
    scratch = arguments.output / "hard"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    pycolmap.logging.minloglevel = 3
    sets = {
        "generated": generated(arguments.seeds, scratch),
        "collected": real(Path(os.environ["LINF_DATA_DIR"]) / "hard", scratch),
    }
    rows = []
    for label in arguments.sets:
        totals: dict[str, Counter[str]] = {name: Counter() for name in ["linf", *arguments.colmap]}
        for capture in sets[label]:
            for name, total in totals.items():
                is_ours = name == "linf"
                run = run_linf(arguments.program, capture) if is_ours else run_colmap(name, capture)
                print(
                    capture.name, name, [key for key in OUTCOMES if run[key]], run["ms"], flush=True
                )
                total.update(run)
        for name, total in totals.items():
            counts = (str(total[key]) for key in ["runs", *OUTCOMES])
            rows.append([label, name, *counts, f"{total['ms'] / 1000:.1f}"])
    header = ["Captures", "Mapper", "Runs", "Right", "Wrong in silence", "False alarms", "Seconds"]
    print(table("Hard captures", header, rows))


if __name__ == "__main__":
    main()
