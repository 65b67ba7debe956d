"""Multiview geometry under the L-infinity norm: the smallest largest error, with a proof.

>>> import linf
>>> scene = linf.generate_scene(seed=1).scene
>>> result = linf.solve_known_rotations(scene, norm="l2")
>>> result.status, linf.verify(scene, result.certificate).valid
('optimal', True)
"""

from ._certificate import (
    Certificate,
    Force,
    Multiplier,
    Verification,
    read_certificate,
    verify,
    write_certificate,
)
from ._core import Error
from ._core import version as __version__
from ._fractional import (
    AffineRows,
    FractionalProgram,
    FractionalResult,
    SubproblemResult,
    solve_feasibility,
    solve_fractional,
    solve_parametric,
)
from ._model import Format, Model, max_raw_error, read_model, write_model
from ._options import (
    Algorithm,
    Norm,
    Options,
    OutlierMethod,
    Progress,
    SearchOptions,
    all_algorithms,
)
from ._problems import (
    fit_homography,
    resect,
    resect_position,
    resect_scene,
    solve_known_rotations,
    solve_motion,
    solve_reference_plane,
    triangulate,
)
from ._results import (
    HomographyResult,
    KnownRotationsResult,
    MotionResult,
    PartResult,
    PointResults,
    ReferencePlaneResult,
    ResectionResult,
    SceneResectionResult,
    SceneResult,
    TriangulationResult,
    write_report,
)
from ._scene import (
    CentreBox,
    GeneratedScene,
    KnownPositions,
    Parts,
    RigLink,
    Scene,
    connected_parts,
    generate_scene,
    reprojection_errors,
)
from ._summary import Status, Summary, TraceEntry
from ._tables import (
    Directions,
    Matches,
    RotationConvention,
    read_centre_boxes,
    read_directions,
    read_matches,
    replace_rotations,
)

__all__ = [
    "AffineRows",
    "Algorithm",
    "CentreBox",
    "Certificate",
    "Directions",
    "Error",
    "Force",
    "Format",
    "FractionalProgram",
    "FractionalResult",
    "GeneratedScene",
    "HomographyResult",
    "KnownPositions",
    "KnownRotationsResult",
    "Matches",
    "Model",
    "MotionResult",
    "Multiplier",
    "Norm",
    "Options",
    "OutlierMethod",
    "PartResult",
    "Parts",
    "PointResults",
    "Progress",
    "ReferencePlaneResult",
    "ResectionResult",
    "RigLink",
    "RotationConvention",
    "Scene",
    "SceneResectionResult",
    "SceneResult",
    "SearchOptions",
    "Status",
    "SubproblemResult",
    "Summary",
    "TraceEntry",
    "TriangulationResult",
    "Verification",
    "__version__",
    "all_algorithms",
    "connected_parts",
    "fit_homography",
    "generate_scene",
    "max_raw_error",
    "read_centre_boxes",
    "read_certificate",
    "read_directions",
    "read_matches",
    "read_model",
    "replace_rotations",
    "reprojection_errors",
    "resect",
    "resect_position",
    "resect_scene",
    "solve_feasibility",
    "solve_fractional",
    "solve_known_rotations",
    "solve_motion",
    "solve_parametric",
    "solve_reference_plane",
    "triangulate",
    "verify",
    "write_certificate",
    "write_model",
    "write_report",
]
