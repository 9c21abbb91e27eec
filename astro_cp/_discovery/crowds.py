"""Starts for the groups that the scan cannot see, because they are no more compact than the field.

A group that fills the catalogue, or surrounds the Sun, has no surroundings to stand out from. It
is judged as `fit_moving_group` does, by the likelihood that it gains over the smooth field.
``chance`` is each star's share of the chance of a false group.
"""

from collections.abc import Iterator

import numpy as np

from astro_cp._base.geometry import Floats, Mask
from astro_cp._discovery.candidates import Seed
from astro_cp._discovery.scan import Level
from astro_cp._model.observations import Observations
from astro_cp._search.neighbours import PairLikelihood
from astro_cp._search.seeds import crowds_in_velocity

_LOCAL_STARS = 8000


def in_velocity(
    stars: Observations, pairs: PairLikelihood, chance: float, *, radial: bool
) -> Iterator[Seed]:
    """Yield the most crowded places in velocity, to be fitted among all the stars."""
    scores, crowd_of = crowds_in_velocity(stars, pairs, np.arange(len(stars)), radial=radial)
    for star in _best_first(scores, chance):
        crowd = crowd_of(star)
        yield Seed(star, crowd, 0.0, len(stars), crowd, chance)


def in_space(
    whole: Level, rough: Floats, pairs: PairLikelihood, chance: float, explored: Mask
) -> Iterator[Seed]:
    """Yield unexplored stars whose neighbours move with them, even if their surroundings do too."""
    for star in (star for star in _best_first(rough, chance) if not explored[star]):
        likely = pairs.likely_members(star, whole.neighbours(np.array([star]))[0])
        yield Seed(star, likely, 0.0, _LOCAL_STARS, likely, chance)


def _best_first(scores: Floats, chance: float) -> list[int]:
    passed = np.flatnonzero(scores > -np.log(chance))
    return [int(star) for star in passed[np.argsort(-scores[passed])]]
