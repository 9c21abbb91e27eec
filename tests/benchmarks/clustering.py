"""Density clustering as it is commonly done, for comparison."""

import time

import numpy as np
from astropy.coordinates import SkyCoord

from tests.support import sky

#: The settings for simulated clusters and for Hipparcos, and those for the real sky of Gaia. One
#: km/s counts as so many pc, which is about the size of a cluster over its dispersion.
PLAIN = {"pc_per_km_s": 6, "less_reflex": False, "min_cluster_size": 15}
REAL_SKY = {"pc_per_km_s": 10, "less_reflex": True, "min_cluster_size": 10, "min_samples": 5}
#: The Sun's Galactic U, V and W in km/s, from Schönrich, Binney & Dehnen 2010, MNRAS 403, 1829.
_SUN = (11.1, 12.24, 7.25)


def timed_hdbscan(table, settings=PLAIN):
    """Return the CPU seconds of fast_hdbscan, without its compilation, and its labels."""
    _labels(table[:20_000], **settings)
    start, labels = time.process_time(), _labels(table, **settings)
    return time.process_time() - start, labels


def _labels(table, pc_per_km_s, less_reflex, **options):
    """Cluster on position and scaled tangential velocity."""
    from fast_hdbscan import HDBSCAN

    frames = sky.axes(table)
    distance = 1000 / np.maximum(np.asarray(table["parallax"]), 0.05)
    velocities = 4.74e-3 * distance * np.array([table["pmra"], table["pmdec"]])
    if less_reflex:
        sun = SkyCoord(*_SUN, frame="galactic", representation_type="cartesian")
        velocities += sun.icrs.cartesian.xyz.value @ frames[:2]
    points = np.vstack([distance * frames[2], pc_per_km_s * velocities]).T.copy()
    return HDBSCAN(cluster_selection_method="leaf", **options).fit_predict(points)
