"""Rotation averaging, against reference optima and planted solutions."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import linf

OPTIMA = {
    "smallGrid3D.g2o.gz": 38.7980858,
    "parking-garage.g2o.gz": 0.00258367795,
    "sphere2500.g2o.gz": 8.86571523,
    "torus3D.g2o.gz": 60.9419314,
    "ellis-edges.txt.gz": 6258.24996,
}


def rotations_in(rows):
    return Rotation.from_quat(np.roll(rows[:, -4:], -1, axis=1))


def chordal_cost(graph, rotations):
    first, second = np.asarray(graph.pairs).T
    return ((rotations[second] - graph.rotations @ rotations[first]) ** 2).sum()


def planted(seed, degrees, cameras=30, edges=120, wrong=0):
    random = np.random.default_rng(seed)
    truth = Rotation.random(cameras, random)
    first = np.concatenate([np.arange(cameras), random.integers(0, cameras, edges - cameras)])
    second = (
        first
        + np.concatenate([[1] * cameras, random.integers(1, cameras, edges - cameras)]).astype(int)
    ) % cameras
    noise = random.normal(0, np.radians(degrees), (edges, 3))
    noise[edges - wrong :] = random.uniform(0.2, 1.5, (wrong, 3)) * random.choice(
        [-1, 1], (wrong, 3)
    )
    measured = Rotation.from_rotvec(noise) * truth[second] * truth[first].inv()
    return linf.RotationGraph(np.column_stack([first, second]), measured.as_matrix()), truth


def degrees_from(found, truth):
    offsets = found.inv() * truth
    gauge = offsets.mean()
    for _ in range(20):
        gauge = offsets.mean(1 / (1e-3 + (offsets * gauge.inv()).magnitude()))
    return np.degrees((offsets * gauge.inv()).magnitude())


@pytest.mark.parametrize("name", OPTIMA)
def test_the_reference_optima_are_reached_and_proved(cli, data_dir, name):
    path = data_dir / "rotations" / name
    answer = cli.json(
        "average-rotations",
        path,
        "-o",
        "out.txt",
        "--certificate",
        "proof",
        "--report",
        "report.html",
    )
    assert 0.999 * OPTIMA[name] <= answer["lower_bound"] <= OPTIMA[name]
    written = rotations_in(np.loadtxt(cli.folder / "out.txt")).as_matrix()
    assert chordal_cost(linf.read_rotation_graph(path), written) == pytest.approx(
        OPTIMA[name], rel=1e-5
    )
    assert cli.json("verify", path, "proof")["lower_bound"] >= answer["lower_bound"]


@pytest.mark.parametrize("degrees", [2, 5, 10])
def test_ellis_island(cli, data_dir, degrees):
    cli(
        "average-rotations",
        data_dir / "rotations/ellis-edges.txt.gz",
        "-o",
        "out.txt",
        "--outliers",
        degrees,
    )
    found, reference = (
        np.loadtxt(cli.folder / "out.txt"),
        np.loadtxt(data_dir / "rotations/ellis-reference.txt"),
    )
    _, ours, theirs = np.intersect1d(found[:, 0], reference[:, 0], return_indices=True)
    assert len(ours) >= 0.98 * len(reference)
    # pycolmap 4.2.1 gives 0.562 degrees, and pytheia 0.571.
    assert (
        np.median(degrees_from(rotations_in(found[ours]), rotations_in(reference[theirs]))) <= 0.562
    )


@pytest.mark.parametrize("degrees", [0, 1, 20, 80])
@pytest.mark.parametrize("seed", range(5))
def test_no_bound_exceeds_a_cost(seed, degrees):
    graph, truth = planted(seed, degrees, edges=30 + 25 * seed)
    result = linf.average_rotations(graph)
    assert result.cost == pytest.approx(chordal_cost(graph, result.rotations), abs=1e-12)
    assert result.lower_bound <= result.cost <= chordal_cost(graph, truth.as_matrix()) + 1e-12
    assert linf.verify_rotations(graph, result.certificate)
    if degrees <= 1:
        assert result.status == "optimal"


def test_a_forged_certificate_fails():
    graph, _ = planted(0, 5)
    honest = linf.average_rotations(graph).certificate
    raised = np.reshape(honest.rotation_duals, (-1, 6)) + np.array([1, 0, 0, 1, 0, 1]) * 0.01
    forged = dataclasses.replace(honest, lower_bound=1.01 * honest.lower_bound)
    assert not linf.verify_rotations(graph, forged)
    assert not linf.verify_rotations(
        graph, dataclasses.replace(forged, rotation_duals=raised.ravel())
    )
    assert not linf.verify_rotations(planted(0, 1)[0], honest)


def test_a_third_of_the_edges_may_be_wrong():
    graph, truth = planted(1, 0.5, cameras=60, edges=600, wrong=200)
    assert "--outliers" in linf.average_rotations(graph).warnings[0]
    result = linf.average_rotations(graph, outliers=5)
    assert list(result.removed) == list(range(400, 600))
    assert degrees_from(Rotation.from_matrix(result.rotations), truth).max() < 1


def test_a_database_gives_rows_by_image_id(cli):
    cli("generate", "in.db", "--false-pairs", 0.1)
    cli("average-rotations", "in.db", "-o", "out.txt", "--outliers", 5, "--certificate", "proof")
    assert cli.json("verify", "in.db", "proof")["valid"]
    rows = np.loadtxt(cli.folder / "out.txt")
    images = linf.read_model(cli.folder / "in.truth").to_pycolmap().images
    truth = Rotation.from_quat([images[int(i)].cam_from_world().rotation.quat for i in rows[:, 0]])
    assert degrees_from(rotations_in(rows), truth).max() < 0.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 1 0 0 0\n1 1 1 0 0 0\n", "line 2: camera 1 is paired with itself"),
        ("0 1 2 0 0 0\n", "length 2"),
        ("EDGE_SE3:QUAT 0 1 0 0 0 0 0\n", "line 1"),
        ("EDGE_SE3 0 1 0 0 0 0 0 0\n", "is not read"),
        ("VERTEX_SE3:QUAT 0 0 0 0 0 0 0 1\n", "in.txt"),
    ],
)
def test_a_bad_graph_is_named(cli, text, cause):
    (cli.folder / "in.txt").write_text(text)
    assert cause in cli("average-rotations", "in.txt", status=2).stderr
