"""Gugat's method and bisection on a general solver.

Usage: general_solvers.py SCENE NORM SOLVER METHOD CAP. Prints JSON before each subproblem,
which stands if an alarm ends the process at the cap, and one at the end.

Only the solver's own time is counted. The setup favours the solvers: sparse matrices, residuals in
units of the focal length, a depth ratio of 100, one camera fixed, a loose accuracy, and the paper's
stopping rule, which ends sooner than a closed bracket would. Pixel units measure about the same; a
depth ratio of 1,000 and an accuracy of 1e-7 are slower.
"""

import json
import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path

import clarabel
import ecos
import highspy
import numpy as np
import scipy.sparse as sp
from scenes import Arrays, Floats

MAX_DEPTH = 100.0
ACCURACY = 1e-5
MAX_SUBPROBLEMS = 30
EPSILON_W = 0.01
EPSILON_BRACKET = 0.001

# Minimises the last variable subject to bound - matrix x in the cones: `linear` rows that are not
# negative, then cones of three rows. Gives x, the duals and the seconds.
Solver = Callable[[sp.csc_matrix, Floats, int], tuple[Floats, Floats, float]]


def cost_of(matrix: sp.csc_matrix) -> Floats:
    return np.eye(1, matrix.shape[1], matrix.shape[1] - 1).ravel()


def with_clarabel(
    matrix: sp.csc_matrix, bound: Floats, linear: int
) -> tuple[Floats, Floats, float]:
    cones = [clarabel.NonnegativeConeT(linear)]
    cones += [clarabel.SecondOrderConeT(3)] * ((len(bound) - linear) // 3)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = os.cpu_count()
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = ACCURACY
    quadratic = sp.csc_matrix((matrix.shape[1],) * 2)
    found = clarabel.DefaultSolver(
        quadratic, cost_of(matrix), matrix, bound, cones, settings
    ).solve()
    return np.array(found.x), np.array(found.z), found.solve_time


def with_ecos(matrix: sp.csc_matrix, bound: Floats, linear: int) -> tuple[Floats, Floats, float]:
    cones = {"l": linear, "q": [3] * ((len(bound) - linear) // 3)}
    found = ecos.solve(
        cost_of(matrix),
        matrix,
        bound,
        cones,
        verbose=False,
        abstol=ACCURACY,
        reltol=ACCURACY,
        feastol=ACCURACY,
    )
    return found["x"], found["z"], found["info"]["timing"]["runtime"]


def with_highs(matrix: sp.csc_matrix, bound: Floats, linear: int) -> tuple[Floats, Floats, float]:
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = linear, matrix.shape[1]
    program.col_cost_ = cost_of(matrix)
    program.col_lower_ = np.full(matrix.shape[1], -np.inf)
    program.col_upper_ = np.full(matrix.shape[1], np.inf)
    program.row_lower_, program.row_upper_ = np.full(linear, -np.inf), bound
    program.a_matrix_.start_ = matrix.indptr
    program.a_matrix_.index_ = matrix.indices
    program.a_matrix_.value_ = matrix.data
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("solver", "ipm")
    solver.setOptionValue("run_crossover", "off")
    solver.setOptionValue("ipm_optimality_tolerance", ACCURACY)
    solver.passModel(program)
    start = time.perf_counter()
    solver.run()
    seconds = time.perf_counter() - start
    found = solver.getSolution()
    return np.array(found.col_value), -np.array(found.row_dual), seconds


SOLVERS: dict[str, Solver] = {"clarabel": with_clarabel, "ecos": with_ecos, "highs": with_highs}


class Subproblem:
    """Q_gamma of a scene."""

    def __init__(self, scene: Arrays, norm: str, solver: Solver) -> None:
        self.scene, self.norm, self.solver = scene, norm, solver
        rows = scene.rows()
        self.focal = float(np.median(np.linalg.norm(rows[:, 0], axis=1)))
        rows[:, :2] /= self.focal
        count, cameras = len(rows), len(scene.matrices)
        ends = np.column_stack([scene.camera, cameras + scene.point])
        columns = (3 * ends[:, :, None] + np.arange(3)).ravel()
        shape = (count, 3 * (cameras + len(scene.points)))
        self.u, self.v, self.depth = (
            sp.csr_matrix(
                (np.hstack([-row, row]).ravel(), columns, 6 * np.arange(count + 1)), shape
            )[:, 3:]
            for row in rows.transpose(1, 0, 2)
        )

    def solve(self, gamma: float, seconds_left: float) -> tuple[float, float, float, float]:
        """w, its slope, the largest error of the solution, and the seconds."""
        count = self.depth.shape[0]
        one, zero = np.ones((count, 1)), sp.csr_matrix((count, 1))
        t = sp.hstack([gamma / self.focal * self.depth, sp.csr_matrix(one)])
        u, v, depth = (sp.hstack([rows, zero]) for rows in (self.u, self.v, self.depth))
        if self.norm == "l2":
            by_ratio = np.arange(3 * count).reshape(3, count).T.ravel()
            balls = sp.vstack([t, u, v], format="csr")[by_ratio]
        else:
            balls = sp.vstack([t + u + v, t + u - v, t - u + v, t - u - v])
        matrix = -sp.vstack([depth, -depth, balls], format="csc")
        bound = np.concatenate([-one[:, 0], MAX_DEPTH * one[:, 0], np.zeros(balls.shape[0])])
        # With a tenth to spare for handing the problem over, which is not counted.
        signal.setitimer(signal.ITIMER_REAL, 1.1 * max(seconds_left, 0.01))
        x, duals, seconds = self.solver(
            matrix, bound, 2 * count if self.norm == "l2" else len(bound)
        )
        signal.setitimer(signal.ITIMER_REAL, 0)
        duals = duals[2 * count :]
        weights = duals[::3] if self.norm == "l2" else duals.reshape(4, count).sum(axis=0)
        positions = np.concatenate([np.zeros(3), x[:-1]]).reshape(-1, 3)
        centres, points = np.split(positions, [len(self.scene.matrices)])
        error = self.scene.errors(centres, points, self.norm).max()
        return x[-1] * self.focal, weights @ (self.depth @ x[:-1]), error, seconds


def main() -> None:
    path, norm, solver, method, cap = sys.argv[1:]
    subproblem = Subproblem(Arrays.read(Path(path)), norm, SOLVERS[solver])
    lower, upper, gamma, best, seconds = 0.0, 100.0, 50.0, np.inf, 0.0

    def report(spent: float, count: int, ending: str) -> None:
        state = {"seconds": spent, "subproblems": count, "max_error": best, "lower_bound": lower}
        print(json.dumps({**state, "ending": ending}), flush=True)

    for count in range(MAX_SUBPROBLEMS):
        report(float(cap), count, "capped")
        try:
            w, slope, error, spent = subproblem.solve(gamma, float(cap) - seconds)
        except (ValueError, TypeError):  # The solver returned no solution.
            break
        seconds += spent
        best = min(best, error)
        upper = min(upper, error)
        if w >= 0:
            lower = max(lower, gamma + w / MAX_DEPTH)
        if upper - lower <= EPSILON_BRACKET or (method == "gugat" and abs(w) <= EPSILON_W):
            return report(seconds, count + 1, "done")
        newton = max(lower, min(gamma + w / slope, upper))
        gamma = newton if method == "gugat" else (lower + upper) / 2
    report(seconds, count + 1, "failed")


if __name__ == "__main__":
    main()
