"""Optima by bisection on a general solver, sharing no code with the library.

The cone programs of the `l2` norm go to Clarabel, and the linear programs of the others to HiGHS.
"""

import itertools

import clarabel
import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

SIDES = {"l1": [(1, 1), (1, -1), (-1, 1), (-1, -1)], "box": [(1, 0), (-1, 0), (0, 1), (0, -1)]}


def lengths(u, v, norm):
    return np.linalg.norm([u, v], {"l2": 2, "l1": 1, "box": np.inf}[norm], axis=0)


class Program:
    """Minimise max ||(u, v)|| / depth subject to limits <= 0.

    Each argument is a matrix of affine rows whose last column is the constant. The limits must
    keep every depth positive.
    """

    def __init__(self, u, v, depth, limits, norm="l2"):
        self.u, self.v, self.depth, self.limits = map(sp.csr_matrix, (u, v, depth, limits))
        self.norm = norm

    @classmethod
    def scale_free(cls, u, v, depth, norm="l2", max_depth_ratio=1e6, limits=None):
        """From linear rows, with every depth in [1, max_depth_ratio]."""
        depth = sp.csr_matrix(depth)
        one = np.ones((depth.shape[0], 1))

        def affine(rows):
            return sp.hstack([sp.csr_matrix(rows), sp.csr_matrix((rows.shape[0], 1))])

        blocks = [sp.hstack([-depth, one]), sp.hstack([depth / max_depth_ratio, -one])]
        if limits is not None:
            blocks.append(affine(limits))
        return cls(affine(u), affine(v), affine(depth), sp.vstack(blocks), norm)

    def errors(self, x):
        point = np.append(x, 1)
        return lengths(self.u @ point, self.v @ point, self.norm) / (self.depth @ point)

    def excess(self, gamma, floor=None):
        """Q_gamma: the least w with ||(u, v)|| <= gamma depth + w, and its x."""
        count, width = self.depth.shape

        def with_w(rows, coefficient):
            column = np.full((rows.shape[0], 1), float(coefficient))
            return sp.hstack([rows[:, :-1], column, rows[:, -1:]], format="csr")

        linear = [with_w(self.limits, 0)]
        if floor is not None:
            linear.append(with_w(sp.csr_matrix(floor * np.eye(1, width, width - 1)), -1))
        for a, b in SIDES.get(self.norm, []):
            linear.append(with_w(a * self.u + b * self.v - gamma * self.depth, -1))
        rows = sp.vstack(linear, format="csr")
        cost = np.eye(1, width, width - 1)[0]
        if self.norm != "l2":
            found = linprog(cost, rows[:, :-1], -rows[:, -1].toarray(), bounds=(None, None))
            assert found.success, found.message
            return found.x[-1], found.x[:-1]

        cones = [clarabel.NonnegativeConeT(rows.shape[0])] + [clarabel.SecondOrderConeT(3)] * count
        stacked = [with_w(gamma * self.depth, 1), with_w(self.u, 0), with_w(self.v, 0)]
        by_ratio = np.arange(3 * count).reshape(3, count).T.ravel()
        rows = sp.vstack([rows, -sp.vstack(stacked, format="csr")[by_ratio]], format="csc")
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        constants = -rows[:, -1].toarray().ravel()
        quadratic = sp.csc_matrix((width, width))
        # Which scaling gets through depends on the program, and a failure decides nothing.
        for equilibrate, step in itertools.product((True, False), (0.99, 0.8)):
            settings.equilibrate_enable, settings.max_step_fraction = equilibrate, step
            problem = (quadratic, cost, rows[:, :-1], constants, cones, settings)
            solution = clarabel.DefaultSolver(*problem).solve()
            if "Solved" in str(solution.status):
                return solution.x[-1], np.array(solution.x[:-1])
        raise AssertionError(f"Clarabel ended with {solution.status} at gamma = {gamma}")

    def optimum(self, tolerance=1e-4):
        """The optimum, to within the tolerance."""
        low, high = 0.0, 1.0
        while self.excess(high, floor=-1)[0] > 0:
            low, high = high, 4 * high
            assert high < 1e9, "the program has no finite optimum"
        while high - low > tolerance:
            gamma = (low + high) / 2
            low, high = (gamma, high) if self.excess(gamma, floor=-1)[0] > 0 else (low, gamma)
        return (low + high) / 2


def projective(points, pixels, norm="l2"):
    """A homography for points of the plane, or a 3x4 matrix for points of space."""
    points = points - points.mean(axis=0)
    points = np.column_stack([points / points.std(), np.ones(len(points))])
    pixels = pixels - pixels.mean(axis=0)
    zero, unit = np.zeros_like(points), pixels.std()
    u = np.hstack([unit * points, zero, -pixels[:, :1] * points])
    v = np.hstack([zero, unit * points, -pixels[:, 1:] * points])
    return Program.scale_free(u, v, np.hstack([zero, zero, points]), norm)


def observation_rows(cameras, pixels):
    """For one 3x4 matrix per pixel, the 3x3 from X - C to (residual times depth, depth)."""
    left = cameras[:, :, :3] / np.linalg.norm(cameras[:, 2, :3], axis=1)[:, None, None]
    left[:, :2] -= pixels[:, :, None] * left[:, 2:]
    return left


def differences(rows, starts, ends, positions, norm="l2", limits=None):
    """The ratios rows[k] (position[ends[k]] - position[starts[k]]).

    `positions` is a matrix that takes the unknowns to all positions, laid end to end.
    """
    positions = sp.csr_matrix(positions)
    axes = [positions[3 * ends + j] - positions[3 * starts + j] for j in range(3)]
    u, v, depth = (sum(sp.diags(rows[:, i, j]) @ axes[j] for j in range(3)) for i in range(3))
    return Program.scale_free(u, v, depth, norm, limits=limits)


def assert_agrees(max_error, lower_bound, optimum, tolerance=1e-3, slack=1e-4):
    """The bracket is closed, and holds an optimum that is known to within the slack."""
    assert lower_bound <= optimum + slack
    assert max_error >= optimum - slack
    assert 0 <= max_error - lower_bound <= tolerance
