"""General programs: linf under its defaults, beside scaled Dinkelbach over HiGHS.

    PYTHONPATH=build/python python bench/general_programs.py

Both run on one thread and to the same tolerance. Times are CPU seconds, the best of a few runs, and
linf's include its proof. The loop has no proof, and stops once a step gains under the tolerance.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray
from scipy.optimize import linprog

import linf

Floats = NDArray[np.float64]
MAX_SUBPROBLEMS = 100


@dataclass
class Problem:
    """Minimise the largest of abs(u @ (x, 1)) / (g @ (x, 1)) over a box."""

    name: str
    u: Floats
    g: Floats
    box: tuple[Floats, Floats]
    start: Floats
    tolerance: float
    # Whether u is never negative, which spares the loop half of its rows.
    is_positive: bool = False

    def error(self, x: Floats) -> float:
        point = np.append(x, 1)
        return float(np.max(np.abs(self.u @ point) / (self.g @ point)))


def power_control(links: int) -> Problem:
    """The largest ratio of interference and noise to signal, over powers in [0, 1]."""
    random = np.random.default_rng(0)
    gains = random.uniform(0, 2 / links, (links, links))
    np.fill_diagonal(gains, 0)
    u = np.column_stack([gains, random.uniform(0.01, 0.1, links)])
    g = np.column_stack([np.diag(random.uniform(0.5, 1.5, links)), np.zeros(links)])
    box = (np.zeros(links), np.ones(links))
    return Problem(f"power control, {links} links", u, g, box, np.ones(links), 1e-3, True)


def rational_fit(degree: int) -> Problem:
    """abs(t) by p / q, in Chebyshev polynomials. No coefficient of q is above 1."""
    t = np.linspace(-1, 1, 2001)
    basis, zero = chebvander(t, degree), np.zeros((len(t), 1))
    u = np.hstack([basis, -np.abs(t)[:, None] * basis, zero])
    g = np.hstack([0 * basis, basis, zero])
    limit = np.repeat([np.inf, 1], degree + 1)
    start = np.eye(len(limit))[degree + 1]
    return Problem(f"({degree}, {degree}) fit of abs(t)", u, g, (-limit, limit), start, 1e-7)


def by_linf(problem: Problem) -> tuple[float, str]:
    limits = np.concatenate([-problem.box[0], problem.box[1]])
    axes = np.eye(len(problem.start))
    program = linf.FractionalProgram(
        numerator_u=linf.AffineRows(problem.u[:, :-1], problem.u[:, -1]),
        denominator=linf.AffineRows(problem.g[:, :-1], problem.g[:, -1]),
        constraint_matrix=np.vstack([-axes, axes])[np.isfinite(limits)],
        constraint_bound=limits[np.isfinite(limits)],
    )
    result = linf.solve_fractional(program, tolerance=problem.tolerance, threads=1)
    return problem.error(result.x), f"{result.status}, bound {result.lower_bound:.7g}"


def by_highs(problem: Problem) -> tuple[float, str]:
    x, gamma = problem.start, problem.error(problem.start)
    bounds = [*zip(*problem.box, strict=True), (None, None)]
    for count in range(1, MAX_SUBPROBLEMS + 1):
        weights = (problem.g @ np.append(x, 1))[:, None]
        signs = [1] if problem.is_positive else [1, -1]
        rows = np.vstack([(sign * problem.u - gamma * problem.g) / weights for sign in signs])
        matrix = np.column_stack([rows[:, :-1], -np.ones(len(rows))])
        found = linprog(np.eye(len(x) + 1)[-1], matrix, -rows[:, -1], bounds=bounds)
        if found.x is None or np.any(problem.g @ np.append(found.x[:-1], 1) <= 0):
            return gamma, f"broke down at subproblem {count}"
        x, last = found.x[:-1], gamma
        gamma = min(gamma, problem.error(x))
        if last - gamma <= problem.tolerance:
            break
    return gamma, f"{count} subproblems"


def timed(solve: Callable[[], tuple[float, str]], runs: int) -> tuple[float, float, str]:
    seconds = []
    for _ in range(runs):
        start = time.process_time()
        error, remark = solve()
        seconds.append(time.process_time() - start)
    return min(seconds), error, remark


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=3)
    runs = parser.parse_args().runs
    for problem in (power_control(300), rational_fit(8)):
        ours, theirs = (timed(partial(solve, problem), runs) for solve in (by_linf, by_highs))
        print(f"{problem.name}: linf is {theirs[0] / ours[0]:.1f} times as fast")
        for name, (seconds, error, remark) in (("linf", ours), ("HiGHS", theirs)):
            print(f"  {name:6}{seconds:7.3f} s   error {error:.7g}   {remark}")


if __name__ == "__main__":
    main()
