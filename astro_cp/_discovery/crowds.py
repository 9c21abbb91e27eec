"""Starts for the groups that the scan cannot see, because they are no more compact than the field.

A group that fills the catalogue, or surrounds the Sun, has no surroundings to stand out from. It
is judged as `fit_moving_group` does, by the likelihood that it gains over the smooth field.
"""

from collections.abc import Iterator

import numpy as np

from astro_cp._base.geometry import Floats, Mask
from astro_cp._discovery.candidates import Seed
from astro_cp._discovery.scan import Level
from astro_cp._fit.neighbours import PairLikelihood
from astro_cp._fit.starts import crowds_in_velocity
from astro_cp._model.observations import Observations

#: Each kind of start is given up after so many in a row have come to nothing.
PATIENCE = 2
_LOCAL_STARS = 8000


def starts(
    stars: Observations,
    pairs: PairLikelihood,
    whole: Level,
    rough: Floats,
    explored: Mask,
    false_alarm: float,
) -> list[Iterator[Seed]]:
    """Return each kind of start, the best first. They pass over what is ``explored`` by then."""
    least, chance = np.log(len(stars) / false_alarm), false_alarm / len(stars)

    def best_first(scores: Floats) -> Iterator[int]:
        passed = np.flatnonzero(scores > least)
        return (int(star) for star in passed[np.argsort(-scores[passed])] if not explored[star])

    def in_space() -> Iterator[Seed]:
        for star in best_first(rough):
            likely = pairs.likely_members(star, whole.neighbours[star])
            yield Seed(star, likely, 0.0, _LOCAL_STARS, likely, chance)

    def in_velocity(*, radial: bool) -> Iterator[Seed]:
        scores, crowd_of = crowds_in_velocity(stars, pairs, np.arange(len(stars)), radial=radial)
        for star in best_first(scores):
            yield Seed(star, crowd_of(star), 0.0, len(stars), crowd_of(star), chance)

    return [in_space(), in_velocity(radial=True), in_velocity(radial=False)]
