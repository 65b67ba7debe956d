"""How far a camera or a point can move within a noise, by a general solver.

The linear programs of `box` and `l1` go to HiGHS, and the cone programs of `l2` to Clarabel. No
code is shared with the library. The cameras must be pinholes.
"""

import itertools
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.optimize import linprog

import linf

Floats = NDArray[np.float64]

SIDES = {"l1": [(1, 1), (1, -1), (-1, 1), (-1, -1)], "box": [(1, 0), (-1, 0), (0, 1), (0, -1)]}
HIGHS_UNBOUNDED = 3


class Extents:
    """The reconstructions that fit. The nodes are the cameras, and then the points."""

    def __init__(
        self,
        scene: linf.Scene,
        noise: float,
        norm: str,
        known: linf.KnownPositions,
        gauge: linf.Gauge | None,
    ) -> None:
        cameras = len(scene.cameras)
        centres = -np.linalg.solve(scene.cameras[:, :, :3], scene.cameras[:, :, 3:])[:, :, 0]
        stored = np.vstack([centres, scene.points])
        self.norm, self.size = norm, stored.size
        self.pick = sp.identity(self.size, format="csr")
        self.cones = self.cone_rows(scene, noise)

        fixed = [*known.fixed_cameras, *(cameras + point for point in known.fixed_points)]
        equal: list[tuple[Any, Any]] = [(self.node(i), stored[i]) for i in fixed]
        for link in known.rig_links:
            equal.append((self.node(link.camera) - self.node(link.reference), link.offset))
        if gauge is not None:
            baseline = centres[gauge.second] - centres[gauge.first]
            across = sp.csr_matrix(baseline) @ self.node(gauge.second)
            equal.append((self.node(gauge.first), centres[gauge.first]))
            equal.append((across, [baseline @ centres[gauge.second]]))
        at_most = [(self.node(box.camera), np.array(box.max)) for box in known.centre_boxes]
        at_most += [(-self.node(box.camera), -np.array(box.min)) for box in known.centre_boxes]
        self.equal, self.at_most = self.stacked(equal), self.stacked(at_most)

    def node(self, index: int) -> Any:
        return self.pick[3 * index : 3 * index + 3]

    def stacked(self, rows: list[tuple[Any, Any]]) -> tuple[Any, Floats]:
        matrix = sp.vstack([sp.csr_matrix((0, self.size)), *(left for left, _ in rows)])
        return matrix, np.concatenate([np.zeros(0), *(right for _, right in rows)])

    def cone_rows(self, scene: linf.Scene, noise: float) -> list[Any]:
        """The depth, and the residual times the depth over the noise."""
        left = scene.cameras[scene.camera_indices, :, :3]
        left = left / np.linalg.norm(left[:, 2], axis=1)[:, None, None]
        left[:, :2] = (left[:, :2] - scene.pixels[:, :, None] * left[:, 2:]) / noise
        starts, ends = scene.camera_indices, len(scene.cameras) + scene.point_indices
        axes = [self.pick[3 * ends + j] - self.pick[3 * starts + j] for j in range(3)]
        return [sum(sp.diags(left[:, i, j]) @ axes[j] for j in range(3)) for i in (2, 0, 1)]

    def end(self, node: int, axis: int, sign: int) -> float:
        """The upper end for a sign of 1, and the lower for -1."""
        cost = -sign * np.eye(1, self.size, 3 * node + axis)[0]
        return -sign * (self.by_clarabel(cost) if self.norm == "l2" else self.by_highs(cost))

    def box(self, node: int) -> tuple[Floats, Floats]:
        lower, upper = (np.array([self.end(node, j, sign) for j in range(3)]) for sign in (-1, 1))
        return lower, upper

    def by_highs(self, cost: Floats) -> float:
        depth, u, v = self.cones
        rows = sp.vstack([self.at_most[0], *(a * u + b * v - depth for a, b in SIDES[self.norm])])
        limits = np.concatenate([self.at_most[1], np.zeros(4 * depth.shape[0])])
        found = linprog(cost, rows, limits, *self.equal, bounds=(None, None))
        if found.status == HIGHS_UNBOUNDED:
            return -np.inf
        if not found.success or found.fun is None:
            raise RuntimeError(f"HiGHS: {found.message}")
        return float(found.fun)

    def by_clarabel(self, cost: Floats) -> float:
        count = self.cones[0].shape[0]
        by_observation = np.arange(3 * count).reshape(3, count).T.ravel()
        cones = -sp.vstack(self.cones, format="csr")[by_observation]
        rows = sp.vstack([self.equal[0], self.at_most[0], cones], format="csc")
        limits = np.concatenate([self.equal[1], self.at_most[1], np.zeros(3 * count)])
        kinds = [clarabel.ZeroConeT(len(self.equal[1]))]
        kinds += [clarabel.NonnegativeConeT(len(self.at_most[1]))]
        kinds += [clarabel.SecondOrderConeT(3)] * count
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        quadratic = sp.csc_matrix((self.size, self.size))
        # Which scaling gets through depends on the program, and a failure decides nothing.
        for equilibrate, step in itertools.product((True, False), (0.99, 0.8)):
            settings.equilibrate_enable, settings.max_step_fraction = equilibrate, step
            found = clarabel.DefaultSolver(quadratic, cost, rows, limits, kinds, settings).solve()
            if "DualInfeasible" in str(found.status):
                return -np.inf
            if "Solved" in str(found.status):
                return float(found.obj_val)
        raise RuntimeError(f"Clarabel: {found.status}")
