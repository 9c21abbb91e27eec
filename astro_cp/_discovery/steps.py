"""The steps of a blind search, on a whole catalogue or on one tile of it."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from astro_cp._base.geometry import Mask
from astro_cp._discovery import crowds
from astro_cp._discovery.candidates import Candidate, Collection
from astro_cp._discovery.complexes import complexes
from astro_cp._discovery.null import calibrate
from astro_cp._discovery.scan import levels
from astro_cp._inference.fitting import in_sigma, log_false_alarm
from astro_cp._model.field import Field
from astro_cp._model.observations import Observations
from astro_cp._search.neighbours import PairLikelihood

LEAST_STARS = 50
#: Groups that hold a smaller part of the catalogue than this barely affect the shuffles.
_WORTH_STEPPING_DOWN = 0.02


def searched(
    stars: Observations,
    own: Mask,
    catalogue_size: int,
    settings: Mapping[str, Any],
    executor: Executor | None = None,
    advance: Callable[[int], object] = lambda _: None,
    *,
    is_whole_sky: bool = True,
) -> list[Candidate]:
    """Return the groups round the ``own`` stars, with their significance and their complex.

    Chance is reckoned for a catalogue of ``catalogue_size``. Groups with no place, which show only
    in velocity, are sought if the stars cover the whole of that catalogue's sky.
    """
    false_alarm, kinematics = settings["false_alarm"], settings["kinematics"]
    pairs, scan = PairLikelihood(stars, Field.learn(stars, np.ones(len(stars)))), levels(stars)
    rough = [level.rough_scores(pairs, own) for level in scan]
    collection = Collection(stars, scan[0], pairs, executor, kinematics)
    chance = false_alarm / catalogue_size
    for radial in (True, False) * is_whole_sky:
        collection.try_in_turn(crowds.in_velocity(stars, pairs, chance, radial=radial), advance)
    null, last_resort = None, crowds.in_space(scan[0], rough[0], pairs, chance, collection.explored)
    # A rich group's velocity, once shuffled, makes chance peaks that would hide poor groups.
    # So the search steps down: it measures chance again without the groups that it has found.
    while np.count_nonzero(~(spared := collection.members())) >= LEAST_STARS:
        null = calibrate(stars, pairs.parallax, spared, scan, catalogue_size, advance)
        collection.fit_above(null.threshold(false_alarm), scan, rough, advance)
        collection.try_in_turn(last_resort, advance)
        if (collection.members() & ~spared).mean() < _WORTH_STEPPING_DOWN:
            break

    def judged(part: Candidate, number: int) -> Candidate:
        # The fit's own measure, unless the scan's is stronger, as it is for a few close stars.
        by_scan = 0 if null is None else null.log_false_alarm(part.score)
        significance = in_sigma(min(log_false_alarm(part.gain, catalogue_size), by_scan))
        estimates = part.estimates.with_estimates(significance=significance, complex=number)
        return replace(part, estimates=estimates)

    split_at = false_alarm if settings["split"] else None
    found = complexes(stars, collection.groups, kinematics, split_at, executor, advance)
    return [judged(part, number) for number, parts in enumerate(found) for part in parts]
