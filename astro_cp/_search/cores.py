"""Find a cluster within an association. No valley lies between them, but one is far more compact.

The cluster is born with the association as its field. Both are Student's t distributions in place
and motion, fitted by expectation-maximisation (Peel & McLachlan 2000, Stat. Comput. 10, 339).
"""

from typing import NamedTuple

import numpy as np

from astro_cp._base.compiled import formula, kernel
from astro_cp._base.elementary import exp, log
from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._base.linear import solve_in_place
from astro_cp._base.quantiles import median
from astro_cp._inference.significance import without_best_pair
from astro_cp._search.peaks import NEIGHBOURS, densities, peak_of_each
from astro_cp._search.phase_space import DEPTH, MOTION, SKY, Points

_DEGREES, _STEPS = 5, 20
#: So many of the densest peaks are tried.
_STARTS = 3
#: A cluster is at least this many times narrower than its association, and as much denser.
_DENSER = 4
#: Fewer stars may be a multiple star.
_LEAST_STARS = 8


class Core(NamedTuple):
    """Which points are a cluster's, and the log likelihood that it adds."""

    members: Mask
    gain: float


def cores_among(points: Points, start: Indices | None = None) -> list[Core]:
    """Return the cores, the best first, that grow from the densest peaks or from some points."""
    values = points.values[:, SKY + DEPTH + MOTION]
    noise = median(points.errors2.T[SKY + DEPTH + MOTION]) + 1e-6 * values.var(axis=0)
    # The inner half finds a whole cluster, of which a start at its peak might find only the tip.
    starts = [np.argsort(_offsets(values))[: len(values) // 2]]
    starts += _densest_peaks(points) if start is None else [start]
    by_axis = values.T.copy()
    (alone,) = _fitted(by_axis, np.ones((1, len(values))), noise)
    cores = []
    for rows in starts:
        is_in = np.bincount(rows, minlength=len(values))
        of_rest, of_core = _fitted(by_axis, np.array([1 - is_in, is_in], float), noise)
        members = of_core > of_rest
        has_both = _LEAST_STARS <= members.sum() <= len(values) - _LEAST_STARS
        if not has_both or of_core.max() < of_rest.max() + np.log(_DENSER):
            continue
        if _DENSER * median(_offsets(values[members])) < median(_offsets(values[~members])):
            cores.append(Core(members, without_best_pair(np.logaddexp(of_rest, of_core) - alone)))
    return sorted(cores, key=lambda core: -core.gain)


def _densest_peaks(points: Points) -> list[Indices]:
    """Return the neighbours of each, on the sky alone and in motion too."""
    starts = []
    for columns in (SKY, SKY + MOTION):
        log_density, nearest = densities(points.scaled(columns, NEIGHBOURS))
        peaks = np.unique(peak_of_each(log_density, nearest))
        starts += list(nearest[peaks[np.argsort(-log_density[peaks])[:_STARTS]], : NEIGHBOURS + 1])
    return starts


@kernel
def _fitted(by_axis: Floats, shares: Floats, noise: Floats) -> Floats:
    """Return ln(n t) at each point for the association and any cluster, from its shares in them."""
    dimensions, size = by_axis.shape
    weights = shares.copy()
    stretches, logs = np.zeros(shares.shape), np.zeros(shares.shape)
    for _ in range(_STEPS):
        for k in range(len(shares)):
            count = 0.0
            for i in range(size):
                count += shares[k, i]
            # A cluster has no gradient or tilt, which a few points could choose to suit themselves.
            peak = _fit_one(by_axis, weights[k], count, noise, k == 0, stretches[k])
            for i in range(size):
                logs[k, i] = peak - (_DEGREES + dimensions) / 2 * log(stretches[k, i])
        for k in range(len(shares)):
            own, other, share, weight, stretch = (
                logs[k],
                logs[-1 - k],
                shares[k],
                weights[k],
                stretches[k],
            )
            for i in range(size):
                # Squared odds keep the cluster from creeping over whatever else the stars hold.
                contested = 1 / (1 + exp(2 * (other[i] - own[i]))) + 1e-9
                share[i] = contested if len(shares) > 1 else 1.0
                weight[i] = share[i] * (1 + dimensions / _DEGREES) / stretch[i]
    return logs


@formula
def _fit_one(
    by_axis: Floats, weights: Floats, count: float, noise: Floats, tilts: bool, stretch: Floats
) -> float:
    """Fit a t distribution to weighted points. Write each one's 1 + χ²/ν, and return ln(n t(0))."""
    dimensions, size = by_axis.shape
    offsets = np.zeros(by_axis.shape)
    scatter = np.zeros((dimensions, dimensions))
    for a in range(dimensions):
        total = weighted = 0.0
        for i in range(size):
            total += weights[i]
            weighted += weights[i] * by_axis[a, i]
        for i in range(size):
            offsets[a, i] = by_axis[a, i] - weighted / total
        for b in range(0 if tilts else a, a + 1):
            first, second, total = offsets[a], offsets[b], 0.0
            for i in range(size):
                total += weights[i] * first[i] * second[i]
            scatter[a, b] = total / count
        scatter[a, a] = max(noise[a], scatter[a, a] + 1e-3 * noise[a])
    # With the triangular root L of the scatter, χ² is the square of L⁻¹ × offset.
    solve_in_place(scatter, np.zeros(dimensions), dimensions)
    peak = log(count)
    for i in range(size):
        stretch[i] = 1
    for a in range(dimensions):
        own, width = offsets[a], scatter[a, a]
        for b in range(0 if tilts else a, a):
            earlier, lean = offsets[b], scatter[a, b]
            for i in range(size):
                own[i] -= lean * earlier[i]
        for i in range(size):
            own[i] /= width
            stretch[i] += own[i] ** 2 / _DEGREES
        peak -= log(width)
    return peak


def _offsets(values: Floats) -> Floats:
    return np.hypot(*(values[:, SKY] - median(values.T[SKY])).T)
