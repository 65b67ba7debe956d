"""Lenses and COLMAP models against pycolmap, and limits under a cap."""

import bz2
import re
import resource
import subprocess

import numpy as np
import pytest

pycolmap = pytest.importorskip("pycolmap")

LENSES = [name for name in pycolmap.CameraModelId.__members__ if name != "INVALID"]


def is_wide(lens):
    return "FISHEYE" in lens or lens in ("EUCM", "EQUIRECTANGULAR")


def make_camera(lens, rng):
    camera = pycolmap.Camera.create_from_model_name(1, lens, 500.0, 1600, 1000)
    parameters = np.array(camera.params)
    extra = camera.extra_params_idxs()
    if lens != "EQUIRECTANGULAR":
        parameters[camera.focal_length_idxs()[-1]] = 520
        parameters[extra] = rng.uniform(0.005, 0.02, len(extra)) * rng.choice([-1, 1], len(extra))
    if lens in ("FOV", "EUCM"):
        parameters[extra] = [0.6, 1.1][: len(extra)]
    camera.params = parameters
    return camera


def write_one_view(folder, camera, point, pixel):
    """A text model of one camera at the origin, and one point."""
    folder.mkdir(exist_ok=True)
    parameters, position, keypoint = (
        " ".join(map(repr, map(float, values))) for values in (camera.params, point, pixel)
    )
    (folder / "cameras.txt").write_text(f"1 {camera.model.name} 1600 1000 {parameters}\n")
    (folder / "images.txt").write_text(f"1 1 0 0 0 0 0 0 1 a.jpg\n{keypoint} 1\n")
    (folder / "points3D.txt").write_text(f"1 {position} 0 0 0 -1 1 0\n")


@pytest.mark.parametrize("lens", LENSES)
def test_projection_and_its_inverse_match_pycolmap(cli, tmp_path, lens):
    rng = np.random.default_rng(1)
    camera = make_camera(lens, rng)
    for _ in range(8):
        seen = np.append(rng.uniform(-0.7, 0.7, 2), 1)
        point = 3 * (seen + np.append(rng.uniform(-0.01, 0.01, 2), 0))
        pixel = camera.img_from_cam(seen)
        write_one_view(tmp_path / "model", camera, point, pixel)
        info = cli.json("info", "model")

        if is_wide(lens):
            focal = 1600 / (2 * np.pi) if lens == "EQUIRECTANGULAR" else camera.mean_focal_length()
            error = focal * np.linalg.norm(np.cross(seen, point)) / (seen @ point)
        else:
            error = np.linalg.norm(camera.calibration_matrix() @ (point / point[2] - seen))
        assert info["max_error"] == pytest.approx(error, abs=1e-8)
        if "PINHOLE" not in lens:
            raw = np.linalg.norm(camera.img_from_cam(point) - pixel)
            assert info["max_raw_error"] == pytest.approx(raw, abs=1e-8)

    cli("convert", "model", "binary", "--format", "colmap-binary")
    written = pycolmap.Reconstruction(tmp_path / "binary").cameras[1]
    assert written.model == camera.model
    assert list(written.params) == list(camera.params)


@pytest.fixture
def rig_model(tmp_path):
    options = pycolmap.SyntheticDatasetOptions(
        num_rigs=2, num_cameras_per_rig=3, num_frames_per_rig=3, num_points3D=40
    )
    pycolmap.set_random_seed(1)
    model = pycolmap.synthesize_dataset(options)
    pycolmap.synthesize_noise(pycolmap.SyntheticNoiseOptions(point2D_stddev=0.5), model)
    model.update_point_3d_errors()
    (tmp_path / "rigs").mkdir()
    model.write(tmp_path / "rigs")
    return model


def as_text(folder):
    """The records of a model as pycolmap itself prints them, in a fixed order and without -0."""
    printed = folder.with_name(folder.name + "-printed")
    printed.mkdir()
    pycolmap.Reconstruction(folder).write_text(printed)
    texts = {file.name: re.sub(r" -0(?=\s)", " 0", file.read_text()) for file in printed.iterdir()}
    return {name: sorted(text.splitlines()) for name, text in texts.items()}


@pytest.mark.usefixtures("rig_model")
def test_pycolmap_sees_no_change_after_text_and_binary(cli, tmp_path):
    cli("convert", "rigs", "text", "--format", "colmap-text")
    cli("convert", "text", "binary", "--format", "colmap-binary")
    original = as_text(tmp_path / "rigs")
    assert as_text(tmp_path / "text") == original
    assert as_text(tmp_path / "binary") == original


def test_rig_poses_match_pycolmap(cli, tmp_path, rig_model):
    assert cli.json("info", "rigs")["rig_links"] == 12
    cli("convert", "rigs", "rigs.pmat")
    matrices = np.loadtxt(tmp_path / "rigs.pmat", skiprows=1, max_rows=18).reshape(-1, 3, 4)
    for matrix, (_, image) in zip(matrices, sorted(rig_model.images.items()), strict=True):
        expected = image.camera.calibration_matrix() @ image.cam_from_world().matrix()
        np.testing.assert_allclose(matrix, expected, atol=1e-9)


@pytest.mark.parametrize("form", ["colmap-text", "colmap-binary"])
def test_point_errors_are_those_pycolmap_computes(cli, tmp_path, form):
    cli("generate", "scene.bal")
    cli("convert", "scene.bal", "model", "--format", form)
    model = pycolmap.Reconstruction(tmp_path / "model")
    stored = [point.error for point in model.points3D.values()]
    model.update_point_3d_errors()
    assert min(stored) > 0
    np.testing.assert_allclose(stored, [p.error for p in model.points3D.values()], atol=1e-9)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (bz2.compress(b" " * 2**20) * 20_000, "expands past"),
        (b"500000000 500000000 500000000\n", "too short"),
        (b'{"a":' + b"[" * 10**7, "nested past"),
    ],
    ids=["bomb", "counts", "nesting"],
)
def test_input_past_a_limit_is_refused_under_a_cap(cli, tmp_path, contents, cause):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    if b"__asan_init" in cli.path.read_bytes():
        pytest.skip("the address sanitizer cannot run under a cap on memory")
    (tmp_path / "input").write_bytes(contents)
    run = subprocess.run(
        [cli.path, "info", tmp_path / "input"],
        preexec_fn=cap,
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 2
    assert cause in run.stderr
