"""What `linf reconstruct` does with a database that has no priors, stage by stage.

    python stages.py DATABASE OUTPUT [--spelt-out]

It writes the same bytes as the command. Copy it, and replace the stage that you want to change.
--spelt-out runs the stages within `map_images` too, as it does where it needs no keyframes.
"""

import sys
from pathlib import Path

from numpy.typing import ArrayLike

import linf

MIN_MODEL_SIZE = 3


def build_model(
    database: linf.Database,
    intrinsics: list[linf.Intrinsics],
    rotations: ArrayLike,
    pairs: ArrayLike,
    taken: list[int],
) -> linf.ReconstructedModel:
    """One model from the matches of these pairs, without the images that other models have."""
    tracks = linf.build_tracks(database, pairs)
    model = linf.make_model(database, rotations, tracks, intrinsics)
    model = linf.estimate_positions(database, model, excluded_images=taken)
    model = linf.extend_model(database, model, excluded_images=taken)
    return linf.finish_model(database, model, excluded_images=taken)


def map_images(
    database: linf.Database, intrinsics: list[linf.Intrinsics]
) -> list[linf.ReconstructedModel]:
    models: list[linf.ReconstructedModel] = []
    taken: list[int] = []
    while True:  # The images that one pass leaves over may still make models of their own.
        count = len(models)
        graph = linf.estimate_view_graph(database, intrinsics=intrinsics, excluded_images=taken)
        if not graph.poses:
            break
        rotations = linf.average_rotations(
            graph.rotations, outliers=linf.MAX_PAIR_ROTATION_ERROR, robust_only=True
        ).rotations
        for component in linf.find_components(graph, rotations):
            if not set(taken).isdisjoint(component.images):
                continue
            made = build_model(database, intrinsics, rotations, component.pairs, taken)
            if len(made.images) == 0 and len(component.images) > 2:  # Two images may still do.
                largest = max(component.pairs, key=lambda pair: len(database.pairs[pair].matches))
                made = build_model(database, intrinsics, rotations, [largest], taken)
            if len(made.images) > 0:
                models.append(made)
                taken = sorted([*taken, *made.images])
        if len(models) == count:
            break
    return models


def reconstruct(database: linf.Database, is_spelt_out: bool) -> list[linf.ReconstructedModel]:
    database = linf.prepare_database(database) or database
    intrinsics = linf.estimate_focal_lengths(database)
    if is_spelt_out:
        models = map_images(database, intrinsics)
    else:
        models = linf.map_images(database, intrinsics=intrinsics)
    revision = linf.revise_models(database, models, intrinsics=intrinsics)
    database, models = revision.database or database, revision.models
    models.sort(key=lambda made: (-len(made.images), -len(made.model.scene.pixels)))
    models[1:] = [made for made in models[1:] if len(made.images) >= MIN_MODEL_SIZE]
    return [
        linf.assess_model(database, made, excluded_pairs=revision.look_alikes) for made in models
    ]


def main() -> None:
    database, output, *flags = sys.argv[1:]
    for number, made in enumerate(
        reconstruct(linf.read_database(database), flags == ["--spelt-out"])
    ):
        linf.write_model(Path(output, str(number)), made.model, format="colmap-binary")
        print(made, f"with no largest error below {made.lower_bound:.3f} px")


if __name__ == "__main__":
    main()
