"""How high scores get by chance, measured on the catalogue with its velocities shuffled."""

from dataclasses import dataclass, replace

import numpy as np

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._base.progress import Share
from astro_cp._base.regions import compact_regions
from astro_cp._model.field import Field
from astro_cp._model.observations import Observations
from astro_cp._search.neighbours import PairLikelihood
from astro_cp._search.scan import Level, Scan

#: Velocities change places within regions of about this many stars, which keeps the slow
#: changes of the field's motion from place to place.
_SHUFFLED_TOGETHER, _LEAST_DONORS = 20_000, 200
#: The best score of a region of about this many stars counts as one independent trial.
_TRIAL_STARS = 150
_TAIL_TRIALS = 80
#: About so many shuffled stars are scanned: several copies of a small catalogue, or a part of one.
_SCANNED_STARS, _MOST_SHUFFLES = 150_000, 200
_BATCH, _MOST_BATCHES = 16, 40


@dataclass(frozen=True)
class Null:
    """The tail of chance scores, which is exponential as for any log likelihood ratio."""

    #: Each shuffled catalogue has ``rate`` peaks above ``floor``, on average by ``scale``.
    floor: float
    scale: float
    rate: float

    def threshold(self, false_alarm: float) -> float:
        """Return the score that a catalogue with no group exceeds with this probability."""
        return self.floor + self.scale * float(np.log(self.rate / -np.log1p(-false_alarm)))


def calibrate(
    stars: Observations,
    scan: Scan,
    spared: Mask,
    catalogue_size: int,
    progress: Share,
) -> Null:
    """Scan shuffled copies of the stars.

    The velocities of the ``spared`` stars are left out of the shuffle, and others are used twice.
    The stars stand for a catalogue of ``catalogue_size``.
    """
    levels = scan.levels
    # The tiles of a catalogue share the work, but each needs enough chance peaks.
    least = 5 * _TAIL_TRIALS * _TRIAL_STARS
    scanned = max(_SCANNED_STARS * len(stars) / catalogue_size, least)
    shuffles = max(int(np.ceil(least / len(stars))), min(round(scanned / len(stars)), 8))
    shuffles = min(shuffles, _MOST_SHUFFLES)
    rng = np.random.default_rng(stars.seed)
    regions = compact_regions(levels[0].near.places, _SHUFFLED_TOGETHER)
    samples = [_Trials(level, max(1, round(len(stars) / scanned))) for level in levels]
    wanted = 2 * _TAIL_TRIALS // shuffles + 1
    peaks = []
    field = None
    for _ in progress.through(range(shuffles)):
        copy = _with_velocities_of(stars, _donors(regions, spared, rng), scan.pairs.parallax)
        # The copies have a field of their own, which differs too little between them to refit.
        field = field or Field.learn(copy, np.ones(len(copy)))
        pairs = PairLikelihood(copy, field)
        peaks += [trials.peaks(pairs, wanted) for trials in samples]
    *tail, floor = np.sort(np.concatenate(peaks))[::-1][: _TAIL_TRIALS + 1]
    rate = len(tail) * catalogue_size / (shuffles * len(samples[0].seeds))
    # A likelihood ratio exceeds x with a chance of at most 1/x, so the scale tends to 1.
    return Null(float(floor), max(float(np.mean(tail) - floor), 1.0), rate)


class _Trials:
    """The stars of every ``step``-th small region of a level."""

    def __init__(self, level: Level, step: int) -> None:
        trial, rest = np.divmod(np.arange(len(level.rows)) // _TRIAL_STARS, step)
        self.seeds = level.near.order[rest == 0]
        self._trial = trial[rest == 0]
        self._level = level

    def peaks(self, pairs: PairLikelihood, wanted: int) -> Floats:
        """Return each trial's best score, exactly for the highest few."""
        level = self._level
        trial = self._trial
        peaks = np.zeros(self._trial[-1] + 1)
        rough = pairs.thinned(level.thinning).scores(level.near, self.seeds)
        order = np.argsort(-rough)[: _BATCH * _MOST_BATCHES]
        for start in range(0, len(order), _BATCH):
            best = order[start : start + _BATCH]
            # The surroundings can only lower a score, so the rough ones show when to stop.
            best = best[rough[best] > np.maximum(np.sort(peaks)[-wanted:][0], peaks[trial[best]])]
            np.maximum.at(peaks, trial[best], level.scores(pairs, self.seeds[best]))
        return peaks


def _donors(regions: Indices, spared: Mask, rng: np.random.Generator) -> Indices:
    donors = np.empty(len(regions), int)
    for region in range(regions.max() + 1):
        rows = np.flatnonzero(regions == region)
        pool = rows[~spared[rows]] if np.count_nonzero(~spared[rows]) >= _LEAST_DONORS else rows
        donors[rows] = rng.permutation(np.resize(rng.permutation(pool), len(rows)))
    return donors


def _with_velocities_of(stars: Observations, donors: Indices, parallax: Floats) -> Observations:
    """Give each star its donor's velocity, carried along the arc between them."""
    given = stars.take(donors).without_parallaxes()
    vectors = given.motion_vectors()
    between = given.outwards + stars.outwards
    closeness = np.maximum((between * stars.outwards).sum(axis=0), 1e-9)
    vectors -= between * (vectors * stars.outwards).sum(axis=0) / closeness
    scale = parallax / parallax[donors]
    variance = (given.noise[0] + given.noise[2]) / 2 * scale**2
    return replace(
        stars,
        motion=(stars.axes[:2] * vectors).sum(axis=1) * scale,
        coupling=given.coupling,
        noise=np.array([variance, 0 * variance, variance]),
        radial_velocity=given.radial_velocity,
        radial_weight=given.radial_weight,
        cut=None,
    )
