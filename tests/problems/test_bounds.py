"""Proved boxes, against general solvers and against the truth."""

import copy
import dataclasses

import numpy as np
import pytest
from extents import Extents

import linf

NORMS = ["box", "l1", "l2"]
NOISE = 1.0
# The general solvers' own accuracy, in the scenes' units.
SLACK = 1e-6


def rebuilt(scene, **changes):
    return linf.Scene(**{**vars(scene), **changes})


def project(scene):
    points = np.column_stack([scene.points, np.ones(len(scene.points))])[scene.point_indices]
    seen = np.einsum("kij,kj->ki", scene.cameras[scene.camera_indices], points)
    return seen[:, :2] / seen[:, 2:]


def with_bounded_noise(scene, norm="l2", seed=0, noise=NOISE):
    """Its stored positions are the truth. Many errors are just within the noise."""
    random = np.random.default_rng(seed)
    errors = random.normal(size=scene.pixels.shape)
    errors /= np.linalg.norm(errors, {"l2": 2, "l1": 1, "box": np.inf}[norm], axis=1)[:, None]
    sizes = 0.999 * noise * random.uniform(size=(len(errors), 1)) ** 0.3
    return rebuilt(scene, pixels=project(scene) + sizes * errors)


def small_scene(norm="l2", seed=0, layout="ring", cameras=6, points=24, noise=NOISE):
    truth = linf.generate_scene(
        layout=layout, cameras=cameras, points=points, observations=4 * points, noise=0, seed=seed
    ).scene
    return with_bounded_noise(truth, norm, seed, noise)


def moved(scene, scale=1.0, shift=0.0):
    cameras = scene.cameras.copy()
    centres = scale * scene.centres + shift
    cameras[:, :, 3] = -np.einsum("kij,kj->ki", cameras[:, :, :3], centres)
    return rebuilt(scene, cameras=cameras, points=scale * scene.points + shift)


def extended(scene, cameras=(), points=(), seen=()):
    """With more cameras, points and exact observations, as pairs of a camera and a point."""
    new_cameras, new_points = np.reshape(seen, (-1, 2)).T
    whole = linf.Scene(
        cameras=np.concatenate([scene.cameras, np.reshape(cameras, (-1, 3, 4))]),
        points=np.concatenate([scene.points, np.reshape(points, (-1, 3))]),
        camera_indices=np.append(scene.camera_indices, new_cameras),
        point_indices=np.append(scene.point_indices, new_points),
        pixels=np.zeros((len(scene.pixels) + len(seen), 2)),
    )
    return rebuilt(whole, pixels=np.vstack([scene.pixels, project(whole)[len(scene.pixels) :]]))


def joined(first, second, shared_camera=None):
    """Two scenes in one. The second's first camera may be one of the first's."""
    indices = second.camera_indices + len(first.cameras)
    if shared_camera is not None:
        indices[second.camera_indices == 0] = shared_camera
    return linf.Scene(
        cameras=np.concatenate([first.cameras, second.cameras]),
        points=np.concatenate([first.points, second.points]),
        camera_indices=np.append(first.camera_indices, indices),
        point_indices=np.append(first.point_indices, second.point_indices + len(first.points)),
        pixels=np.concatenate([first.pixels, second.pixels]),
    )


def gps(scene, cameras, half_width):
    offsets = np.random.default_rng(1).uniform(-half_width, half_width, (len(scene.cameras), 3))
    middles = scene.centres + offsets
    return [linf.CentreBox(i, middles[i] - half_width, middles[i] + half_width) for i in cameras]


def rigs(scene, pairs):
    return [linf.RigLink(a, b, scene.centres[a] - scene.centres[b]) for a, b in pairs]


KNOWN = {
    "nothing": lambda scene: {},
    "two cameras": lambda scene: {"fixed_cameras": [0, 3]},
    "one camera": lambda scene: {"fixed_cameras": [1]},
    "every camera": lambda scene: {"fixed_cameras": list(range(len(scene.cameras)))},
    "three points": lambda scene: {"fixed_points": [0, 1, 2]},
    "every point": lambda scene: {"fixed_points": list(range(len(scene.points)))},
    "gps": lambda scene: {"centre_boxes": gps(scene, [0, 1, 3, 4], 0.05)},
    "one box": lambda scene: {"centre_boxes": gps(scene, [1], 0.05)},
    "rigs": lambda scene: {"rig_links": rigs(scene, [(1, 0), (2, 3)])},
    "rig and box": lambda scene: {
        "rig_links": rigs(scene, [(2, 1)]),
        "centre_boxes": gps(scene, [2], 0.01),
    },
}


def known_of(name, scene):
    return linf.KnownPositions(**KNOWN[name](scene))


def proved(scene, noise=NOISE, **request):
    result = linf.bound_positions(scene, noise, **request)
    assert result.status == "optimal", result.message
    assert linf.reprojection_errors(result.scene, result.norm).max() < noise
    verification = linf.verify(scene, result.certificate)
    assert verification.valid, verification.message
    assert verification.boxes == len(result.cameras) + len(result.points)
    return result


def ends_of(result):
    boxes = result.cameras + result.points
    return np.array([box.lower for box in boxes]), np.array([box.upper for box in boxes])


def assert_is_tight(scene, result):
    extents = Extents(scene, result.noise, result.norm, result.certificate.known, result.gauge)
    nodes = [box.index for box in result.cameras]
    nodes += [len(scene.cameras) + box.index for box in result.points]
    least, most = np.swapaxes([extents.box(node) for node in nodes], 0, 1)
    lower, upper = ends_of(result)
    assert (np.isinf([lower, upper]) == np.isinf([least, most])).all()
    assert np.isinf([lower, upper]).sum() == result.open_ends
    assert (lower <= least + SLACK).all()
    assert (upper >= most - SLACK).all()
    closed = np.isfinite(most - least)
    assert ((upper - lower)[closed] <= 1.01 * (most - least)[closed] + SLACK).all()
    # An end whose opposite is open has the cameras' extent for a width.
    ours, theirs = np.array([lower, upper]), np.array([least, most])
    finite = np.isfinite(ours)
    assert (abs(ours[finite] - theirs[finite]) <= 0.01 * np.ptp(scene.centres) * 2).all()


def assert_holds_the_truth(scene, result):
    lower, upper = ends_of(result)
    truth = np.vstack([scene.centres, scene.points])
    assert (lower <= truth).all()
    assert (truth <= upper).all()


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("known", KNOWN)
def test_boxes_are_those_of_a_general_solver(known, norm):
    scene = small_scene(norm)
    result = proved(scene, known=known_of(known, scene), norm=norm, cameras=[2, 5], points=[7])
    assert_is_tight(scene, result)


@pytest.mark.parametrize("norm", NORMS)
def test_a_working_set_loses_nothing(norm):
    scene = small_scene(norm, points=120)
    result = proved(scene, norm=norm, cameras=[2], gauge=(4, 1))
    assert (result.gauge.first, result.gauge.second) == (4, 1)
    assert_is_tight(scene, result)
    assert max(len(end.forces) for end in result.certificate.camera_boxes[0].ends) < 120


@pytest.mark.parametrize("seed", range(24))
def test_boxes_hold_the_truth(seed):
    layout = ["ring", "sequence", "forward", "collection"][seed % 4]
    norm, known = NORMS[seed % 3], list(KNOWN)[seed % len(KNOWN)]
    noise = [0.01, 1.0, 5.0][seed // 8]
    scene = small_scene(norm, seed, layout, cameras=8, points=40, noise=noise)
    result = proved(scene, noise, known=known_of(known, scene), norm=norm, points="all")
    assert_holds_the_truth(scene, result)


@pytest.mark.parametrize("known", ["nothing", "two cameras", "every camera", "three points", "gps"])
def test_earth_centred_coordinates_lose_nothing(known):
    near = moved(small_scene(), scale=10)
    shift = np.array([4.1e6, 0.6e6, 4.8e6])
    far = moved(near, shift=shift)
    here, there = (proved(s, known=known_of(known, s), points="all") for s in (near, far))
    assert_holds_the_truth(far, there)
    lower, upper = ends_of(here)
    for end, shifted in zip((lower, upper), ends_of(there), strict=True):
        assert (abs(shifted - shift - end) <= 0.01 * (upper - lower) + 1e-7).all()


@pytest.mark.parametrize("known", ["nothing", "every camera"])
def test_wide_lenses_have_boxes_that_hold_the_truth(known):
    """Spherical cameras among the points, which see some of them behind."""
    random = np.random.default_rng(0)
    centres, points = random.uniform(-1, 1, (4, 3)), random.uniform(-4, 4, (20, 3))
    cameras, seen = np.divmod(np.arange(80), 20)
    rays = points[seen] - centres[cameras]
    rays /= np.linalg.norm(rays, axis=1)[:, None]
    scene = linf.Scene(
        cameras=[np.column_stack([np.eye(3), -centre]) for centre in centres],
        points=points,
        camera_indices=cameras,
        point_indices=seen,
        pixels=np.zeros((80, 2)),
        rays=rays + random.uniform(-1, 1, rays.shape) * 0.5 * NOISE / 500,
        wide_focal_lengths=np.full(4, 500),
    )
    result = proved(scene, known=known_of(known, scene), points="all")
    assert result.open_ends == 0
    assert_holds_the_truth(scene, result)


def loose_scene():
    """Camera 6 sees nothing, and 7 one point. Point 24 has no view, 25 one, and 26 no parallax."""
    scene = small_scene("box")
    far = scene.centres[0] + 1e5 * (scene.points.mean(axis=0) - scene.centres[0])
    twin = moved(scene, shift=0.01).cameras[0]
    first_points = scene.point_indices[scene.camera_indices == 0]
    seen = [(7, 3), (2, 25), (0, 26), (8, 26), *((8, point) for point in first_points)]
    points = [scene.points[0], scene.points[1], far]
    return extended(scene, [scene.cameras[0], scene.cameras[1], twin], points, seen)


@pytest.mark.parametrize("known", ["nothing", "every camera", "gps"])
def test_ends_that_the_data_leave_open_are_infinite(known):
    scene = loose_scene()
    request = {"cameras": [2, 6, 7], "points": [3, 24, 25, 26], "norm": "box"}
    gauge = (0, 3) if known == "nothing" else None
    result = proved(scene, known=known_of(known, scene), gauge=gauge, **request)
    assert_is_tight(scene, result)
    assert np.isinf([result.points[1].lower, result.points[1].upper]).all()
    for half_open in result.points[2:]:
        assert 3 <= np.isinf([half_open.lower, half_open.upper]).sum() < 6


@pytest.mark.parametrize("shared_camera", [None, 0, 2])
def test_a_part_whose_scale_or_place_is_free_does_not_spoil_the_rest(shared_camera):
    first = small_scene("box")
    second = small_scene("box", seed=1, points=20)
    if shared_camera is not None:
        second.cameras[0] = first.cameras[shared_camera]
        second = with_bounded_noise(second, "box")
    scene = joined(first, second, shared_camera)
    result = proved(scene, norm="box", cameras=[1, 8], points=[30], gauge=(0, 3))
    assert_is_tight(scene, result)
    assert np.isfinite([result.cameras[0].lower, result.cameras[0].upper]).all()
    assert np.isinf([result.cameras[1].lower, result.cameras[1].upper]).sum() >= 3


def test_a_camera_that_sees_nothing_keeps_its_centre_box():
    scene = loose_scene()
    boxes = gps(scene, [0, 3, 6], 0.1)
    result = proved(scene, known=linf.KnownPositions(centre_boxes=boxes), cameras=[6], norm="box")
    assert result.cameras[0].lower == pytest.approx(boxes[2].min, abs=1e-12)
    assert result.cameras[0].upper == pytest.approx(boxes[2].max, abs=1e-12)


def test_single_views_alone_have_boxes():
    scene = small_scene("box")
    _, first = np.unique(scene.point_indices, return_index=True)
    views = {name: getattr(scene, name)[first] for name in ("camera_indices", "pixels")}
    scene = rebuilt(scene, point_indices=scene.point_indices[first], points=None, **views)
    scene.points[:] = np.nan
    result = proved(scene, known=known_of("every camera", scene), points=[0, 1], norm="box")
    assert_is_tight(scene, result)


def test_the_default_gauge_is_the_longest_baseline():
    scene = small_scene(layout="collection", cameras=9)
    lengths = np.linalg.norm(scene.centres[:, None] - scene.centres, axis=2)
    gauge = proved(scene, cameras=[]).gauge
    assert lengths[gauge.first, gauge.second] == lengths.max()


def test_stored_points_and_other_centres_are_not_needed():
    scene = small_scene()
    bare = rebuilt(scene, points=np.full_like(scene.points, np.nan))
    bare.cameras[[1, 2, 4, 5], :, 3] = np.nan
    with_all, without = (ends_of(proved(s, 1.5, gauge=(0, 3))) for s in (scene, bare))
    assert (abs(np.subtract(with_all, without)) <= 0.01 * (with_all[1] - with_all[0]) + 1e-9).all()


def test_rigs_alone_are_given_a_fixed_camera():
    scene = small_scene()
    result = proved(scene, known=known_of("rigs", scene))
    assert result.gauge is None
    assert list(result.certificate.known.fixed_cameras) == [0]
    assert "camera 0 keeps its centre" in result.warnings[0]
    assert result.open_ends == 0


@pytest.mark.parametrize("known", ["nothing", "every camera", "gps"])
def test_a_noise_that_nothing_fits_gives_a_conflict(known):
    scene = small_scene()
    scene.pixels[10] += 40
    result = linf.bound_positions(scene, NOISE, known=known_of(known, scene))
    assert result.status == "infeasible"
    assert result.cameras == []
    assert 10 in result.conflicts[0]
    assert linf.verify(scene, result.certificate).least_outliers == 1


def test_a_noise_just_above_the_optimum_has_boxes():
    scene = small_scene("box")
    optimum = linf.solve_known_rotations(scene, norm="box", tolerance=1e-6).max_error
    assert_is_tight(scene, proved(scene, optimum + 1e-4, norm="box", cameras=[2]))
    assert linf.bound_positions(scene, optimum - 1e-4, norm="box").status == "infeasible"


def test_a_gauge_that_the_data_reverse_proves_nothing():
    result = linf.bound_positions(moved(small_scene(), scale=-1), NOISE)
    assert result.status == "degenerate"
    assert "other side" in result.message
    assert (result.unproved_ends, result.open_ends) == (30, 0)


def test_an_end_that_was_not_reached_is_not_called_open():
    scene = small_scene(points=200)
    result = linf.bound_positions(scene, 2, progress=lambda state: state.stage != "boxes")
    assert result.status == "cancelled"
    assert result.open_ends == 0
    assert result.unproved_ends == np.isinf(ends_of(result)).sum() > 0
    assert f"{result.unproved_ends} are infinite for want of a proof" in result.message
    assert linf.verify(scene, result.certificate).valid


def test_the_number_of_threads_changes_nothing():
    scene = small_scene(cameras=30, points=300)
    one, two = (linf.bound_positions(scene, 2, points=[0], threads=n) for n in (1, 2))
    assert np.array_equal(ends_of(one), ends_of(two))
    assert one.newton_steps == two.newton_steps


def narrowed(certificate):
    box = certificate.camera_boxes[0]
    box.upper[1] -= 0.01 * (box.upper[1] - box.lower[1])


def without_a_force(certificate):
    forces = certificate.point_boxes[0].ends[4].forces
    forces.remove(max(forces, key=lambda force: force.q))


TAMPERING = {
    "an end drawn in": narrowed,
    "a force lost": without_a_force,
    "a proof lost": lambda c: c.camera_boxes[0].ends.pop(),
    "proofs swapped": lambda c: c.camera_boxes[0].ends.reverse(),
    "an end that is no number": lambda c: c.point_boxes[0].lower.fill(np.nan),
    "another camera": lambda c: setattr(c.camera_boxes[0], "index", 4),
    "no such point": lambda c: setattr(c.point_boxes[0], "index", 999),
    "no such view": lambda c: setattr(c.point_boxes[0].ends[0].forces[0], "observation", 999),
    "more noise": lambda c: setattr(c, "noise", 1.1 * c.noise),
    "no noise": lambda c: setattr(c, "noise", None),
    "a wider norm": lambda c: setattr(c, "norm", "box"),
    "less assumed": lambda c: vars(c).update(gauge=None, known=linf.KnownPositions()),
    "no such gauge": lambda c: setattr(c, "gauge", linf.Gauge(0, 99)),
}


@pytest.mark.parametrize("known", ["nothing", "gps"])
def test_tampered_boxes_do_not_verify(known):
    scene = small_scene()
    certificate = proved(scene, known=known_of(known, scene), cameras=[2], points=[7]).certificate
    for name, tamper in TAMPERING.items():
        changed = copy.deepcopy(certificate)
        tamper(changed)
        assert not linf.verify(scene, changed).valid, name
    assert not linf.verify(small_scene(seed=1), certificate).valid
    assert linf.verify(scene, dataclasses.replace(certificate, noise=0.5)).valid


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"noise": 0}, "noise must be positive and finite, not 0"),
        ({"noise": np.inf}, "noise must be positive and finite"),
        ({"cameras": [9]}, "camera 9, but the scene has 9"),
        ({"points": [27]}, "point 27, but the scene has 27"),
        ({"points": "some"}, "list of indices or 'all'"),
        ({"gauge": (1, 1)}, "no baseline: it names camera 1 twice"),
        ({"gauge": (0, 6)}, "no baseline: camera 0 and camera 6 have the same centre"),
        ({"gauge": (1, 6)}, "camera 6, which sees no point"),
        ({"gauge": (0, 9)}, "names camera 9, but the scene has 9"),
        ({"gauge": (0, 1, 2)}, "two cameras"),
        ({"gauge": (0, 1), "known": linf.KnownPositions(fixed_points=[0])}, "1 fixed point"),
        ({"outliers": 4}, "remove the outliers first"),
    ],
)
def test_bad_requests_are_refused(request_, message):
    with pytest.raises(linf.Error, match=message):
        linf.bound_positions(loose_scene(), **{"noise": 2, **request_})


def test_a_gauge_needs_centres_and_a_connection():
    scene = small_scene()
    with pytest.raises(linf.Error, match="no chain of observations joins camera 0 to camera 7"):
        linf.bound_positions(joined(scene, scene), 2, gauge=(0, 7))
    with pytest.raises(linf.Error, match="solve the model first"):
        linf.bound_positions(rebuilt(scene, cameras=scene.cameras[:, :, :3]), 2)
    scene.cameras[3, :, 3] = np.nan
    with pytest.raises(linf.Error, match="the centre of camera 3, which is unknown"):
        linf.bound_positions(scene, 2, gauge=(0, 3))


@pytest.mark.parametrize(
    ("name", "noise", "cameras"),
    [
        ("corridor.pmat", 3, "all"),
        ("problem-49-7776-pre.txt.bz2", 25, [20]),
        ("kermit.out", 5, "all"),
    ],
)
def test_real_scenes_have_boxes_that_hold_their_fit(data_dir, name, noise, cameras):
    result = proved(linf.read_model(data_dir / name).scene, noise, cameras=cameras, points=[0])
    centres = result.scene.centres
    for box in result.cameras:
        assert not (centres[box.index] < box.lower).any()
        assert not (centres[box.index] > box.upper).any()
