"""Recovers a scene from its rotations and pixels alone, and checks the proof."""

import linf


def main() -> None:
    truth = linf.generate_scene(cameras=12, points=500, noise=0.5, seed=1).scene
    scene = linf.Scene(
        cameras=truth.cameras[:, :, :3],  # K R, with no translation.
        camera_indices=truth.camera_indices,
        point_indices=truth.point_indices,
        pixels=truth.pixels,
    )
    result = linf.solve_known_rotations(scene, norm="l2")
    print(result)
    print(f"The true scene's largest error is {linf.reprojection_errors(truth).max():.4f} px.")

    proof = linf.verify(scene, result.certificate)
    print(proof.message)
    if result.status != "optimal" or not proof.valid:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
