"""Divide stars that move together into parts: at the valleys between peaks, and round clusters."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._base.quantiles import median
from astro_cp._inference.first_guess import middle_and_radius
from astro_cp._inference.scale import has_no_distance
from astro_cp._inference.significance import log_false_alarm
from astro_cp._model.observations import Observations
from astro_cp._search.acceptance import CLUSTER_PC, COMPACT_PC, LEAST_IN_PART, Criteria
from astro_cp._search.cores import Core, cores_among
from astro_cp._search.peaks import NEIGHBOURS, valleys
from astro_cp._search.phase_space import DEPTH, MOTION, RADIAL, SKY, Points

#: A split is ambiguous if its chance is between these multiples of the one that is allowed.
_CLEAR, _HOPELESS = np.log([1e-3, 5])
#: If a cluster has over this share of the stars, the rest are its own halo or tails.
_MOST_IN_A_CLUSTER = 1 / 3


class Part(NamedTuple):
    """Some of a table's stars."""

    rows: Indices
    #: Whether it was only just split from a neighbour, or only just left whole.
    is_ambiguous: bool = False


def parts_of(stars: Observations, whole: Part, criteria: Criteria) -> list[Part]:
    """Return the parts of some stars, none of which has parts itself.

    The first test that divides them clearly is taken, or else the first that divides them at all.
    """
    if len(whole.rows) <= 2 * LEAST_IN_PART:
        return [whole]
    best = [Part(np.arange(len(whole.rows)), whole.is_ambiguous)]
    for parts in _divisions(stars.take(whole.rows), criteria):
        is_clear = not all(part.is_ambiguous for part in parts)
        if len(parts) > 1 and (is_clear or len(best) == 1):
            best = parts
            if is_clear:
                break
        elif len(best) == 1 and not is_clear:
            best = [best[0]._replace(is_ambiguous=True)]
    best = [part._replace(rows=whole.rows[part.rows]) for part in best]
    if len(best) == 1:
        return best
    return [finer for part in best for finer in parts_of(stars, part, criteria)]


def parts_at(place: Floats, stars: Observations, whole: Part, criteria: Criteria) -> list[Part]:
    """Return a cluster that is at a place and the rest of some stars, or else the whole.

    Sought at one place, it has one chance to be false, so it can be fainter than in `parts_of`.
    """
    own = stars.take(whole.rows)
    if len(own) <= 2 * LEAST_IN_PART or not is_wider_than(COMPACT_PC, own):
        return [whole]
    cores = cores_among(Points.of(own), np.argsort(-place @ own.outwards)[:NEIGHBOURS])
    parts = _round_a_cluster(own, cores, replace(criteria, trials=1))
    return [part._replace(rows=whole.rows[part.rows]) for part in parts] if parts[1:] else [whole]


def _divisions(stars: Observations, criteria: Criteria) -> Iterator[list[Part]]:
    """Yield what each test makes of the stars, from the most general test to the most special."""
    points = Points.of(stars)
    depth = DEPTH if stars.has_parallax.mean() > 0.5 else []
    yield _at_valleys(points, SKY + depth + MOTION, criteria.false_alarm)
    if is_wider_than(COMPACT_PC, stars):
        yield _round_a_cluster(stars, cores_among(points), criteria)
    # A coordinate that shows no valley only blurs those that do.
    if is_wider_than(CLUSTER_PC, stars):
        # Across a cluster, a valley on the sky alone may as well be a lane of dust.
        yield _at_valleys(points, SKY, criteria.false_alarm)
    yield _at_valleys(points, MOTION, criteria.false_alarm)
    yield _at_valleys(points, MOTION + RADIAL, criteria.false_alarm)


def _at_valleys(points: Points, columns: list[int], false_alarm: float) -> list[Part]:
    """Return the stars of each peak, among those that have all of some coordinates."""
    rows = np.flatnonzero(points.measured_in(columns))
    if len(rows) <= 2 * LEAST_IN_PART:
        return [Part(rows)]
    # A likelihood ratio exceeds x with a chance of 1/x, and any neighbourhood might be a peak.
    least_gain = np.log(len(rows) / NEIGHBOURS / false_alarm)
    found = valleys(points.scaled(columns, NEIGHBOURS), least_gain)
    is_ambiguous = least_gain - found.weakest_apart > _CLEAR
    is_ambiguous |= least_gain - found.strongest_joined < _HOPELESS
    peaks = [found.labels == label for label in np.unique(found.labels)]
    parts = [Part(rows[own], bool(is_ambiguous[own].any())) for own in peaks]
    return [part for part in parts if len(part.rows) >= LEAST_IN_PART] or [Part(rows)]


def _round_a_cluster(stars: Observations, cores: list[Core], criteria: Criteria) -> list[Part]:
    """Return the best of some cores and the association round it, or else the whole."""
    rows = np.arange(len(stars))
    for members, gain in cores:
        if is_wider_than(COMPACT_PC, stars.take(rows[members])):
            continue
        excess = log_false_alarm(gain, criteria.trials) - np.log(criteria.false_alarm)
        if members.mean() > _MOST_IN_A_CLUSTER:
            break
        is_ambiguous = bool(_CLEAR < excess < _HOPELESS)
        if excess >= 0:
            return [Part(rows, is_ambiguous)]
        return [Part(rows[members], is_ambiguous), Part(rows[~members])]
    return [Part(rows)]


def is_wider_than(radius: float, stars: Observations) -> bool:
    """Return whether the stars have a distance, and half of them lie beyond a radius in pc."""
    if not stars.has_parallax.any() or has_no_distance(stars):
        return False
    parallax = median(stars.parallax[stars.has_parallax])
    return bool(1000 * middle_and_radius(stars)[1] > radius * parallax)
