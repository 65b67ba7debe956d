"""The stages from Python, and models to start from."""

import dataclasses
import subprocess
import sys

import captures
import numpy as np
import pytest

import linf


def generated(**options):
    return linf.generate_database(cameras=12, points=400, **options).database


def two_scenes():
    first, second = generated(), linf.generate_database(cameras=8, points=300, seed=5).database
    shift = len(first.images)
    for image in second.images:
        name = f"other/{image.name}"
        first.images.append(dataclasses.replace(image, id=100 + image.id, name=name))
    for pair in second.pairs:
        first.pairs.append(linf.ImagePair(pair.first + shift, pair.second + shift, pair.matches))
    return first


DATABASES = {
    "false matches": (lambda: generated(outlier_fraction=0.05, false_pair_fraction=0.1), 1),
    "a guessed lens": (lambda: generated(guessed_lens=True), 1),
    "two scenes": (two_scenes, 2),
}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("[0-9]/*")}


@pytest.mark.parametrize("name", DATABASES)
def test_the_page_of_stages_gives_the_bytes_of_the_command(cli, root, tmp_path, name):
    make, models = DATABASES[name]
    linf.write_database(tmp_path / "in.db", make())
    answer = cli.json("reconstruct", "in.db", "-o", "command")
    script = [sys.executable, root / "examples/python/stages.py", "in.db"]
    assert len(answer["models"]) == models
    for output, *flags in (["page"], ["spelt", "--spelt-out"]):
        subprocess.run([*script, output, *flags], cwd=tmp_path, check=True, timeout=600)
        assert contents(tmp_path / output) == contents(tmp_path / "command") != {}


@pytest.mark.parametrize("kind", ["fisheye", "pause", "overlay"])
def test_so_it_does_on_a_hard_capture(cli, root, tmp_path, kind):
    captures.write_capture(kind, 0, tmp_path / "in.db", tmp_path / "truth.txt")
    cli("reconstruct", "in.db", "-o", "command")
    script = [sys.executable, root / "examples/python/stages.py", "in.db", "page"]
    subprocess.run(script, cwd=tmp_path, check=True, timeout=600)
    assert contents(tmp_path / "page") == contents(tmp_path / "command") != {}


def test_models_and_paths_start_a_reconstruction_as_on_the_command_line(cli, tmp_path):
    database = generated()
    linf.write_database(tmp_path / "in.db", database)
    for name, others in (("a", range(6, 12)), ("b", range(6))):
        linf.reconstruct(database, tmp_path / name, excluded_images=others)
    cli("reconstruct", "in.db", "-o", "command", "--from", "a/0", "--from", "b/0")
    first = linf.read_model(tmp_path / "a/0")
    result = linf.reconstruct(
        tmp_path / "in.db", tmp_path / "python", from_models=[first, tmp_path / "b/0"]
    )
    assert [len(made.images) for made in result.models] == [12]
    assert contents(tmp_path / "python") == contents(tmp_path / "command") != {}

    merged = linf.merge_models(database, first, linf.read_model(tmp_path / "b/0"))
    assert sorted(merged.image_names) == sorted(image.name for image in database.images)
    held = linf.reconstruct(database, from_models=[first], keep="poses").models[0].model
    assert np.array_equal(held.scene.cameras[:6], first.scene.cameras)
    with pytest.raises(linf.Error, match="images.bin"):
        linf.reconstruct(
            database, from_models=[tmp_path / "b/0"], report=tmp_path / "b/0/images.bin"
        )


def test_a_stage_reports_its_progress_and_can_be_stopped():
    database, stages = generated(), set()
    graph = linf.estimate_view_graph(database, progress=lambda state: stages.add(state.stage))
    assert graph.status == "converged" and stages - {""}
    assert linf.estimate_view_graph(database, progress=lambda _: False).status == "cancelled"
    assert len(linf.estimate_view_graph(database, excluded_images=[0]).poses) < len(graph.poses)
