"""Score every star by whether its close neighbours move with it more than the farther ones do."""

import numpy as np

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._model.observations import Observations
from astro_cp._search.neighbours import (
    NEIGHBOURS,
    Neighbourhoods,
    PairLikelihood,
    best_log_ratio,
    in_cache,
)

#: The stars beyond the neighbours, up to this rank, show how common a velocity is round about.
_SURROUNDINGS = 12 * NEIGHBOURS
#: A rich group fills any neighbourhood, so the scan repeats on ever sparser samples.
_THINNING, _LEAST_THINNED = 8, 1000


class Level:
    """Every ``thinning``-th star. Seeds are indices into this sample."""

    def __init__(self, stars: Observations, thinning: int) -> None:
        self.thinning = thinning
        self.rows = np.arange(0, len(stars), thinning)
        sample = stars.take(slice(None, None, thinning))
        self.near = Neighbourhoods(sample, min(NEIGHBOURS, len(sample) // 3))

    def neighbours(self, seeds: Indices) -> Indices:
        """Return the seeds' neighbours, as indices of all the stars."""
        return self.rows[self.near.nearest(seeds, self.near.size)]

    def rough_scores(self, pairs: PairLikelihood, wanted: Mask) -> Floats:
        """Return the score against the smooth field alone of each wanted star, and else 0."""
        seeds = self.near.order[wanted[self.rows[self.near.order]]]
        rough = np.zeros(len(self.rows))
        rough[seeds] = pairs.thinned(self.thinning).scores(self.near, seeds)
        return rough

    def scores(self, pairs: PairLikelihood, seeds: Indices, rough: Floats) -> Floats:
        """Return the seeds' ``rough`` scores, lowered where their surroundings move alike."""
        scores = np.empty(len(seeds))
        size = self.near.size
        reach = min(_SURROUNDINGS, len(self.rows) - 1)
        for part in in_cache(len(seeds), reach // 4):
            neighbours = self.rows[self.near.nearest(seeds[part], reach)]
            ratios = pairs.ratios(self.rows[seeds[part]], neighbours)
            scores[part] = best_log_ratio(ratios[:, :size], _common_fraction(ratios[:, size:]))
        return np.minimum(scores, rough)


def levels(stars: Observations) -> list[Level]:
    """Return the whole catalogue, and its sparser samples."""
    found = [Level(stars, 1)]
    while len(found[-1].rows) >= _THINNING * _LEAST_THINNED:
        found.append(Level(stars, _THINNING * found[-1].thinning))
    return found


def _common_fraction(ratios: Floats) -> Floats:
    """Return the most likely fraction of each seed's neighbours that move with it."""
    fraction = np.full((len(ratios), 1), 0.02, ratios.dtype)
    for _ in range(12):
        share = fraction * ratios
        fraction = (share / (1 - fraction + share)).mean(axis=1, keepdims=True)
    return np.minimum(fraction[:, 0], 0.99)
