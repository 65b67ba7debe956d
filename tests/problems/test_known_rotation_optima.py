"""The bipartite solver against Clarabel and HiGHS."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import oracle

import linf

MAX_DEPTH_RATIO = 100


def general_program(scene, norm):
    rows = oracle.observation_rows(scene.cameras[scene.camera_indices], scene.pixels)
    cameras = len(scene.cameras)
    first_is_fixed = sp.eye(3 * (cameras + len(scene.points)), format="csc")[:, 3:]
    ends = (scene.camera_indices, cameras + scene.point_indices)
    free = oracle.differences(rows, *ends, first_is_fixed, norm)
    linear = (part[:, :-1] for part in (free.u, free.v, free.depth))
    return oracle.Program.scale_free(*linear, norm, MAX_DEPTH_RATIO)


@pytest.mark.parametrize("norm", ["l2", "l1", "box"])
@pytest.mark.parametrize("layout", ["ring", "forward"])
def test_subproblems_and_optimum(layout, norm):
    scene = linf.generate_scene(layout=layout, cameras=5, points=25).scene
    program = general_program(scene, norm)
    optimum = program.optimum()
    for gamma in (0.5 * optimum, 2 * optimum):
        result = linf.solve_known_rotations(
            scene,
            norm=norm,
            algorithm="gugat",
            max_depth_ratio=MAX_DEPTH_RATIO,
            search=linf.SearchOptions(start=gamma),
        )
        assert result.trace[0].gamma == gamma
        np.testing.assert_allclose(result.trace[0].w, program.excess(gamma)[0], rtol=2e-3)
        oracle.assert_agrees(result.max_error, result.lower_bound, optimum)
