"""Density clustering as it is commonly done, for comparison."""

import os
import time

import numpy as np
from astropy.coordinates import SkyCoord

#: One km/s counts as this many pc: the size of a cluster over its dispersion.
_PC_PER_KM_S = 6


def timed_hdbscan(table):
    """Return the CPU seconds of fast_hdbscan, without its compilation, and its labels."""
    _labels(table[:20_000])
    start, labels = time.process_time(), _labels(table)
    return time.process_time() - start, labels


def _labels(table):
    """Cluster on position and scaled tangential velocity, on one thread."""
    os.environ["NUMBA_NUM_THREADS"] = "1"
    from fast_hdbscan import HDBSCAN

    ra, dec, parallax, *motion = (
        np.asarray(table[name]) for name in ("ra", "dec", "parallax", "pmra", "pmdec")
    )
    distance = 1000 / np.maximum(parallax, 0.05)
    places = distance * SkyCoord(ra, dec, unit="deg").cartesian.xyz.value
    points = np.vstack([places, _PC_PER_KM_S * 4.74e-3 * distance * motion]).T.copy()
    return HDBSCAN(min_cluster_size=15, cluster_selection_method="leaf").fit_predict(points)
