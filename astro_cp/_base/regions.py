"""Divide points into compact regions."""

import numpy as np
from scipy.spatial import KDTree

from astro_cp._base.geometry import Floats, Indices


def compact_regions(places: Floats, most: int) -> Indices:
    """Number compact regions of at most this many points, by halving along the widest axis."""
    edges = np.array([0, len(places)])
    while (is_large := np.diff(edges) > most).any():
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[is_large] // 2)
    regions = np.empty(len(places), int)
    regions[KDTree(places, most).indices] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    return regions
