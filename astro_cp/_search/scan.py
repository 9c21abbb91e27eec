"""Score every star by whether its close neighbours move with it more than the farther ones do."""

from collections.abc import Iterator

import numpy as np

from astro_cp._base.compiled import kernel
from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._base.progress import Share
from astro_cp._model.field_smooth import SmoothField
from astro_cp._model.observations import Observations
from astro_cp._search.census import Census
from astro_cp._search.neighbours import NEIGHBOURS, Neighbourhoods
from astro_cp._search.pairs import PairLikelihood, best_log_ratio, in_pieces

#: The stars beyond the neighbours, up to this rank, show how common a velocity is round about.
_SURROUNDINGS = 12 * NEIGHBOURS
#: A rich group fills any neighbourhood, so the scan repeats on ever sparser samples.
_THINNING, _LEAST_THINNED = 8, 1000
_AT_ONCE = 50_000


class Level:
    """Every ``thinning``-th star. Seeds are indices into this sample."""

    def __init__(self, stars: Observations, thinning: int) -> None:
        self.thinning = thinning
        self.rows = np.arange(0, len(stars), thinning)
        sample = stars.take(self.rows) if thinning > 1 else stars
        self.near = Neighbourhoods(sample, min(NEIGHBOURS, len(sample) // 3))

    def neighbours(self, seeds: Indices) -> Indices:
        """Return the seeds' neighbours, as indices of all the stars."""
        return self.rows[self.near.nearest(seeds, self.near.size)]

    def rough_scores(self, pairs: PairLikelihood, wanted: Mask, progress: Share) -> Floats:
        """Return the score against the smooth field alone of each wanted star, and else 0."""
        seeds = self.near.order[wanted[self.rows[self.near.order]]]
        rough = np.zeros(len(self.rows))
        pairs = pairs.thinned(self.thinning)
        for piece in progress.through(np.array_split(seeds, 1 + len(seeds) // _AT_ONCE)):
            rough[piece] = pairs.scores(self.near, piece)
        return rough

    def scores(self, pairs: PairLikelihood, seeds: Indices, taken: Mask | None = None) -> Floats:
        """Return the seeds' rough scores, lowered where their surroundings move alike.

        Stars that a group has ``taken`` are no evidence for another.
        """
        size = self.near.size
        reach = min(_SURROUNDINGS, len(self.rows) - 1)

        def of_piece(own: Indices) -> Floats:
            neighbours = self.rows[self.near.nearest(own, reach)]
            ratios = pairs.ratios(self.rows[own], neighbours)
            if taken is not None:
                ratios[taken[neighbours]] = 1
            close = ratios[:, :size]
            beyond_common = best_log_ratio(close, _common_fractions(ratios[:, size:]))
            return np.minimum(best_log_ratio(close), beyond_common)

        return in_pieces(of_piece, seeds, reach)


class Scan:
    """The rough score of every star at each level, from the finest to the sparsest."""

    def __init__(
        self, stars: Observations, field: SmoothField, wanted: Mask, progress: Share
    ) -> None:
        self.pairs = PairLikelihood(stars, field)
        self.levels = [Level(stars, 1)]
        while len(self.levels[-1].rows) >= _THINNING * _LEAST_THINNED:
            self.levels.append(Level(stars, _THINNING * self.levels[-1].thinning))
        shares = progress.divided(*(len(level.rows) for level in self.levels))
        self.rough = [
            level.rough_scores(self.pairs, wanted, share)
            for level, share in zip(self.levels, shares, strict=True)
        ]

    def seeds(
        self, number: int, threshold: float, count: int, census: Census, progress: Share
    ) -> Iterator[Indices]:
        """Yield the likely members of each new seed of a level, the best first.

        The local peaks go first. Their groups cover most other seeds, which then need no score.
        """
        level = self.levels[number]
        rough = self.rough[number]
        for peaks, share in zip((True, False), progress.divided(2, 1), strict=True):
            is_open = ~(census.explored | census.taken)[level.rows]
            seeds = np.flatnonzero((rough > threshold) & is_open)
            is_peak = rough[seeds] >= rough[level.near.nearest_few(seeds)].max(axis=1)
            seeds = seeds[is_peak == peaks]
            scores = level.scores(self.pairs, seeds, census.taken)
            best = seeds[np.argsort(-scores)[: np.count_nonzero(scores > threshold)]]
            for seed in share.through(best):
                star = level.rows[seed]
                if census.explored[star] or census.taken[star]:
                    continue
                # Groups that were found since may have taken the stars that made its score.
                (score,) = level.scores(self.pairs, np.array([seed]), census.taken)
                if score > threshold:
                    likely = self._likely_members(number, seed, count, census.taken)
                    if census.is_new(likely):
                        yield likely

    def rough_seeds(self, threshold: float, census: Census) -> Iterator[Indices]:
        """Yield the likely members of each new seed of the finest level, by its rough score."""
        rough = self.rough[0]
        for star in np.argsort(-rough)[: np.count_nonzero(rough > threshold)]:
            if not (census.explored[star] or census.taken[star]):
                yield self._likely_members(0, star, NEIGHBOURS, census.taken)

    def _likely_members(self, number: int, seed: int, count: int, taken: Mask) -> Indices:
        """Return a seed, and those of so many free neighbours that seem to move with it."""
        level = self.levels[number]
        neighbours = level.neighbours(np.array([seed]))[0]
        neighbours = neighbours[np.argsort(taken[neighbours], kind="stable")]
        count = max(min(count, int((~taken[neighbours]).sum())), 2)
        return self.pairs.likely_members(level.rows[seed], neighbours[:count])


@kernel
def _common_fractions(ratios: Floats) -> Floats:
    """Return the most likely fraction of each seed's neighbours that move with it."""
    fractions = np.zeros(len(ratios))
    for seed in range(len(ratios)):
        own, fraction = ratios[seed], 0.02
        for _ in range(12):
            members = 0.0
            for i in range(len(own)):
                members += fraction * own[i] / (1 - fraction + fraction * own[i])
            fraction = members / len(own)
        fractions[seed] = min(fraction, 0.99)
    return fractions
