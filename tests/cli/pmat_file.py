"""The pmat format and the reprojection error, in NumPy, sharing no code with the library."""

from dataclasses import dataclass

import numpy as np

ORDERS = {"l2": 2, "l1": 1, "box": np.inf}


@dataclass
class Pmat:
    cameras: np.ndarray
    points: np.ndarray
    observations: np.ndarray

    @classmethod
    def read(cls, path):
        lines = (line.partition("#")[0] for line in path.read_text().splitlines())
        values = np.array(" ".join(lines).split(), dtype=float)
        m, n, k = values[:3].astype(int)
        cameras, points, observations = np.split(values[3:], [12 * m, 12 * m + 3 * n])
        return cls(cameras.reshape(m, 3, 4), points.reshape(n, 3), observations.reshape(k, 4))

    def write(self, path):
        rows = [[len(self.cameras), len(self.points), len(self.observations)]]
        rows += [*self.cameras.reshape(-1, 12), *self.points, *self.observations]
        path.write_text("".join(" ".join(f"{x:.17g}" for x in row) + "\n" for row in rows))

    def centres(self):
        return -np.linalg.solve(self.cameras[:, :, :3], self.cameras[:, :, 3:])[:, :, 0]

    def errors(self, norm="l2"):
        camera, point = self.observations[:, :2].astype(int).T
        homogeneous = np.column_stack([self.points[point], np.ones(len(point))])
        image = np.einsum("kij,kj->ki", self.cameras[camera], homogeneous)
        assert (image[:, 2] > 0).all()
        residuals = image[:, :2] / image[:, 2:] - self.observations[:, 2:]
        return np.linalg.norm(residuals, ORDERS[norm], axis=1)
