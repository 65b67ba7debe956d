"""Solves a pycolmap.Reconstruction and gets one back. With no argument, it makes one up."""

import sys

import pycolmap

import linf


def main() -> None:
    if len(sys.argv) > 1:
        before = pycolmap.Reconstruction(sys.argv[1])
    else:
        dirty = linf.generate_scene(points=300, outlier_fraction=0.02, min_track_length=4)
        before = linf.Model(dirty.scene).to_pycolmap()

    result = linf.solve_known_rotations(before, outliers=4)
    after = result.reconstruction

    print(result)
    for name, reconstruction in (("before", before), ("after", after)):
        reconstruction.update_point_3d_errors()
        print(f"{name}: mean error {reconstruction.compute_mean_reprojection_error():.3f} px")
    if result.status != "optimal":
        raise SystemExit(1)


if __name__ == "__main__":
    main()
