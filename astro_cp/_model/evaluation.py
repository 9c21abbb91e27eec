"""The loops that take a group's `likelihood` over many stars."""

import numpy as np

from astro_cp._base.compiled import formula, kernel
from astro_cp._base.geometry import Floats
from astro_cp._model.among_field import among_field, among_field_slopes
from astro_cp._model.batches import (
    BATCH,
    STAR_ROWS,
    at,
    load,
    put,
    star_at,
    sum_of_products,
    unload,
)
from astro_cp._model.cut import Edges
from astro_cp._model.likelihood import (
    Setting,
    as_member,
    place_of,
    place_scores,
    scores,
    shared_by_all,
)

#: The rows of `values_of_stars`.
VALUES: dict[str, int | slice] = {
    "log_odds": 0,
    "log_density": 1,
    "log_radial": 2,
    "mean": 3,
    "variance": 4,
    "radial_gap": 5,
    "radial_variance": 6,
    "gap": slice(7, 9),
    "covariance": slice(9, 12),
    "velocity": slice(12, 15),
    "drift": slice(15, 18),
    "scatter": slice(18, 24),
}
_VALUE_ROWS = 24
#: In a batch, each star's weight, its log density in the field and its copies follow its
#: measurements. Then come its log likelihood and its scores.
_WEIGHT, _FIELD, _COPIES, _RESULTS = range(STAR_ROWS, STAR_ROWS + 4)
#: The place of the wings in space among the parameters.
_SPACE_WINGS = 8


@kernel
def values_of_stars(
    vector: Floats, setting: tuple, stars: Floats, cut: Edges | None, values: Floats
) -> None:
    """Fill in as many of the `VALUES` as there are rows for."""
    p = shared_by_all(vector, Setting(*setting))
    batch = np.zeros((STAR_ROWS + _VALUE_ROWS) * BATCH)
    for first in range(0, stars.shape[1], BATCH):
        load(batch, 0, stars, first)
        if len(values) == 1:  # The place alone is far less work.
            for i in range(BATCH):
                put(batch, STAR_ROWS, i, (place_of(star_at(batch, i), p).log_odds,))
            unload(batch, STAR_ROWS, values, first)
            continue
        for i in range(BATCH):
            star = star_at(batch, i)
            place = place_of(star, p)
            m = as_member(star, p, place, cut)
            velocity, drift, scatter, mean, variance = m.state
            numbers = place.log_odds, m.log_density, m.log_radial, mean, variance, *m.radial_gap
            put(batch, STAR_ROWS, i, (*numbers, *m.motion.gap, *m.motion.covariance))
            put(batch, STAR_ROWS + 12, i, (*velocity, *drift, *scatter))
        unload(batch, STAR_ROWS, values, first)


@kernel
def sums_over_stars(
    vectors: Floats,
    setting: tuple,
    stars: Floats,
    background: Floats,
    members: int,
    cut: Edges | None,
    each: Floats,
) -> Floats:
    """Return, for each row of parameters, the log likelihood and then its derivatives.

    The ``background`` has each star's weight and then, if there is a field, its log density in that
    and its copies. Only the first ``members`` stars, rounded up to a whole batch, have a density as
    members. The same for ``each`` star is filled in if there are rows for it.
    """
    size = 1 + vectors.shape[1]
    sums = np.zeros((len(vectors), size))
    has_field = len(background) > 1
    for number in range(len(vectors)):
        p = shared_by_all(vectors[number], Setting(*setting))
        batch = np.zeros((_RESULTS + size) * BATCH)
        for first in range(0, stars.shape[1], BATCH):
            load(batch, 0, stars, first)
            load(batch, _WEIGHT, background, first)
            rows = size
            if first < members:
                for i in range(BATCH):
                    star = star_at(batch, i)
                    place = place_of(star, p)
                    m = as_member(star, p, place, cut)
                    given = at(batch, _FIELD, i), at(batch, _COPIES, i), place.log_odds
                    value = among_field(*given, m.log_density)
                    d_odds, d = among_field_slopes(*given, m.log_density, 1.0)
                    if not has_field:
                        value, d_odds, d = m.log_density, 0.0, 1.0
                    all_scores = scores(star, p, place, m, cut, d_odds, d)
                    # The compiler unrolls only short tuples, and must unroll them all.
                    put(batch, _RESULTS, i, (value, *all_scores[:12]))
                    put(batch, _RESULTS + 13, i, all_scores[12:25])
                    put(batch, _RESULTS + 26, i, all_scores[25:])
            else:
                rows = 2 + _SPACE_WINGS
                for i in range(BATCH):
                    place = place_of(star_at(batch, i), p)
                    behind = 0.0, 1.0, place.log_odds, -np.inf
                    d_odds = among_field_slopes(*behind, 1.0)[0]
                    d_place, d_wings = place_scores(p, place, d_odds, 0.0)
                    put(batch, _RESULTS, i, (among_field(*behind), *d_place, 0.0, 0.0, d_wings))
            _add(batch, rows, min(BATCH, stars.shape[1] - first), sums[number])
            unload(batch, _RESULTS, each, first)
    return sums


@formula
def _add(batch: Floats, rows: int, count: int, sums: Floats) -> None:
    """Add up some rows of results, over the first stars of a batch and with their weights."""
    for i in range(count, BATCH):
        batch[_WEIGHT * BATCH + i] = 0
    for k in range(rows):
        sums[k] += sum_of_products(batch, _WEIGHT, batch, _RESULTS + k)
