"""Models as other programs leave them: without positions, tracks, sizes or principal points."""

import cv2
import numpy as np
import pytest
import small_scene as small
from small_scene import CAMERAS, LANDSCAPE, NAMES, PIXELS, POINTS

pycolmap = pytest.importorskip("pycolmap")

FORMATS = ["pmat", "bal", "colmap-text", "colmap-binary", "bundler", "nvm", "openmvg"]


@pytest.fixture
def model(tmp_path):
    return small.write_colmap(tmp_path / "model")


@pytest.fixture
def optimum(cli, tmp_path):
    small.write_colmap(tmp_path / "clean")
    return pytest.approx(cli.json("solve", "clean")["max_error"], abs=1e-3)


def assert_as_stored(info):
    assert info["max_error"] == pytest.approx(small.STORED_ERROR, abs=1e-6)


def lenses_in(folder):
    model = pycolmap.Reconstruction(folder)
    cameras = [model.images[i].camera for i in sorted(model.images)]
    return [(c.width, c.height, c.principal_point_x, c.principal_point_y) for c in cameras]


@pytest.mark.parametrize("word", ["nan", "-nan(ind)", "inf", "-Infinity", "1.#QNAN"])
def test_positions_may_be_unknown(cli, tmp_path, model, optimum, word):
    unknown = [word] * 3
    small.edit_lines(model / "images.txt", lambda i, w: w if i % 2 else w[:5] + unknown + w[8:])
    small.edit_lines(model / "points3D.txt", lambda _, w: w[:1] + unknown + w[4:])
    info = cli.json("info", "model")
    assert (info["cameras_without_position"], info["points_without_position"]) == (CAMERAS, POINTS)
    assert cli.json("solve", "model", "-o", "out")["max_error"] == optimum
    assert cli.json("info", "out")["max_error"] == optimum
    assert pycolmap.Reconstruction(tmp_path / "out").num_reg_images() == CAMERAS


@pytest.mark.parametrize("form", FORMATS)
def test_a_model_without_positions_converts_to_every_format(cli, tmp_path, optimum, form):
    small.write_colmap(tmp_path / "model", translations=np.full((CAMERAS, 3), np.nan))
    cli("convert", "model", "other", "--format", form)
    assert cli.json("solve", "other")["max_error"] == optimum


TRACKS = {
    "no points": lambda _, words: [],
    "no tracks": lambda _, words: words[:8],
    "short tracks": lambda _, words: words[:10],
    "indices of zero": lambda _, w: w[:8] + [v for image in w[8::2] for v in (image, "0")],
    "indices out of range": lambda _, w: w[:8] + [v for image in w[8::2] for v in (image, "99")],
    "first points dropped": lambda i, words: words if i > 2 else [],
    "last points dropped": lambda i, words: words if i < 9 else [],
}


@pytest.mark.parametrize("fault", TRACKS)
def test_tracks_come_from_the_images_if_need_be(cli, tmp_path, model, optimum, fault):
    small.edit_lines(model / "points3D.txt", TRACKS[fault])
    answer = cli.json("solve", "model", "-o", "out")
    assert answer["max_error"] == optimum
    assert "came from the keypoints in images.txt" in answer["warnings"][0]
    written = pycolmap.Reconstruction(tmp_path / "out").points3D
    assert {key: point.track.length() for key, point in written.items()} == {
        100 + j: CAMERAS for j in range(POINTS)
    }


@pytest.mark.parametrize(
    ("name", "cut"),
    [
        ("images.txt", lambda text: text[: text.rindex("\n13 ") + 1]),
        ("images.txt", lambda text: text[: text.rindex(".png") + 5]),
        ("images.txt", lambda text: text[: text.rindex(" 105 ") + 4]),
        ("images.txt", lambda text: text[:-2]),
        ("points3D.txt", lambda text: text[: text.rindex(" 12 ")]),
        ("points3D.txt", lambda text: text[: text.rindex("\n108 ")]),
    ],
)
def test_a_truncated_file_is_an_error(cli, model, name, cut):
    (model / name).write_text(cut((model / name).read_text()))
    message = cli("info", "model", status=2).stderr
    assert name in message
    assert "truncated" in message


def test_empty_rigs_and_frames_are_none(cli, model):
    for name in ("rigs.txt", "frames.txt"):
        (model / name).touch()
    assert_as_stored(cli.json("info", "model"))


@pytest.mark.parametrize("separator", [", ", ","])
@pytest.mark.parametrize("name", ["cameras.txt", "images.txt", "points3D.txt"])
def test_commas_may_separate_values(cli, model, name, separator):
    (model / name).write_text((model / name).read_text().replace(" ", separator))
    cli("convert", "model", "out")
    assert_as_stored(cli.json("info", "out"))
    assert f" {NAMES[0]}\n" in (model.parent / "out" / "images.txt").read_text()


@pytest.mark.parametrize(
    ("lens", "message"),
    [
        (
            "OPENCV 1280 720 800 800 640 360 0",
            "OPENCV has 8 parameters (fx, fy, cx, cy, k1, k2, p1",
        ),
        ("SIMPLE_RADIAL 1280 720 800 640 360 0 0", "has 4 parameters (f, cx, cy, k), but the line"),
    ],
)
def test_a_wrong_count_of_parameters_names_the_lens_model(cli, model, lens, message):
    (model / "cameras.txt").write_text(f"1 {lens}\n")
    assert message in cli("info", "model", status=2).stderr


@pytest.mark.parametrize(
    ("rotations", "translations", "flags"),
    [
        (
            small.TURNED_ABOUT @ small.ROTATIONS,
            small.TRANSLATIONS @ small.TURNED_ABOUT,
            ["--camera-axes", "opengl"],
        ),
        (small.ROTATIONS.transpose(0, 2, 1), small.CENTRES, ["--transpose-rotations"]),
        (
            small.ROTATIONS.transpose(0, 2, 1) @ small.TURNED_ABOUT,
            small.CENTRES,
            ["--transpose-rotations", "--camera-axes", "opengl"],
        ),
    ],
    ids=["opengl", "transposed", "both"],
)
@pytest.mark.parametrize("form", ["colmap-text", "pmat"])
def test_flags_mend_the_poses(cli, tmp_path, form, rotations, translations, flags):
    small.write_colmap(tmp_path / "model", rotations, translations)
    cli("convert", "model", "wrong", "--format", form)
    cli("convert", "wrong", "mended", *flags)
    assert_as_stored(cli.json("info", "mended"))


def test_bundler_files_measured_from_the_corner_need_a_principal_point(cli, tmp_path):
    small.write_bundler(tmp_path / "corner.out", PIXELS + LANDSCAPE[:, None])
    assert "--principal-point" in cli("info", "corner.out", status=2).stderr
    for flags in (["--principal-point", "640,360"], ["--image-size", "1280x720"]):
        cli("convert", "corner.out", "again.out", *flags)
        assert_as_stored(cli.json("info", "again.out", *flags))


def test_the_image_size_may_be_given(cli, tmp_path):
    small.write_bundler(tmp_path / "a.out")
    convert = ["convert", "a.out", "out", "--format", "colmap-text"]
    assert "--image-size" in cli(*convert).stderr
    assert len(set(lenses_in(tmp_path / "out"))) == 1
    assert "--image-size" not in cli(*convert, "--image-size", "1280x720").stderr
    assert lenses_in(tmp_path / "out") == [(1280, 720, 640, 360)] * CAMERAS
    assert_as_stored(cli.json("info", "out"))
    assert "observations lie outside" in cli(*convert, "--image-size", "64x48").stderr


IMAGE_HEADERS = [
    cv2.imencode(".png", np.zeros((720, 1280), np.uint8))[1].tobytes(),
    cv2.imencode(".jpg", np.zeros((1280, 720), np.uint8))[1].tobytes(),
    b"P5\n# a comment\n1000 800\n255\n",
    b"P6 1200 900 255\n",
]


@pytest.mark.parametrize(("folder", "flags"), [("images", []), ("far", ["--images", "far"])])
def test_sizes_are_read_from_the_images(cli, tmp_path, folder, flags):
    small.write_bundler(tmp_path / "a.out")
    (tmp_path / folder / "rgb").mkdir(parents=True)
    for name, header in zip(NAMES, IMAGE_HEADERS, strict=True):
        (tmp_path / folder / name).write_bytes(header)
    cli("convert", "a.out", "out", "--format", "colmap-text", *flags)
    sizes = [(1280, 720), (720, 1280), (1000, 800), (1200, 900)]
    assert lenses_in(tmp_path / "out") == [(w, h, w / 2, h / 2) for w, h in sizes]


@pytest.mark.parametrize(
    "flags", ["--principal-points points.csv", "--principal-point 640,360", "--image-size 1280x720"]
)
def test_each_image_has_its_own_principal_point(cli, tmp_path, flags):
    points = np.array([[640, 360], [360, 640]] * 2)
    small.write_nvm(tmp_path / "a.nvm", points)
    rows = [f"{name},{y},{x}\n" for name, (x, y) in zip(NAMES, points, strict=True)]
    (tmp_path / "points.csv").write_text("image,cy,cx\n" + "".join(rows))
    cli("convert", "a.nvm", "out", "--format", "colmap-text", *flags.split())
    assert lenses_in(tmp_path / "out") == [(2 * x, 2 * y, x, y) for x, y in points]
    assert_as_stored(cli.json("info", "out"))


def test_the_oldest_exact_lens_model_is_written(cli, tmp_path, model):
    (model / "cameras.txt").write_text("1 SIMPLE_FISHEYE 1280 720 800 640 360\n")
    cli("convert", "model", "a.json")
    cli("convert", "a.json", "out", "--format", "colmap-text")
    assert pycolmap.Reconstruction(tmp_path / "out").cameras[1].model.name == "OPENCV_FISHEYE"
    before, after = (cli.json("info", name)["max_error"] for name in ("model", "out"))
    assert after == pytest.approx(before)
