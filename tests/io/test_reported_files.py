"""The files under faults/ in the data folder that concern reading, each with its right value."""

import pytest

pycolmap = pytest.importorskip("pycolmap")


@pytest.fixture(autouse=True)
def faults(tmp_path, data_dir):
    if not (data_dir / "faults").is_dir():
        pytest.skip("the data folder has no faults/")
    for folder in (data_dir / "faults").iterdir():
        (tmp_path / folder.name).symlink_to(folder)


@pytest.mark.parametrize(
    "arguments",
    [
        "small-refusals/infinite_translation",
        "small-refusals/commas",
        *(
            f"tracks-only-in-images/{name}"
            for name in (
                "good",
                "empty_points3D",
                "empty_tracks",
                "index_zero",
                "index_out_of_range",
            )
        ),
        *(
            f"pose-files-refused/model --rotations pose-files-refused/{name}.txt"
            for name in ("tum", "kitti", "hloc")
        ),
    ],
)
def test_one_scene_in_many_forms(cli, arguments):
    assert cli.json("solve", *arguments.split())["max_error"] == pytest.approx(0.4379, abs=1e-3)


def test_keyframes_are_solved_and_the_rest_named(cli):
    flags = "--rotations pose-files-refused/keyframes.txt --rotation-convention cam-from-world-wxyz"
    answer = cli.json("solve", "pose-files-refused/model", *flags.split())
    assert answer["status"] == "optimal"
    assert "rgb/100.25.png" in answer["warnings"][0]


@pytest.mark.parametrize(
    "name",
    [
        "colmap-dropped-points/model",
        "colmap-empty-rigs/model",
        "raw-tracks/after-rotation-averaging",
    ],
)
def test_what_colmap_opens_has_as_many_observations(cli, tmp_path, name):
    expected = pycolmap.Reconstruction(tmp_path / name).compute_num_observations()
    assert cli.json("info", name)["observations"] == expected


BOXES = "headers-ignored/s.nvm --centre-boxes headers-ignored/"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("small-refusals/short_lens", "FULL_OPENCV has 12 parameters"),
        ("small-refusals/extra_lens_parameter", "SIMPLE_RADIAL has 4 parameters"),
        ("openmvg-bundler/bundle.rd.out", "--principal-point"),
        (BOXES + "latlon.csv", "Latitude and longitude are degrees"),
        (BOXES + "opk.csv", "no column for half_width"),
        (
            "headers-ignored/s.nvm --rotations headers-ignored/xyzw.csv"
            " --rotation-convention cam-from-world-wxyz",
            "contradicts",
        ),
    ],
)
def test_refusals_name_the_cause(cli, arguments, cause):
    assert cause in cli("solve", *arguments.split(), status=2).stderr


@pytest.mark.parametrize("name", ["good.csv", "yxz.csv"])
def test_boxes_follow_their_header(cli, name):
    assert cli.json("solve", *(BOXES + name).split())["max_error"] == pytest.approx(0.73, abs=5e-3)


def test_openmvgs_bundler_export_equals_the_centred_file(cli):
    corner = cli.json("solve", "openmvg-bundler/bundle.rd.out", "--principal-point", "512,384")
    centred = cli.json("solve", "openmvg-bundler/centred.out")
    assert corner["max_error"] == pytest.approx(centred["max_error"], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "sizes"), [("scene.out", {(1280, 720)}), ("mixed.nvm", {(1280, 720), (720, 1280)})]
)
def test_the_true_image_sizes_are_written(cli, tmp_path, name, sizes):
    flags = ["--image-size", "1280x720", "--format", "colmap-text"]
    assert cli.json("solve", f"image-size-guessed/{name}", "-o", "out", *flags)["max_error"] < 2
    cameras = pycolmap.Reconstruction(tmp_path / "out").cameras.values()
    assert {(camera.width, camera.height) for camera in cameras} == sizes


def test_a_plain_fisheye_is_written_for_old_versions_of_colmap(cli, tmp_path):
    cli("convert", "simple-fisheye/sfm_data.json", "out", "--format", "colmap-text")
    cameras = pycolmap.Reconstruction(tmp_path / "out").cameras.values()
    assert {camera.model.name for camera in cameras} == {"OPENCV_FISHEYE"}
