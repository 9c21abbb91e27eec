"""Bases of 3×3 matrices, and products with vectors whose components lie along the first axis."""

import numpy as np

from astro_cp._base.geometry import Floats

#: ``SPINS[k] @ x`` is the cross product of the k-th axis with x.
SPINS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1)
#: Orthonormal and symmetric, so that one prior on all five prefers no direction.
TRACELESS = np.array(
    [np.diag([1, -1, 0]) / np.sqrt(2), np.diag([1, 1, -2]) / np.sqrt(6), *abs(SPINS) / np.sqrt(2)]
)
#: A symmetric matrix is stored as these elements: xx, xy, yy on the sky, then xr, yr, rr.
ROWS, COLUMNS = np.array([0, 0, 1, 0, 1, 2]), np.array([0, 1, 1, 2, 2, 2])


def transformed(matrix: Floats, vectors: Floats) -> Floats:
    """Multiply every vector by one matrix."""
    return (matrix @ vectors.reshape(len(vectors), -1)).reshape(-1, *vectors.shape[1:])


def seen_by_stars(matrices: Floats, parameters: Floats) -> Floats:
    """Multiply a vector of parameters, or each of several, by every star's own matrix."""
    rows, columns, *_, stars = matrices.shape
    products = parameters.reshape(columns, -1).T @ matrices.reshape(rows, columns, stars)
    return products.reshape(rows, *parameters.shape[1:-1], stars)


def each_times(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each vector by its own matrix, whose rows and columns are the first two axes."""
    return np.einsum("ij...,j...->i...", matrices, vectors)


def dot(first: Floats, second: Floats) -> Floats:
    """Return the scalar product of each pair of vectors."""
    return np.einsum("i...,i...->...", first, second)
