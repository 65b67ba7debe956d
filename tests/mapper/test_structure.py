"""Look-alikes that fold a model, joints that do not hold it, and a plane's two poses."""

import gzip
import shutil
import sqlite3
from contextlib import closing

import captures
import hard_captures
import numpy as np
import pycolmap
import pytest

UNFOLDED = "took its place"
APART = "separate models"


@pytest.fixture
def write(cli, monkeypatch):
    """Writes database.db and truth.txt for a capture, under a lens that is known."""

    def write_capture(make, seed=0):
        known = captures.lens("SIMPLE_PINHOLE", 1000)
        monkeypatch.setitem(captures.KINDS, "own", (make, known, known))
        captures.write_capture("own", seed, cli.folder / "database.db", cli.folder / "truth.txt")

    return write_capture


def unpack(cli, data_dir, name):
    stem = data_dir / "hard" / name
    (cli.folder / "database.db").write_bytes(
        gzip.decompress(stem.with_suffix(".db.gz").read_bytes())
    )
    shutil.copyfile(stem.with_suffix(".truth.txt"), cli.folder / "truth.txt")


def shuffle_names(folder):
    rows = [row.split(maxsplit=1) for row in (folder / "truth.txt").read_text().splitlines()]
    poses = {name: pose for name, pose in rows if name != "#"}
    numbers = np.random.default_rng(0).permutation(len(poses))
    names = {old: f"x{number:04}.jpg" for old, number in zip(poses, numbers, strict=True)}
    with closing(sqlite3.connect(folder / "database.db")) as base, base:
        base.executemany("UPDATE images SET name = ?2 WHERE name = ?1", names.items())
    (folder / "truth.txt").write_text("".join(f"{names[old]} {poses[old]}\n" for old in poses))


def drop_pairs(folder, goes):
    """`goes` gets the indices of a pair's images, ascending."""
    with pycolmap.Database.open(folder / "database.db") as base:
        for pair in base.read_two_view_geometries()[0]:
            first, second = pycolmap.pair_id_to_image_pair(pair)
            if goes(first - 1, second - 1):
                base.delete_two_view_geometry(first, second)
                base.delete_matches(first, second)


def reconstruct(cli):
    """Each model's size, verdict and count of wrong images; and the warnings."""
    answer = cli.json("reconstruct", "database.db", "-o", "out")
    models = [
        (
            made["images"],
            made["verdict"],
            len(hard_captures.wrong_images(cli.folder / f"out/{k}", cli.folder)),
        )
        for k, made in enumerate(answer["models"])
    ]
    return models, " ".join(answer["warnings"])


def wall(random):
    """A walk along a wall, with each image matched to the next three."""
    points = random.uniform([-6, 9, 0], [30, 12, 7], (1500, 3))
    centres = np.column_stack([np.arange(24.0), random.normal(0, 0.2, 24), np.full(24, 3.5)])
    ahead = np.tile([0.0, 1, 0], (1500, 1))
    return captures.Capture(points, -ahead, centres, ahead[:24], window=3)


def descent(relief):
    """Two views on a slanting way down, of ground that is this uneven."""

    def make(random):
        points = random.uniform([-30, -30, 0], [40, 30, relief], (1500, 3))
        centres = np.outer(np.arange(2), [3, 0, -4.0]) + 40 * captures.UP
        up = np.tile(captures.UP, (1500, 1))
        return captures.Capture(points, up, centres, -up[:2], np.array([0.0, 1, 0]), 70)

    return make


@pytest.mark.parametrize("seed", [0, 1])
def test_the_order_of_capture_unfolds_twin_sides(cli, write, seed):
    write(captures.with_twin_sides, seed)
    assert reconstruct(cli)[0] == [(36, "sound", 0)]


def test_a_fold_without_an_order_is_never_wrong_in_silence(cli, write):
    write(captures.with_twin_sides)
    shuffle_names(cli.folder)
    ((images, verdict, wrong),), _ = reconstruct(cli)
    assert images == 36
    assert verdict == "doubtful" or wrong == 0


@pytest.mark.parametrize(("name", "images"), [("books", 21), ("oats", 23)])
def test_real_look_alikes(cli, data_dir, name, images):
    unpack(cli, data_dir, f"look-alike/{name}")
    models, warnings = reconstruct(cli)
    assert models == [(images, "sound", 0)]
    assert UNFOLDED in warnings
    shuffle_names(cli.folder)
    ((_, verdict, wrong),), warnings = reconstruct(cli)
    assert wrong == 0 or (verdict == "doubtful" and "folded or torn" in warnings)


def test_generated_false_pairs_agree_with_each_other(cli):
    """A false pair ties points to their copies, and other false pairs tie the same ones."""
    size = ["--layout", "sequence", "--cameras", 60, "--points", 3000]
    count = cli.json("generate", "in.db", *size, "--false-pairs", 0.1)["false_pairs"]
    truth = pycolmap.Reconstruction(cli.folder / "in.truth")
    point_of = {i: [p.point3D_id for p in image.points2D] for i, image in truth.images.items()}
    ties = []
    with pycolmap.Database.open(cli.folder / "in.db") as base:
        for pair, geometry in zip(*base.read_two_view_geometries(), strict=True):
            first, second = (point_of[i] for i in pycolmap.pair_id_to_image_pair(pair))
            tied = {frozenset((first[a], second[b])) for a, b in geometry.inlier_matches}
            if all(len(points) == 2 for points in tied):
                ties.append(tied)
    assert len(ties) == count > 50
    shared = [any(tied & other for other in ties if other is not tied) for tied in ties]
    assert np.mean(shared) > 0.9
    answer = cli.json("reconstruct", "in.db")
    assert (answer["verdict"], answer["pairs"]["rejected"]) == ("sound", count)


def test_a_sequence_with_many_look_alikes_is_one_model(cli):
    size = ["--layout", "sequence", "--cameras", 300, "--points", 12000]
    count = cli.json("generate", "in.db", *size, "--false-pairs", 0.1)["false_pairs"]
    answer = cli.json("reconstruct", "in.db")
    assert [(made["images"], made["verdict"]) for made in answer["models"]] == [(300, "sound")]
    assert answer["pairs"]["rejected"] == count


def test_a_joint_through_one_image_gives_two_models(cli, write):
    write(wall)
    assert reconstruct(cli) == ([(24, "sound", 0)], "")
    drop_pairs(cli.folder, lambda first, second: first < 12 < second)
    with pycolmap.Database.open(cli.folder / "database.db") as base:
        # No keypoint of the middle image is matched to both sides, so no point carries the scale.
        for other in (10, 11, 12, 14, 15, 16):
            geometry = base.read_two_view_geometry(13, other)
            matches = geometry.inlier_matches
            geometry.inlier_matches = matches[matches[:, 0] % 2 == (other > 13)]
            base.update_two_view_geometry(13, other, geometry)
    models, warnings = reconstruct(cli)
    assert [made[1:] for made in models] == [("sound", 0)] * 2
    assert sum(made[0] for made in models) == 24
    assert APART in warnings


def test_a_blank_stretch_gives_right_models(cli, data_dir):
    unpack(cli, data_dir, "featureless-stretch/video")
    models, _ = reconstruct(cli)
    assert all(made[1:] == ("sound", 0) for made in models)
    assert len(models) <= 2
    assert sum(made[0] for made in models) >= 45


def test_a_model_that_is_sparse_throughout_stays_whole(cli, data_dir):
    unpack(cli, data_dir, "device-poses/house")
    assert reconstruct(cli) == ([(30, "sound", 0)], "")


def test_torn_ground_is_mended(cli, data_dir):
    unpack(cli, data_dir, "flat-ground/torn")
    models, _ = reconstruct(cli)
    assert models[0][0] >= 37
    assert models[0][1:] == ("sound", 0)


@pytest.mark.parametrize("seed", range(6))
def test_relief_chooses_between_the_poses_of_a_plane(cli, write, seed):
    write(descent(2), seed)
    cli("reconstruct", "database.db", "-o", "out", "--strict")
    model = pycolmap.Reconstruction(cli.folder / "out/0")
    seen = model.images[1].cam_from_world() * np.array([p.xyz for p in model.points3D.values()])
    normal = np.linalg.svd(seen - seen.mean(axis=0), full_matrices=False)[2][2]
    assert abs(normal[2]) > np.cos(np.radians(10))


def test_a_plane_in_two_views_is_doubted(cli, write):
    write(descent(0))
    (made,) = cli.json("reconstruct", "database.db")["models"]
    assert ["only a plane" in doubt["cause"] for doubt in made["doubts"]] == [True]
