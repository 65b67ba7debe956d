"""Bundle adjustment, against Ceres and against the truth."""

import numpy as np
import pycolmap
import pytest
from adjustment import ceres_cost
from truths import Poses

import linf


def shaken(model, amount=0.02):
    random = np.random.default_rng(0)
    model.scene.points = model.scene.points + random.normal(0, amount, model.scene.points.shape)
    model.scene.cameras[:, :, 3] += model.scene.cameras[:, :, :3] @ random.normal(0, amount, 3)
    return model


@pytest.mark.parametrize(
    "name", ["problem-49-7776-pre.txt.bz2", "problem-21-11315-pre.txt.bz2", "sceaux", "drone"]
)
def test_the_cost_is_that_of_ceres(cli, data_dir, name):
    cli("convert", data_dir / name, "in", "--format", "colmap-binary")
    answer = cli.json("adjust", data_dir / name, "-o", "out", "--format", "colmap-binary")
    assert answer["cost"] <= 1.001 * ceres_cost(pycolmap.Reconstruction(cli.folder / "in"))
    assert answer["cost"] == pytest.approx(
        ceres_cost(pycolmap.Reconstruction(cli.folder / "out"), steps=0), rel=1e-6
    )


@pytest.mark.parametrize("name", ["kermit.out", "visualsfm-28.nvm", "maupertuis.json", "video"])
def test_any_format_is_written_back_at_its_minimum(cli, data_dir, name):
    first = cli.json("adjust", data_dir / name, "-o", name, "--report", "report.html")
    assert first["cost"] <= first["initial_cost"]
    assert cli.json("adjust", name)["initial_cost"] == pytest.approx(first["cost"], rel=1e-6)


@pytest.mark.parametrize("name", ["house", "dinosaur-319.pmat", "corridor.pmat"])
def test_bare_matrices_may_be_skewed_or_mirrored(cli, data_dir, name):
    before = linf.reprojection_errors(linf.read_model(data_dir / name).scene)
    answer = cli.json("adjust", data_dir / name, "-o", "out.pmat")
    after = linf.reprojection_errors(linf.read_model(cli.folder / "out.pmat").scene)
    # The dinosaur's images are sheared by 3%.
    slack = 0.03 if any("skewed" in warning for warning in answer["warnings"]) else 1e-4
    assert answer["initial_cost"] == pytest.approx(before @ before / 2, rel=slack)
    assert answer["cost"] == pytest.approx(after @ after / 2, rel=slack)
    assert after @ after <= before @ before * (1 + 1e-9)


def test_a_robust_loss_withstands_outliers():
    model = linf.generate_database(outlier_fraction=0.05, min_track_length=4).truth
    truth = Poses.of(model)
    errors = [
        Poses.of(linf.adjust(shaken(model), loss_scale=scale).model).shape_error(truth)
        for scale in (1, None)
    ]
    assert errors[0] < 0.006 < errors[1] / 5


def test_what_is_held_keeps_its_bits():
    model = shaken(linf.generate_database().truth)
    cameras, points = model.scene.cameras, model.scene.points

    def adjusted(**held):
        result = linf.adjust(model, refine_focal_length=False, **held)
        assert result.cost < result.initial_cost
        return result.model.scene

    assert np.array_equal(adjusted(refine_points=False).points, points)
    assert np.array_equal(adjusted(refine_rotations=False).cameras[:, :, :3], cameras[:, :, :3])
    assert adjusted(refine_centres=False).centres == pytest.approx(model.scene.centres, abs=1e-12)
    kept = np.isclose(adjusted(fixed_cameras=[2, 7]).cameras, cameras, rtol=1e-14).all(axis=(1, 2))
    assert list(np.flatnonzero(kept)) == [2, 7]


def test_the_same_bytes_at_any_thread_count():
    model = shaken(linf.generate_database(layout="collection", cameras=60, points=8000).truth)
    one, two = (linf.adjust(model, threads=threads).model.scene for threads in (1, 2))
    assert np.array_equal(one.cameras, two.cameras)
    assert np.array_equal(one.points, two.points)


def test_a_model_without_positions_is_sent_to_solve():
    model = linf.generate_database().truth
    model.scene.points[5] = np.nan
    with pytest.raises(linf.Error, match=r"point .*6 has no position.*linf solve"):
        linf.adjust(model)
