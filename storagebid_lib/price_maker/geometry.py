"""The fleet's injections as the market sees them, and the corners of a convex function there."""

from itertools import combinations

import numpy as np
from scipy.spatial import HalfspaceIntersection, QhullError

from ..errors import SolverError

# Singular values below this are rounding noise in the shift factors.
RANK_TOLERANCE = 1e-9


class TooLargeError(SolverError):
    """The price regions are too many to list."""

    def __str__(self) -> str:
        return (
            f"Cannot list the price regions: {self.args[0]}. Use fewer batteries or limited "
            "lines, or another method."
        )


class Frame:
    """The box of injections by site, projected onto the directions that ``factors`` can sense.

    Sites that the market cannot tell apart fall together here, so one limited line leaves two
    dimensions however many batteries there are: the total, and the flow on that line.
    """

    def __init__(self, factors: np.ndarray, lower_mw: np.ndarray, upper_mw: np.ndarray) -> None:
        self.centre_mw = (upper_mw + lower_mw) / 2
        self.half_mw = (upper_mw - lower_mw) / 2
        _, strengths, directions = np.linalg.svd(factors, full_matrices=False)
        self.dimension = int((strengths > RANK_TOLERANCE).sum())
        if self.dimension == len(lower_mw):
            self.axes = np.eye(self.dimension)
        else:
            self.axes = np.linalg.qr((directions[: self.dimension] * self.half_mw).T)[0].T
        self._walls: np.ndarray | None = None

    @property
    def sensed(self) -> np.ndarray:
        """Dimension × site: two injections with the same image under this clear alike."""
        return self.axes * (self.half_mw.max() / self.half_mw)

    def unsensed_mw(self, factors: np.ndarray) -> np.ndarray:
        """By row of ``factors``, the most that it can change between injections of one image."""
        scaled = factors * self.half_mw
        return np.abs(scaled - scaled @ self.axes.T @ self.axes).sum(axis=1)

    def walls(self) -> np.ndarray:
        """The projected box, as rows [normal, offset] with normal · u + offset ≤ 0.

        Each facet of a projected box is parallel to all but one dimension's worth of its edges.
        """
        if self._walls is None:
            if self.dimension == 1:
                normals = np.ones((1, 1))
            else:
                edges = np.array(list(combinations(self.axes.T, self.dimension - 1)))
                _, strengths, directions = np.linalg.svd(edges)
                normals = directions[strengths[:, -1] > RANK_TOLERANCE, -1]
            normals = np.vstack([normals, -normals])
            normals = normals[distinct(normals, 1e-9)]
            self._walls = np.c_[normals, -np.abs(normals @ self.axes).sum(axis=1)]
        return self._walls

    def corners_mw(self, heights: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The points at which max(heights + slopes @ injections) has a corner, point × site."""
        heights = heights + slopes @ self.centre_mw
        slopes = (slopes * self.half_mw) @ self.axes.T
        # Measuring from the plane that is on top at the centre keeps the polytope well rounded.
        top = heights.argmax()
        heights, slopes = heights - heights[top], slopes - slopes[top]
        rise = (heights + np.abs(slopes @ self.axes).sum(axis=1)).max() or 1.0
        walls = self.walls()
        halfspaces = np.vstack(
            [
                np.c_[slopes / rise, -np.ones(len(heights)), heights / rise],
                np.insert(walls, -1, 0, axis=1),
                np.r_[np.zeros(self.dimension), 1, -2],
            ]
        )
        inside = np.r_[np.zeros(self.dimension), 1]
        try:
            vertices = HalfspaceIntersection(halfspaces, inside).intersections
        except QhullError:
            raise TooLargeError("their corners lie too close together to tell apart") from None
        points = vertices[vertices[:, -1] < 1.5, :-1]
        return self.centre_mw + (points[distinct(points, 1e-11)] @ self.axes) * self.half_mw


def keys(rows: np.ndarray, resolution: float) -> list[bytes]:
    """A hashable key for each row, the same for rows that round alike."""
    whole = np.ascontiguousarray(np.rint(rows / resolution) + 0.0)
    return whole.view(f"V{whole.itemsize * whole.shape[1]}").ravel().tolist()


def distinct(rows: np.ndarray, resolution: float) -> list[int]:
    """The position of one row from each group that rounds alike."""
    return list({key: row for row, key in enumerate(keys(rows, resolution))}.values())
