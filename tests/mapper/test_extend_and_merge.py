"""Models that are started from: extended by more images, and merged."""

import numpy as np
import pycolmap
import pytest
import surveyed
from truths import Poses

SCENES = ["fountain-p11", "castle-p30", "temple-ring", "tsukuba"]


def part(cli, names, output, *flags):
    (cli.folder / "list.txt").write_text("\n".join(names))
    cli("reconstruct", "in.db", "--image-list", "list.txt", "-o", output, *flags)
    return cli.folder / output / "0"


def tracks_of(model):
    """By point id: the set of its image names and keypoints."""
    opened = pycolmap.Reconstruction(model)
    names = {number: image.name for number, image in opened.images.items()}
    return {
        number: {(names[seen.image_id], seen.point2D_idx) for seen in point.track.elements}
        for number, point in opened.points3D.items()
    }


def assert_continues(first, result):
    """In the first model's frame, with its point ids on the same keypoints."""
    before = Poses.of(first)
    extent = np.linalg.norm(np.ptp(before.centres, axis=0))
    assert np.median(before.offsets(Poses.of(result))) < 0.005 * extent
    old, new = tracks_of(first), tracks_of(result)
    survivors = old.keys() & new.keys()
    assert len(survivors) > 0.9 * len(old)
    # A track that grows may then lose its first keypoints as outliers.
    assert np.mean([len(old[number] & new[number]) >= 2 for number in survivors]) > 0.99


def generated(cli, *flags):
    cli("generate", "in.db", "--outlier-fraction", 0.02, *flags)
    return Poses.of(cli.folder / "in.truth")


@pytest.mark.parametrize("name", SCENES)
def test_halves_are_as_good_as_a_fresh_run(cli, data_dir, name):
    folder = data_dir / "surveyed" / name
    surveyed.copy_database(folder, cli.folder / "in.db")
    names = surveyed.read_truth(folder)[0]
    fresh = surveyed.judge(part(cli, names, "fresh"), folder)
    first = part(cli, names[: len(names) // 2], "first")
    second = part(cli, names[len(names) // 2 :], "second")
    for output, starts in {"extended": [first], "merged": [first, second]}.items():
        flags = [word for start in starts for word in ("--from", start)]
        answer = cli.json("reconstruct", "in.db", "-o", output, *flags, "--certificate", "proof")
        assert [made["images"] for made in answer["models"]] == [len(names)]
        result = cli.folder / output / "0"
        assert surveyed.judge(result, folder)["millimetres"] <= 1.3 * fresh["millimetres"]
        assert_continues(first, result)
        cli("verify", result, "proof")


@pytest.mark.parametrize("cameras", [20, 130])
def test_kept_poses_and_lenses_do_not_change_by_a_bit(cli, cameras):
    truth = generated(cli, "--cameras", cameras, "--points", 80 * cameras, "--guessed-lens")
    first = part(cli, truth.names[:-6], "first")
    cli("reconstruct", "in.db", "--from", first, "--keep", "poses", "-o", "held")
    old, new = pycolmap.Reconstruction(first), pycolmap.Reconstruction(cli.folder / "held/0")
    assert new.num_reg_images() == cameras
    for number, image in old.images.items():
        assert (image.cam_from_world().params == new.images[number].cam_from_world().params).all()
    assert (old.cameras[1].params == new.cameras[1].params).all()
    assert Poses.of(cli.folder / "held/0").shape_error(truth) < 0.01


def test_a_large_model_changes_only_around_a_few_new_images(cli):
    truth = generated(cli, "--layout", "sequence", "--cameras", 200, "--points", 16000)
    fresh = Poses.of(part(cli, truth.names, "fresh")).shape_error(truth)
    first = part(cli, truth.names[:-5], "first")
    answer = cli.json("reconstruct", "in.db", "--from", first, "-o", "more", "--certificate", "p")
    result = Poses.of(cli.folder / "more/0")
    assert result.names == truth.names
    assert result.shape_error(truth) < 1.3 * fresh
    moved = Poses.of(first).offsets(result)
    assert moved[:150].max() < 0.05 * moved[-1]
    assert_continues(first, cli.folder / "more/0")
    assert (
        cli.json("verify", "more/0", "p")["lower_bound"] >= answer["models"][0]["lower_bound"] > 1
    )


def test_a_long_way_beyond_the_model_is_mapped_and_merged(cli):
    truth = generated(cli, "--layout", "sequence", "--cameras", 160, "--points", 10000)
    first = part(cli, truth.names[:12], "first")
    answer = cli.json("reconstruct", "in.db", "--from", first, "-o", "all")
    assert [made["images"] for made in answer["models"]] == [160]
    assert_continues(first, cli.folder / "all/0")


def test_models_that_no_matches_join_stay_apart(cli):
    truth = generated(cli, "--layout", "sequence", "--cameras", 80, "--points", 6000)
    first, second = part(cli, truth.names[:10], "first"), part(cli, truth.names[-15:], "second")
    part(cli, truth.names[:1], "both", "--from", first, "--from", second)
    assert Poses.of(cli.folder / "both/0").names == truth.names[:10]
    assert Poses.of(cli.folder / "both/1").names == truth.names[-15:]


def test_the_mapper_continues_a_model_of_colmaps_straight_into_the_output(cli):
    truth = generated(cli, "--cameras", 12)
    options = pycolmap.IncrementalPipelineOptions(num_threads=1, random_seed=1, min_model_size=3)
    options.image_names = truth.names[:7]
    options.extract_colors = False
    pycolmap.incremental_mapping(cli.folder / "in.db", cli.folder, cli.folder / "theirs", options)
    theirs = pycolmap.Reconstruction(cli.folder / "theirs/0")
    for point in theirs.points3D.values():
        point.color = [10, 20, 30]
    theirs.write(cli.folder / "theirs/0")
    cli("mapper", "--database_path", "in.db", "--input_path", "theirs/0", "--output_path", "ours")
    assert Poses.of(cli.folder / "ours").names == truth.names
    assert_continues(cli.folder / "theirs/0", cli.folder / "ours")
    ours = pycolmap.Reconstruction(cli.folder / "ours").points3D
    assert all(list(ours[n].color) == [10, 20, 30] for n in theirs.points3D if n in ours)


def test_a_model_of_other_images_is_refused(cli):
    generated(cli)
    other = pycolmap.Reconstruction(cli.folder / "in.truth")
    for image in other.images.values():
        image.name = "elsewhere/" + image.name
    (cli.folder / "other").mkdir()
    other.write(cli.folder / "other")
    assert "tied by name" in cli("reconstruct", "in.db", "--from", "other", status=2).stderr
