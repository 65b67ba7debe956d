"""From a folder of photographs to models, with pycolmap for the features and the matches."""

from __future__ import annotations

import argparse
import os
import pathlib
import sys
from typing import Any

from ._core import Error
from ._plain import Path
from ._reconstruct import Reconstruction, reconstruct


def match_photos(
    images: Path, database: Path, *, sequential: bool = False, single_camera: bool = False
) -> None:
    """Adds to a COLMAP database the keypoints and the matches that it does not have yet.

    Args:
        sequential: Match each image with its neighbours by name, and not with all the others.
        single_camera: All the images share one lens. Otherwise their EXIF decides.
    """
    try:
        import pycolmap
    except ImportError as error:
        raise Error('photographs need pycolmap: pip install "linf[photos]"') from error
    if not os.path.isdir(images):
        raise Error(f"{os.fsdecode(images)}: it is not a folder of images")
    pathlib.Path(database).parent.mkdir(parents=True, exist_ok=True)
    mode = pycolmap.CameraMode.SINGLE if single_camera else pycolmap.CameraMode.AUTO
    pycolmap.extract_features(os.fspath(database), os.fspath(images), camera_mode=mode)
    (pycolmap.match_sequential if sequential else pycolmap.match_exhaustive)(os.fspath(database))


def reconstruct_photos(
    images: Path,
    output: Path,
    *,
    sequential: bool = False,
    single_camera: bool = False,
    **keywords: Any,
) -> Reconstruction:
    """Writes output/database.db, which the next run reuses, and the models output/0 and so on.

    The keywords are those of `match_photos`, and then those of `linf.reconstruct`.
    """
    database = pathlib.Path(output, "database.db")
    match_photos(images, database, sequential=sequential, single_camera=single_camera)
    return reconstruct(database, output, **{"image_folder": images, **keywords})


def main() -> int:
    parser = argparse.ArgumentParser("linf-photos", description=__doc__)
    parser.add_argument("images", type=pathlib.Path, help="the folder of photographs")
    parser.add_argument(
        "-o",
        "--output",
        type=pathlib.Path,
        required=True,
        help="for database.db, report.html and 0, 1, ...",
    )
    parser.add_argument("--sequential", action="store_true", help="they are frames of a video")
    parser.add_argument("--single-camera", action="store_true", help="they all share one lens")
    arguments = parser.parse_args()
    try:
        result = reconstruct_photos(**vars(arguments), report=arguments.output / "report.html")
    except (Error, OSError) as error:
        print(f"linf-photos: {error}", file=sys.stderr)
        return 2
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(result.message)
    if result.left_out:
        print(f"{arguments.output / 'report.html'} names those left out, and why.")
    return 0 if result.status == "converged" else 1


if __name__ == "__main__":
    sys.exit(main())
