"""Bases of 3×3 matrices."""

import numpy as np

#: ``SPINS[k] @ x`` is the cross product of the k-th axis with x.
SPINS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1)
#: Orthonormal and symmetric, so that one prior on all five prefers no direction.
TRACELESS = np.array(
    [np.diag([1, -1, 0]) / np.sqrt(2), np.diag([1, 1, -2]) / np.sqrt(6), *abs(SPINS) / np.sqrt(2)]
)
#: A symmetric matrix is stored as these elements: xx, xy, yy on the sky, then xr, yr, rr.
ROWS, COLUMNS = np.array([0, 0, 1, 0, 1, 2]), np.array([0, 1, 1, 2, 2, 2])
