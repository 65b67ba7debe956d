"""Random small programs, against bisection on a general solver."""

import numpy as np
import pytest
from support import oracle

import linf

NORMS = ["l2", "l1", "box"]


def random_program(seed, norm):
    """Over a cut cube around the origin. Every third has an equality, and every fourth no v."""
    random = np.random.default_rng(seed)
    variables, ratios = random.integers(2, 9), random.integers(3, 25)
    u, v, depth = random.normal(size=(3, ratios, variables + 1))
    depth[:, -1] = np.abs(depth).sum(axis=1) + 0.1
    depth *= 10.0 ** random.uniform(-1.5, 0, size=(ratios, 1))
    v *= seed % 4 != 0
    cuts = random.normal(size=(4, variables))
    matrix = np.vstack([np.eye(variables), -np.eye(variables), cuts])
    bound = np.append(np.ones(2 * variables), random.uniform(0.05, 0.5, size=4))
    if seed % 3 == 0:
        row = random.normal(size=variables)
        matrix, bound = np.vstack([matrix, row, -row]), np.append(bound, [0.005, -0.005])

    def affine(rows):
        return linf.AffineRows(rows[:, :-1], rows[:, -1])

    program = linf.FractionalProgram(
        numerator_u=affine(u),
        numerator_v=affine(v) if v.any() else None,
        denominator=affine(depth),
        constraint_matrix=matrix,
        constraint_bound=bound,
    )
    return program, oracle.Program(u, v, depth, np.column_stack([matrix, -bound]), norm)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("seed", range(8))
def test_every_algorithm_agrees_with_bisection(seed, norm):
    program, reference = random_program(seed, norm)
    optimum = reference.optimum()
    for algorithm in linf.all_algorithms():
        result = linf.solve_fractional(program, norm=norm, algorithm=algorithm)
        assert result.status == "optimal", algorithm
        oracle.assert_agrees(result.max_error, result.lower_bound, optimum)
        assert reference.errors(result.x).max() == pytest.approx(result.max_error, abs=1e-9)
        assert (reference.limits @ np.append(result.x, 1)).max() < 1e-7


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("seed", range(4))
def test_subproblems_agree_and_their_duals_are_derivatives(seed, norm):
    program, reference = random_program(seed, norm)
    optimum = reference.optimum()
    for gamma in (0.9 * optimum, 1.1 * optimum):
        result = linf.solve_parametric(program, gamma, norm=norm, tolerance=1e-7)
        assert result.status == "optimal"
        assert result.w == pytest.approx(reference.excess(gamma)[0], abs=1e-6)
        assert result.lambda_.sum() == pytest.approx(1)
        assert min(result.lambda_.min(), result.mu.min()) >= 0

        # w falls by lambda . g per unit of gamma, and by mu . d as the polyhedron is inflated.
        step = 1e-4
        slope = (reference.excess(gamma + step)[0] - reference.excess(gamma - step)[0]) / (2 * step)
        depths = reference.depth @ np.append(result.x, 1)
        assert -result.lambda_ @ depths == pytest.approx(slope, abs=1e-3)
        limits = np.column_stack([program.constraint_matrix, -1.001 * program.constraint_bound])
        inflated = oracle.Program(reference.u, reference.v, reference.depth, limits, norm)
        slope = (inflated.excess(gamma)[0] - result.w) / 0.001
        assert -result.mu @ program.constraint_bound == pytest.approx(slope, abs=5e-3)

        decided = linf.solve_feasibility(program, gamma, norm=norm)
        assert decided.status == ("optimal" if gamma > optimum else "infeasible")
