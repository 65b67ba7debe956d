"""Lenses that the database has wrong, and long loops."""

import gzip

import captures
import hard_captures
import numpy as np
import pycolmap
import pytest
from scipy.spatial.transform import Rotation
from truths import Poses, camera, cloud, photograph, walk

import linf

GUESS = [1229, 512, 384, 0]


def radial(focal, bend=-0.04):
    return camera("SIMPLE_RADIAL", [focal, 512, 384, bend])


def run(cli, database, *flags):
    """The answer, and the lens of each image of the first model."""
    if database is not None:
        linf.write_database(cli.folder / "database.db", database)
    answer = cli.json("reconstruct", "database.db", "-o", "out", *flags)
    return answer, lenses_in(cli.folder / "out/0")


def lenses_in(folder):
    model = pycolmap.Reconstruction(folder)
    images = sorted(model.images.values(), key=lambda image: image.name)
    return [pycolmap.Camera(model.cameras[image.camera_id].todict()) for image in images]


def error_of(cli, truth):
    return Poses.of(cli.folder / "out/0").shape_error(truth)


def capture(cli, kind):
    captures.write_capture(kind, 1, cli.folder / "database.db", cli.folder / "truth.txt")


def under_one_camera(database, parameters, has_prior=False):
    database.intrinsics = [linf.Intrinsics(1, "SIMPLE_RADIAL", 1024, 768, parameters, has_prior)]
    for image in database.images:
        image.intrinsics = 0
    return database


def ring(count, radius, wall, points, shake=2):
    """Cameras that look outward from a circle, and a rough wall round its middle."""
    random = np.random.default_rng(0)
    turns = Rotation.from_rotvec(np.outer(np.arange(count) / count, [0, 2 * np.pi, 0]))
    shakes = Rotation.from_rotvec(random.normal(0, shake, (count, 3)), degrees=True)
    names = [f"{i:05}.jpg" for i in range(count)]
    poses = Poses(names, (shakes * turns.inv()).as_matrix(), turns.apply([0, 0, radius]))
    depth = wall - radius
    places = cloud(points, [0, -0.4 * depth, wall - depth / 6], [0, 0.4 * depth, wall + depth / 6])
    around = Rotation.from_rotvec(np.outer(random.random(points), [0, 2 * np.pi, 0]))
    return poses, around.apply(places)


@pytest.mark.parametrize(
    ("kind", "model", "focal"),
    [("barrel lens", "RADIAL", 750), ("fisheye", "OPENCV_FISHEYE", 580)],
)
def test_the_lens_model_is_chosen_or_else_named(cli, kind, model, focal):
    capture(cli, kind)
    answer, lenses = run(cli, None)
    assert answer["verdict"] == "sound"
    (warning,) = answer["warnings"]
    assert f"SIMPLE_RADIAL does not fit camera 1, so it is now {model}." in warning
    assert lenses[0].model.name == model
    assert lenses[0].params[0] == pytest.approx(focal, rel=0.005)

    (cli.folder / "sparse").mkdir()
    kept = cli("mapper", "--database_path", "database.db", "--output_path", "sparse")
    assert f"does not fit camera 1, and {model} would" in kept.stderr
    assert "doubtful" in kept.stderr
    assert lenses_in(cli.folder / "sparse/0")[0].model.name == "SIMPLE_RADIAL"


@pytest.mark.parametrize("model", ["SIMPLE_RADIAL_FISHEYE", "FOV", "EUCM"])
def test_a_named_lens_model_is_used(cli, model):
    capture(cli, "fisheye")
    _, lenses = run(cli, None, "--lens", model)
    assert lenses[0].model.name == model
    assert lenses[0].params[0] == pytest.approx(580, rel=0.1)
    assert not hard_captures.wrong_images(cli.folder / "out/0", cli.folder)


def test_a_very_wide_lens_is_found_from_the_guess(cli, monkeypatch):
    wide = captures.lens("SIMPLE_RADIAL", 450, -0.01)
    monkeypatch.setitem(captures.KINDS, "wide", (captures.yard, wide, captures.GUESS))
    capture(cli, "wide")
    answer, lenses = run(cli, None)
    assert (answer["verdict"], answer["warnings"], len(lenses)) == ("sound", [], 36)
    assert lenses[0].params[0] == pytest.approx(450, rel=0.005)
    assert not hard_captures.wrong_images(cli.folder / "out/0", cli.folder)


def test_an_unknown_lens_model_is_refused(cli):
    cli("generate", "database.db")
    refusal = cli("reconstruct", "database.db", "--lens", "FISH", status=2).stderr
    assert "unknown lens 'FISH'; choose from auto, keep, SIMPLE_PINHOLE" in refusal


@pytest.mark.parametrize(("stated", "has_prior"), [(1229, False), (1229, True), (400, True)])
def test_a_small_sphere_gives_its_focal_length_from_any_start(cli, stated, has_prior):
    truth, points = ring(30, radius=0.5, wall=3.5, points=2500)
    database = photograph(truth, points, [radial(750)], lambda i: 0, reach=30)
    answer, lenses = run(cli, under_one_camera(database, [stated, 512, 384, 0], has_prior))
    assert answer["verdict"] == "sound"
    assert [f"the database has {stated}" in line for line in answer["warnings"]] == [
        True
    ] * has_prior
    assert lenses[0].params[0] == pytest.approx(750, rel=0.005)
    assert error_of(cli, truth) < 0.003


def test_one_wrong_exif_tag_among_right_ones_is_overruled(cli):
    truth, points = ring(30, radius=2, wall=6, points=2500)
    database = photograph(truth, points, [radial(750)] * 2, lambda i: int(i % 3 == 0), reach=30)
    database.intrinsics[0].parameters = [760, 512, 384, 0]
    database.intrinsics[1].parameters = [1500, 512, 384, 0]
    answer, lenses = run(cli, database)
    assert "contradict the calibration of camera 2," in answer["warnings"][0]
    assert [lens.params[0] for lens in lenses] == pytest.approx([750] * 30, rel=0.005)
    assert error_of(cli, truth) < 0.005


def test_a_calibration_that_is_one_percent_off_is_refined(cli):
    truth, points = ring(30, radius=2, wall=6, points=2500)
    database = photograph(truth, points, [camera()], lambda i: 0, reach=30)
    database.intrinsics[0].parameters = [808, 808, 512, 384]
    answer, lenses = run(cli, database)
    assert "contradict the calibration of camera 1" in answer["warnings"][0]
    assert lenses[0].params[0] == pytest.approx(800, abs=1.5)


def test_a_zoom_is_split_or_else_doubted(cli):
    truth, focal_lengths = walk(16, step=0.4, turn=8), np.linspace(750, 1150, 16)
    points = cloud(2500, [-5, -5, 5], [11, 5, 12])
    database = photograph(truth, points, [radial(f) for f in focal_lengths], lambda i: i)
    answer, lenses = run(cli, under_one_camera(database, GUESS))
    assert answer["verdict"] == "sound"
    assert "each has a lens of its own" in answer["warnings"][0]
    assert [lens.params[0] for lens in lenses] == pytest.approx(focal_lengths, rel=0.02)
    assert error_of(cli, truth) < 0.02

    answer, lenses = run(cli, None, "--lens", "keep")
    assert "no one focal length fits the images of camera 1" in answer["warnings"][0]
    assert (answer["verdict"], {lens.camera_id for lens in lenses}) == ("doubtful", {1})


@pytest.mark.parametrize("height", [5, 1.5])
def test_portrait_images_get_a_camera_of_their_own(cli, height):
    """The lower scene puts no keypoint of a portrait image outside a landscape frame."""
    truth = walk(15, step=0.4, turn=3)
    upright = pycolmap.Camera(
        model="SIMPLE_RADIAL", width=768, height=1024, params=[800, 384, 512, -0.04]
    )
    points = cloud(2500, [-6, -5, 7], [12, height, 12])
    database = photograph(truth, points, [radial(800), upright], lambda i: int(i % 3 == 0))
    # This landscape image would fit a portrait frame too.
    is_right = database.images[7].keypoints[:, 0] > 760
    database.images[7].keypoints = np.where(is_right[:, None], 1, database.images[7].keypoints)
    for pair in database.pairs:
        for side in np.flatnonzero(np.array([pair.first, pair.second]) == 7):
            pair.matches = pair.matches[~is_right[pair.matches[:, side]]]
    answer, lenses = run(cli, under_one_camera(database, [820, 512, 384, 0], True))
    assert answer["verdict"] == "sound"
    assert "Portrait and landscape" in answer["warnings"][0]
    assert [lens.width for lens in lenses] == [768, 1024, 1024] * 5
    assert error_of(cli, truth) < 0.005


@pytest.mark.parametrize("second_focal", [800, 1200])
def test_fragments_share_a_lens_unless_it_was_zoomed(cli, second_focal):
    truth = walk(18, step=0.4, turn=8)
    points = cloud(2500, [-5, -5, 5], [12, 5, 12])
    lenses = [radial(800), radial(second_focal)]
    database = photograph(truth, points, lenses, lambda i: int(i >= 12))
    database.pairs = [pair for pair in database.pairs if (pair.first < 12) == (pair.second < 12)]
    _, first = run(cli, under_one_camera(database, GUESS))
    second = lenses_in(cli.folder / "out/1")
    assert second[0].params[0] == pytest.approx(second_focal, rel=0.02)
    assert (second[0].params == first[0].params).all() == (second_focal == 800)


def drive(focal, nearest, furthest):
    truth = walk(20, step=0, turn=0.2)
    truth.centres[:, 2] = 1.5 * np.arange(20)
    points = cloud(1200, [-9, -6, nearest], [9, 6, furthest])
    return truth, photograph(truth, points, [radial(focal, 0)], lambda i: 0)


def test_a_straight_drive_holds_the_principal_point(cli):
    truth, database = drive(800, 32, 60)
    answer, lenses = run(cli, under_one_camera(database, GUESS))
    assert (answer["verdict"], answer["warnings"]) == ("sound", [])
    assert list(lenses[0].params[1:3]) == [512, 384]
    assert error_of(cli, truth) < 0.02


def test_a_straight_drive_under_a_long_lens_has_moved(cli):
    truth, database = drive(5000, 70, 150)
    answer, _ = run(cli, database)
    assert (answer["verdict"], answer["warnings"]) == ("sound", [])
    assert error_of(cli, truth) < 0.02


def test_a_focal_length_that_the_shape_hangs_on_is_doubted(cli):
    """A camera that never turns, on a path that is no line, leaves every depth's scale open."""
    truth = walk(12, step=0.5, turn=0)
    truth.centres[:, 2] = 1.5 * np.sin(np.arange(12) / 2)
    database = photograph(
        truth, cloud(1500, [-5, -5, 7], [10, 5, 12]), [radial(800, 0)], lambda i: 0
    )
    answer, _ = run(cli, under_one_camera(database, GUESS))
    assert answer["verdict"] == "doubtful"
    assert "lens of camera 1, whose focal length" in answer["models"][0]["doubts"][0]["cause"]


def test_a_long_loop_converges_and_closes(cli):
    count = 450
    truth, points = ring(count, radius=130, wall=140, points=9000)
    database = photograph(truth, points, [radial(750)], lambda i: 0, noise=0.5, reach=4)
    # The same points are in view, so the keypoints have the same numbers.
    ends = photograph(
        truth.at([truth.names[0], truth.names[-1]]), points, [radial(750)], lambda i: 0
    )
    database.pairs.append(linf.ImagePair(0, count - 1, ends.pairs[0].matches))
    answer, lenses = run(cli, under_one_camera(database, [770, 512, 384, 0], True))
    assert (answer["verdict"], answer["pairs"]["rejected"]) == ("sound", 0)
    assert lenses[0].params == pytest.approx([750, 512, 384, -0.04], rel=0.005)
    assert error_of(cli, truth) < 0.3


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("wrong-lens/wide-as-opencv", "OPENCV_FISHEYE"),
        ("wrong-lens/fisheye-as-radial", "OPENCV_FISHEYE"),
        ("wrong-lens/turn-on-the-spot", "SIMPLE_RADIAL"),
        ("wrong-lens/microscope", "SIMPLE_RADIAL"),
        ("wrong-lens/euroc", "OPENCV_FISHEYE"),
    ],
)
def test_captures_with_a_wrong_lens_are_right(cli, data_dir, name, model):
    stem = data_dir / "hard" / name
    packed = stem.with_suffix(".db.gz").read_bytes()
    (cli.folder / "database.db").write_bytes(gzip.decompress(packed))
    (cli.folder / "truth.txt").write_text(stem.with_suffix(".truth.txt").read_text())
    answer, lenses = run(cli, None)
    assert (answer["verdict"], answer["left_out"], lenses[0].model.name) == ("sound", [], model)
    assert not hard_captures.wrong_images(cli.folder / "out/0", cli.folder)
