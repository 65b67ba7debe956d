"""The options for reading, and that a model read with them pickles whole."""

import copy

import numpy as np
import pytest

import linf


@pytest.fixture
def model(cli, tmp_path):
    cli("generate", "model", "--format", "colmap-text", "--cameras", 4, "--points", 60)
    return linf.read_model(tmp_path / "model")


def written(model, folder):
    notes = linf.write_model(folder, model, format="colmap-text")
    return notes, [path.read_bytes() for path in sorted(folder.iterdir())]


@pytest.mark.parametrize("mending", [{"camera_axes": "opengl"}, {"transpose_rotations": True}])
def test_mending_twice_restores_the_rotations(model, tmp_path, mending):
    once = linf.read_model(tmp_path / "model", **mending)
    assert once.scene.cameras != pytest.approx(model.scene.cameras)
    linf.write_model(tmp_path / "once", once)
    twice = linf.read_model(tmp_path / "once", **mending)
    assert twice.scene.cameras == pytest.approx(model.scene.cameras, abs=1e-8)


def test_a_pose_file_needs_no_convention_and_no_row_for_every_image(model, tmp_path):
    poses = tmp_path / "poses.txt"
    poses.write_text("".join(f"{name} 1 0 0 0 0 0 0\n" for name in model.image_names[1:]))
    turned = linf.replace_rotations(poses, None, model, camera_axes="opengl")
    assert turned.scene.cameras[1:, 2, :3] == pytest.approx(np.tile([0, 0, -1], (3, 1)))
    assert 0 not in turned.scene.camera_indices
    assert model.image_names[0] in turned.warnings[-1]
    linf.write_model(tmp_path / "out", turned)
    assert linf.read_model(tmp_path / "out").image_names == model.image_names[1:]


@pytest.mark.parametrize("given", ["principal_points", "image_size", "image_folder"])
def test_sizes_and_principal_points_survive_a_pickle(tmp_path, given):
    sizes = [(1280, 720), (720, 1280) if given == "image_size" else (800, 900)]
    centres = np.array(sizes) / 2
    (tmp_path / "corner.nvm").write_text(
        "NVM_V3\n2\na.pgm 500 1 0 0 0 0 0 0 0.01 0\nb.pgm 500 1 0 0 0 1 0 0 0.01 0\n1\n"
        "0 0 5 9 9 9 2 0 0 {} {} 1 0 {} {}\n0\n".format(*centres[0], *(centres[1] - [100, 0]))
    )
    table, images = tmp_path / "table.txt", tmp_path / "photographs"
    table.write_text("a.pgm {} {}\nb.pgm {} {}\n".format(*centres.flat))
    images.mkdir()
    for name, (width, height) in zip("ab", sizes, strict=True):
        (images / f"{name}.pgm").write_text(f"P5 {width} {height} 255\n")
    options = {"principal_points": table, "image_size": sizes[0], "image_folder": images}

    model = linf.read_model(tmp_path / "corner.nvm", **{given: options[given]})
    assert model.scene.cameras[:, :2, 2] == pytest.approx(centres)
    if given != "principal_points":
        assert [model.image_size(image) for image in (0, 1)] == sizes
    table.unlink()
    assert written(copy.deepcopy(model), tmp_path / "copy") == written(model, tmp_path / "own")


@pytest.mark.usefixtures("model")
def test_bad_options_for_reading_are_named(tmp_path):
    with pytest.raises(linf.Error, match="image_size must be 2 numbers"):
        linf.read_model(tmp_path / "model", image_size=1280)
    with pytest.raises(linf.Error, match="opengl"):
        linf.read_model(tmp_path / "model", camera_axes="blender")
