"""Programs of several kinds and scalings, against HiGHS and closed forms."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebvander
from scipy.optimize import linprog

import linf


def affine(rows):
    return linf.AffineRows(rows[:, :-1], rows[:, -1])


def program_of(u, g, limits=None, **more):
    """The last column of each holds its constants: limits[:, :-1] @ x <= limits[:, -1]."""
    if limits is not None:
        more |= {"constraint_matrix": limits[:, :-1], "constraint_bound": limits[:, -1]}
    return linf.FractionalProgram(numerator_u=affine(u), denominator=affine(g), **more)


def cube(variables, low=-1, high=1):
    axes = np.eye(variables)
    return np.column_stack([np.vstack([axes, -axes]), np.repeat([high, -low], variables)])


def excess(u, g, limits, gamma):
    """w(gamma) for signed numerators, by HiGHS."""
    rows = u - gamma * g
    matrix = np.vstack([rows[:, :-1], limits[:, :-1]])
    on_w = np.repeat([-1, 0], [len(rows), len(limits)])
    constants = np.concatenate([-rows[:, -1], limits[:, -1]])
    cost = np.eye(u.shape[1])[-1]
    found = linprog(cost, np.column_stack([matrix, on_w]), constants, bounds=(None, None))
    assert found.success
    return found.fun


def random_signed(seed):
    """Over a turned cube, which gives no variable a range. Every third has an equality."""
    random = np.random.default_rng(seed)
    variables, ratios = random.integers(3, 12), random.integers(1, 25)
    u, g = random.normal(size=(2, ratios, variables + 1))
    g[:, -1] = np.abs(g).sum(axis=1) + 0.1
    u -= random.uniform(0, 3) * g
    limits = cube(variables, -1 / variables, 1 / variables)
    limits[:, :-1] = limits[:, :-1] @ np.linalg.qr(random.normal(size=(variables, variables)))[0]
    if seed % 3 == 0:
        row = np.append(random.normal(size=variables), 0.005)
        limits = np.vstack([limits, row, -row])
    return u, g, limits


@pytest.mark.parametrize("is_signed", [True, False])
@pytest.mark.parametrize("seed", range(15))
def test_units_change_nothing(seed, is_signed):
    u, g, limits = random_signed(seed)
    random = np.random.default_rng(seed)
    per_variable, per_ratio, per_limit, unit = (
        10 ** random.uniform(-8, 8, size)
        for size in (u.shape[1] - 1, (len(u), 1), (len(limits), 1), None)
    )
    columns = np.append(per_variable, 1)
    scaled = (unit * per_ratio * u * columns, per_ratio * g * columns, per_limit * limits * columns)
    program = program_of(*scaled, signed_numerators=is_signed)
    result = linf.solve_fractional(program, tolerance=1e-5 * unit)
    assert (result.status, result.reach) == ("optimal", np.inf)

    if not is_signed:
        u, g = np.vstack([u, -u]), np.vstack([g, g])
    point = np.append(result.x * per_variable, 1)
    assert max(u @ point / (g @ point)) == pytest.approx(result.max_error / unit, abs=1e-10)
    assert max(limits[:, :-1] @ point[:-1] - limits[:, -1]) < 1e-7
    assert excess(u, g, limits, result.lower_bound / unit) > -1e-7


@pytest.mark.parametrize("seed", range(4))
def test_a_trace_holds_the_values_of_the_users_own_subproblems(seed):
    u, g, limits = random_signed(seed)
    program = program_of(u, g, limits, signed_numerators=True)
    for algorithm in ("parametric-bisection", "brent", "dinkelbach", "gugat"):
        result = linf.solve_fractional(program, algorithm=algorithm)
        assert result.status == "optimal"
        assert result.max_error < 0 or seed != 1, "one optimum at least should be negative"
        finished = [entry for entry in result.trace if entry.finished]
        assert finished
        for entry in finished[-3:]:
            w = excess(u, g, limits, entry.gamma)
            assert entry.w == pytest.approx(w, rel=1e-3, abs=1e-3)
            assert linf.solve_parametric(program, entry.gamma).w == pytest.approx(w, abs=1e-3)


@pytest.mark.parametrize("gauge", ["none", "box", "first"])
def test_the_rational_fit_of_abs(gauge):
    """Its denominators span more than 1e7."""
    t = np.linspace(-1, 1, 2001)
    basis, zero = chebvander(t, 8), np.zeros((len(t), 1))
    u = np.hstack([basis, -np.abs(t)[:, None] * basis, zero])
    g = np.hstack([0 * basis, basis, zero])
    if gauge == "first":
        order = [*range(9), *range(10, 18), 9]
        u, g = u[:, order], g[:, order]
    limits = cube(18)[[*range(9, 18), *range(27, 36)]] if gauge == "box" else None
    result = linf.solve_fractional(program_of(u, g, limits), tolerance=1e-7)
    assert (result.status, result.reach) == ("optimal", np.inf)
    assert 7.34e-4 < result.lower_bound <= result.max_error < 7.35e-4

    # By de la Vallee Poussin's theorem, 18 errors that alternate bound the optimum from below.
    point = np.append(result.x, 1)
    errors = u @ point / (g @ point)
    assert np.abs(errors).max() < 7.35e-4
    assert np.count_nonzero(np.diff(np.sign(errors[np.abs(errors) > 7.3e-4]))) >= 17


@pytest.mark.parametrize("noise", [0, 0.05])
def test_power_control_meets_its_eigenvalue(noise):
    links = 120
    random = np.random.default_rng(0)
    gains, own = random.uniform(0, 2 / links, (links, links)), random.uniform(0.5, 1.5, links)
    u = np.column_stack([gains, np.full(links, noise)])
    g = np.column_stack([np.diag(own), np.zeros(links)])
    result = linf.solve_fractional(program_of(u, g, cube(links, 0, 1)), tolerance=1e-6)
    assert (result.status, result.reach) == ("optimal", np.inf)
    # All ratios are equal at the optimum, and one link is at full power.
    gains[:, np.argmax(result.x)] += noise
    optimum = np.abs(np.linalg.eigvals(gains / own[:, None])).max()
    assert result.lower_bound <= optimum <= result.max_error + 1e-12


def test_outliers_are_removed():
    t = np.linspace(0, 1, 30)
    values = 2 * t + 1 + 0.01 * np.cos(40 * t) + 5 * np.isin(np.arange(30), [4, 17])
    line = linf.AffineRows(np.column_stack([t, np.ones(30)]), -values)
    result = linf.solve_fractional(linf.FractionalProgram(numerator_u=line), outliers=0.1)
    assert (result.status, result.removed.tolist()) == ("optimal", [4, 17])
    assert result.x == pytest.approx([2, 1], abs=0.02)


def test_the_depth_ratio_of_cameras_is_not_used_in_silence():
    program = program_of(np.array([[1.0, 0], [0, 200]]), np.array([[0.0, 1], [1, 0]]))
    result = linf.solve_fractional(program, max_depth_ratio=2)
    assert result.max_error == pytest.approx(200**0.5, abs=1e-3)
    assert "max_depth_ratio" in result.warnings[0]


@pytest.mark.parametrize("seed", range(6))
def test_variables_that_repeat_others_change_nothing(seed):
    random = np.random.default_rng(seed)
    u, g = random.integers(-4, 5, (2, 9, 4)).astype(float)
    g[:, -1] = np.abs(g).sum(axis=1) + 1
    mix = np.column_stack([np.eye(3), random.integers(-2, 3, (3, 2))])
    mixed = [np.column_stack([rows[:, :-1] @ mix, rows[:, -1]]) for rows in (u, g, cube(3))]
    result = linf.solve_fractional(program_of(*mixed, signed_numerators=True), tolerance=1e-6)
    assert (result.status, result.reach) == ("optimal", np.inf)
    assert np.abs(mix @ result.x).max() < 1 + 1e-8
    assert excess(u, g, cube(3), result.lower_bound) > -1e-9


def homogeneous_fit(degree, samples):
    t = np.linspace(-1, 1, samples)
    basis, zero = chebvander(t, degree), np.zeros((samples, 1))
    return np.hstack([basis, -np.abs(t)[:, None] * basis, zero]), np.hstack(
        [0 * basis, basis, zero]
    )


@pytest.mark.parametrize(
    ("degree", "samples", "algorithm"),
    [(3, 201, "gugat"), (3, 201, "auto"), (5, 501, "auto"), (8, 2001, "auto")],
)
def test_a_limit_that_only_sets_the_scale_changes_nothing(degree, samples, algorithm):
    u, g = homogeneous_fit(degree, samples)
    free = linf.solve_fractional(program_of(u, g), tolerance=1e-6)
    for program in (
        program_of(u, g, min_denominator=1),
        program_of(u, g, min_denominator=1, variable_bound=1e12),
        linf.FractionalProgram(
            numerator_u=affine(u),
            denominator=affine(g),
            constraint_matrix=-g[:, :-1],
            constraint_bound=-np.ones(samples),
        ),
    ):
        result = linf.solve_fractional(program, tolerance=1e-6, algorithm=algorithm)
        assert result.status == "optimal"
        assert abs(result.max_error - free.max_error) <= 1e-6
        assert (g[:, :-1] @ result.x).min() >= 1 - 1e-6


def test_limits_that_leave_too_little_room_for_the_scale_are_named():
    u, g = homogeneous_fit(5, 501)
    result = linf.solve_fractional(
        program_of(u, g, min_denominator=1, variable_bound=10), tolerance=1e-6
    )
    assert result.status == "not_attained"
    assert np.abs(result.x).max() <= 10 * (1 + 1e-9)
    assert result.lower_bound > linf.solve_fractional(program_of(u, g), tolerance=1e-6).max_error


def test_signed_programs_whose_denominators_may_vanish():
    """A ratio falls without end as its denominator nears 0, so the optimum may lie there."""
    for seed in range(120):
        random = np.random.default_rng(seed)
        u, g = random.normal(size=(2, 33, 9))
        inside = random.normal(size=8)
        g[:, -1] = random.uniform(0.1, 2, 33) - g[:, :-1] @ inside
        program = linf.FractionalProgram(
            numerator_u=affine(u), denominator=affine(g), signed_numerators=True
        )
        result = linf.solve_fractional(program, tolerance=1e-5)
        assert result.max_error - result.lower_bound <= 1e-5, seed
        rows = u - (result.lower_bound - 1e-6) * g
        below = linprog(
            np.zeros(8), np.r_[rows, -g][:, :-1], -np.r_[rows, -g][:, -1], bounds=(None, None)
        )
        assert below.status == 2, seed
