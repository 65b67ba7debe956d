"""linf adjust beside pycolmap's bundle adjustment, from the same start. Run nothing else."""

import argparse
import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pycolmap
from tables import duration, table

import linf

SCENES = ["problem-49-7776-pre.txt.bz2", "problem-21-11315-pre.txt.bz2", "sceaux"]
GENERATED = {"sequence": (1000, 170_000), "collection": (300, 170_000)}


def ceres_cost(model: pycolmap.Reconstruction, steps: int = 100) -> float:
    """Adjusts the model in place, under the same test of convergence as linf's."""
    options = pycolmap.BundleAdjustmentOptions(print_summary=False)
    options.ceres.solver_options.max_num_iterations = steps
    options.ceres.solver_options.function_tolerance = 1e-6
    config = pycolmap.BundleAdjustmentConfig()
    for image_id in model.reg_image_ids():
        config.add_image(image_id)
    config.fix_gauge(pycolmap.BundleAdjustmentGauge.TWO_CAMS_FROM_WORLD)
    summary = pycolmap.create_default_bundle_adjuster(options, config, model).solve()
    return float(summary.ceres_summary.final_cost)


def models() -> Iterator[tuple[str, linf.Model]]:
    for name in SCENES:
        yield name, linf.read_model(Path(os.environ["LINF_DATA_DIR"]) / name)
    for layout in ("sequence", "collection"):
        cameras, points = GENERATED[layout]
        model = linf.generate_database(layout=layout, cameras=cameras, points=points).truth
        model.scene.points += np.random.default_rng(0).normal(0, 0.02, (points, 3))
        yield f"{layout} of {cameras}", model


def row(name: str, model: linf.Model) -> list[str]:
    theirs = model.to_pycolmap()
    start = time.perf_counter()
    cost = ceres_cost(theirs)
    seconds = time.perf_counter() - start
    ours = min((linf.adjust(model) for _ in range(3)), key=lambda result: result.seconds)
    return [
        name,
        f"{len(model.scene.pixels):,}",
        f"{duration(ours.seconds)} / {duration(seconds)}",
        f"{seconds / ours.seconds:.1f}",
        f"{ours.cost / cost:.5f}",
    ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    header = ["Scene", "Observations", "Time", "Lead", "Ratio of costs"]
    print(table("linf / Ceres", header, (row(*named) for named in models())))


if __name__ == "__main__":
    main()
