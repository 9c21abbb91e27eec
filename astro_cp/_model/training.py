"""The samples from which the parts of the field are learnt."""

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._model.observations import Observations


def some(stars: Observations, rows: Indices) -> Observations:
    """Return the stars of some distinct rows, which are in order if they are all."""
    return stars if len(rows) == len(stars) else stars.take(rows)


def evenly(rows: Indices, most: int) -> Indices:
    """Return at most so many of some rows, at even steps."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def across_distances(rows: Indices, parallaxes: Floats, most: int) -> Indices:
    """Return a sample in which the many distant stars do not crowd out the near ones."""
    if len(rows) <= most:
        return rows
    shells = np.floor(2 * np.arcsinh(2 * parallaxes.clip(0))).astype(int)
    sizes = np.bincount(shells)
    quotas = np.arange(most + 1)
    quota = quotas[np.minimum(sizes, quotas[:, None]).sum(axis=1) <= most][-1]
    return np.concatenate([evenly(rows[shells == shell], quota) for shell in range(len(sizes))])
