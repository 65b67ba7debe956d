"""The Python package: arrays, options, results, threads and files."""

import _thread
import copy
import dataclasses
import doctest
import inspect
import pickle
import re
import signal
import sys
import threading
import typing

import numpy as np
import pycolmap
import pytest
import scipy.sparse

import linf


@pytest.fixture(scope="module")
def scene():
    return linf.generate_scene(cameras=6, points=80, seed=2).scene


@pytest.fixture(scope="module")
def solved(scene):
    return linf.solve_known_rotations(scene)


@pytest.fixture(scope="module")
def large():
    return linf.generate_scene(cameras=50, points=20000).scene


def test_the_result_has_the_error_that_numpy_recomputes(scene, solved):
    out = solved.scene
    points = np.column_stack([out.points, np.ones(len(out.points))])[out.point_indices]
    image = np.einsum("kij,kj->ki", out.cameras[out.camera_indices], points)
    errors = np.linalg.norm(image[:, :2] / image[:, 2:] - scene.pixels, axis=1)
    assert solved.status == "optimal"
    assert solved.max_error == pytest.approx(errors.max())
    assert linf.reprojection_errors(out) == pytest.approx(errors, abs=1e-9)
    assert errors[solved.support[0]] == pytest.approx(solved.max_error, abs=0.01)
    assert linf.verify(scene, solved.certificate)
    assert not linf.verify(scene, dataclasses.replace(solved.certificate, lower_bound=100))


def test_python_and_the_program_agree(cli, tmp_path, scene, solved):
    linf.write_model(tmp_path / "in.pmat", scene)
    answer = cli.json("solve", "in.pmat", "-o", "out.pmat", "--certificate", "theirs")
    solved.write(tmp_path / "ours.pmat")
    linf.write_certificate(tmp_path / "ours", solved.certificate)
    assert (answer["max_error"], answer["lower_bound"]) == (solved.max_error, solved.lower_bound)
    assert (tmp_path / "ours.pmat").read_bytes() == (tmp_path / "out.pmat").read_bytes()
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    assert linf.verify(scene, linf.read_certificate(tmp_path / "theirs"))
    assert cli("--version").stdout.split()[1] == linf.__version__


@pytest.mark.parametrize(
    "disguise",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda array: np.repeat(array, 2, axis=0)[::2],
        lambda array: array.astype(">f8"),
        lambda array: array.astype(np.float32),
        lambda array: array.astype(np.longdouble),
        lambda array: np.broadcast_to(array, array.shape),
    ],
)
def test_arrays_may_have_any_layout_or_type(scene, disguise):
    copied = linf.Scene(**{name: disguise(array) for name, array in vars(scene).items()})
    for name, array in vars(scene).items():
        assert getattr(copied, name).dtype == array.dtype
        assert getattr(copied, name) == pytest.approx(array, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "kind", "cause"),
    [
        ({"pixels": np.zeros((480, 3))}, linf.Error, "scene.pixels must be n x 2, not 480 x 3"),
        ({"pixels": np.full((480, 2), np.nan)}, linf.Error, "not finite"),
        ({"pixels": np.zeros((480, 2), complex)}, TypeError, "scene.pixels must hold real"),
        ({"pixels": [[1, 2], [3]]}, linf.Error, "scene.pixels is not a rectangular"),
        ({"cameras": np.zeros((6, 4, 4))}, linf.Error, "scene.cameras must be a stack"),
        ({"cameras": np.zeros((6, 3, 4))}, linf.Error, "singular"),
        ({"point_indices": [0]}, linf.Error, "1 point_indices, not 480"),
        ({"point_indices": np.full(480, 0.5)}, linf.Error, "not a whole number"),
        ({"point_indices": np.full(480, 2**32)}, linf.Error, "not a whole number"),
        ({"camera_indices": np.full(480, -1)}, linf.Error, "count from 0"),
        ({"camera_indices": np.full(480, 6)}, linf.Error, "only 6"),
        ({"camera_indices": np.ones(480, bool)}, TypeError, "not bool"),
    ],
)
def test_a_bad_array_is_named(scene, change, kind, cause):
    with pytest.raises(kind, match=cause):
        dataclasses.replace(scene, **change)


def test_keywords_override_options_and_unknown_ones_are_rejected(scene):
    result = linf.solve_known_rotations(
        scene, linf.Options(norm="l1", algorithm="gugat"), norm="box"
    )
    assert (result.norm, result.algorithm) == ("box", "gugat")
    with pytest.raises(TypeError, match="unknown option 'tolerence'; choose from .*tolerance"):
        linf.solve_known_rotations(scene, tolerence=1)
    with pytest.raises(AttributeError):
        linf.Options().tolerence = 1
    with pytest.raises(linf.Error, match="choose from l2, l1, box"):
        linf.solve_known_rotations(scene, norm="l3")
    with pytest.raises(ValueError, match="tolerance must be"):
        linf.Options(tolerance=0).validate()


def test_names_and_defaults_are_the_librarys():
    defaults = linf._core.call("options", {}, None)
    assert dataclasses.asdict(linf.Options()) == {**defaults, "progress": None}
    assert list(typing.get_args(linf.Algorithm)) == linf.all_algorithms()
    assert linf.SearchOptions.paper().start == 50


@pytest.mark.parametrize("command", ["reconstruct", "adjust", "average-rotations"])
def test_keywords_have_the_defaults_and_the_help_of_the_flags(cli, command):
    function = getattr(linf, command.replace("-", "_"))
    keywords = inspect.signature(function).parameters
    flags = re.findall(
        r"^  --([\w-]+) \S+\s+(.*(?:\n {4,}.*)*)", cli(command, "--help").stdout, re.M
    )
    compared = 0
    for flag, text in flags:
        keyword = keywords.get(flag.replace("-", "_"))
        described = re.fullmatch(r"(.*) \[(\S+)\]", " ".join(text.split()))
        if keyword and described:
            assert described[1] in " ".join(function.__doc__.split())
            default = {"yes": "True", "no": "False"}.get(described[2], described[2])
            assert str(keyword.default) == default
            compared += 1
    assert compared >= 2
    with pytest.raises(TypeError, match="unknown option 'thread'; choose from .*threads"):
        function("missing", thread=1)


def test_every_seed_is_exact():
    seeds = [2**53, 2**53 + 1, 2**64 - 1, np.uint64(2**64 - 2)]
    firsts = {linf.generate_scene(points=20, seed=seed).scene.pixels[0, 0] for seed in seeds}
    assert len(firsts) == len(seeds)


def test_everything_public_is_documented():
    for name in linf.__all__:
        item = getattr(linf, name)
        if inspect.isfunction(item) or inspect.isclass(item):
            assert item.__doc__, name
            assert not item.__doc__.startswith(f"{name}("), name
    assert doctest.testmod(linf) == (0, 5)


def test_results_print_briefly(scene, solved):
    assert repr(scene) == "Scene(6 cameras, 80 points, 480 observations)"
    rows = dict(line.split()[:2] for line in repr(solved).splitlines()[1:])
    assert float(rows["lower_bound"]) <= solved.lower_bound
    assert float(rows["max_error"]) >= solved.max_error
    assert len(repr(solved)) < 1000


def test_scenes_options_and_results_pickle(scene, solved):
    options = linf.Options(norm="l1", search=linf.SearchOptions.paper())
    same_scene, same_options, same = pickle.loads(pickle.dumps((scene, options, solved)))
    assert same_options == options
    assert repr(same) == repr(solved)
    assert (same.scene.points == solved.scene.points).all()
    assert linf.verify(same_scene, same.certificate)
    assert pickle.loads(pickle.dumps(linf.Error("why"))).args == ("why",)


@pytest.mark.parametrize(
    "name", ["drone", "kermit.out", "maupertuis.json", "sceaux-uncentred.nvm", "house"]
)
def test_a_pickled_model_loses_nothing(data_dir, tmp_path, name):
    principal_point = (1416, 1064) if "uncentred" in name else None
    model = linf.read_model(data_dir / name, principal_point=principal_point)
    written = []
    for folder, version in (("original", model), ("pickled", copy.deepcopy(model))):
        linf.write_model(tmp_path / folder / "model", version)
        paths = sorted(path for path in (tmp_path / folder).rglob("*") if path.is_file())
        written.append([path.read_bytes() for path in paths])
    assert written[0] == written[1] != []


def test_progress_sees_a_true_bracket_and_can_cancel(scene, solved):
    states = []
    result = linf.solve_known_rotations(scene, progress=states.append)
    assert result.status == "optimal"
    assert all(s.lower_bound <= solved.max_error for s in states)
    assert all(s.max_error >= solved.lower_bound for s in states)
    assert states
    assert linf.solve_known_rotations(scene, progress=lambda _: False).status == "cancelled"
    with pytest.raises(ZeroDivisionError):
        linf.solve_known_rotations(scene, progress=lambda _: 1 / 0)


def test_another_thread_runs_during_a_solve_and_ctrl_c_stops_it(large):
    main = threading.get_ident()

    def press_ctrl_c():
        # The main thread shows this frame at rest only while it is in the library without the lock.
        sightings = 0
        while sightings < 3 and not over.wait(0.005):
            frame = sys._current_frames()[main]
            solving = frame.f_code.co_name == "call" and frame.f_back.f_code.co_name == "run"
            sightings = sightings + 1 if solving else 0
        if sightings == 3:
            _thread.interrupt_main()

    over = threading.Event()
    thread = threading.Thread(target=press_ctrl_c)
    inherited = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # A background job has none.
    thread.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            linf.solve_known_rotations(large, algorithm="bisection")
    finally:
        over.set()
        thread.join()
        signal.signal(signal.SIGINT, inherited)


def test_a_reconstruction_goes_in_and_comes_back(data_dir):
    before = pycolmap.Reconstruction(data_dir / "drone")
    result = pickle.loads(pickle.dumps(linf.solve_known_rotations(before, outliers=3)))
    after = result.reconstruction
    images = [after.images[key] for key in sorted(after.images)]
    assert [image.name for image in images] == result.model.image_names
    centres = np.array([image.projection_center() for image in images])
    assert centres == pytest.approx(result.scene.centres, abs=1e-9)
    assert 0 < len(result.removed) <= 8025 - after.compute_num_observations()
    assert before.compute_num_observations() == 8025


def test_known_positions_are_kept(scene):
    box = linf.CentreBox(2, scene.centres[2] + 0.002, scene.centres[2] + 0.003)
    known = linf.KnownPositions(fixed_cameras=[0, 1], centre_boxes=[box])
    result = linf.solve_known_rotations(scene, known=known)
    assert result.scene.centres[:2] == pytest.approx(scene.centres[:2], abs=1e-12)
    assert result.scene.centres[2] == pytest.approx(scene.centres[2] + 0.0025, abs=5.01e-4)
    assert list(result.certificate.known.fixed_cameras) == [0, 1]
    assert linf.verify(scene, result.certificate)


def test_exact_data_gives_back_the_truth_in_every_problem():
    truth = linf.generate_scene(cameras=5, points=40, observations=200, noise=0).scene
    close = {"tolerance": 1e-6}
    blank = dataclasses.replace(truth, points=None)
    triangulated = linf.triangulate(blank, **close)
    assert triangulated.scene.points == pytest.approx(truth.points, abs=1e-5)
    assert (triangulated.points.status == "optimal").all()

    seen = truth.camera_indices == 0
    points, pixels = truth.points[truth.point_indices[seen]], truth.pixels[seen]
    camera = linf.resect(points, pixels, **close).camera
    assert camera / camera[2, 3] == pytest.approx(
        truth.cameras[0] / truth.cameras[0, 2, 3], abs=1e-3
    )
    placed = linf.resect_position(truth.cameras[0, :, :3], points, pixels, **close)
    assert placed.camera == pytest.approx(truth.cameras[0], abs=1e-3)
    assert [c.status for c in linf.resect_scene(truth, "position").cameras] == ["optimal"] * 5

    shift = linf.fit_homography(pixels, 2 * pixels + [3, 4], **close).second_from_first
    assert shift == pytest.approx(np.array([[2, 0, 3], [0, 2, 4], [0, 0, 1]]), abs=1e-4)
    plane = linf.solve_reference_plane(blank, image_from_reference=-truth.cameras[:, :, :3])
    assert linf.reprojection_errors(plane.scene).max() <= 1e-3

    pairs = np.transpose(np.triu_indices(5, 1))
    baselines = np.diff(truth.points[pairs], axis=1)[:, 0]
    centres = linf.solve_motion(linf.Directions(pairs, baselines), **close).centres
    found = np.diff(centres[pairs], axis=1)[:, 0]
    assert found / np.linalg.norm(found) == pytest.approx(
        baselines / np.linalg.norm(baselines), abs=1e-5
    )


@pytest.mark.parametrize("store", [np.array, scipy.sparse.csr_array, scipy.sparse.csc_matrix])
def test_the_general_program_takes_dense_and_sparse_matrices(store):
    # max(|x - 1|, |x - 4| / 2) is least at x = 2. With x <= 1.5 it is 1.25.
    free = linf.FractionalProgram(
        numerator_u=linf.AffineRows(store([[1.0], [1.0]]), [-1, -4]),
        denominator=linf.AffineRows(store([[0.0], [0.0]]), [1, 2]),
    )
    held = dataclasses.replace(free, constraint_matrix=store([[1.0]]), constraint_bound=[1.5])
    for program, x, optimum in ((free, 2, 1), (held, 1.5, 1.25)):
        result = linf.solve_fractional(program)
        assert result.lower_bound <= optimum <= result.max_error <= optimum + 1e-3
        assert result.x == pytest.approx([x], abs=3e-3)
    parametric = linf.solve_parametric(free, 0)
    assert parametric.w == pytest.approx(1.5, abs=1e-3)
    assert parametric.lambda_ == pytest.approx([0.5, 0.5], abs=1e-2)
    assert linf.solve_feasibility(free, 0.9).status == "infeasible"


def test_tables_are_read(tmp_path, scene):
    table = tmp_path / "table.txt"
    table.write_text("1 2 3 4\n5 6 7 8\n")
    assert linf.read_matches(table).second.tolist() == [[3, 4], [7, 8]]
    table.write_text("0 2 0 0 5\n")
    directions = linf.read_directions(table)
    assert (directions.pairs.tolist(), directions.cameras) == ([[0, 2]], 3)
    model = linf.Model(scene, image_names=list("abcdef"))
    table.write_text("b 1 2 3 0.5\nz 0 0 0 1\n")
    with pytest.warns(UserWarning):
        (box,) = linf.read_centre_boxes(table, model)
    assert (box.camera, list(box.max)) == (1, [1.5, 2.5, 3.5])
    table.write_text("".join(f"{name} 1 0 0 0\n" for name in "abcdef"))
    turned = linf.replace_rotations(table, "cam-from-world-wxyz", model).scene
    assert turned.cameras[:, 2, :3] == pytest.approx(np.tile([0, 0, 1], (6, 1)))
    with pytest.raises(linf.Error, match="missing.txt"):
        linf.read_model(tmp_path / "missing.txt")
