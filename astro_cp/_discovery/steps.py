"""The steps of a blind search, on a whole catalogue or on one tile of it."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from astro_cp._base.geometry import Mask
from astro_cp._discovery import crowds
from astro_cp._discovery.candidates import Collection
from astro_cp._discovery.complexes import complexes
from astro_cp._discovery.null import calibrate
from astro_cp._discovery.scan import levels
from astro_cp._inference.significance import with_significance
from astro_cp._model.field import Field
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup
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
) -> list[FittedGroup]:
    """Return the groups round the ``own`` stars, with their significance and their complex.

    Chance is reckoned for a catalogue of ``catalogue_size``. Groups with no place, which show only
    in velocity, are sought if the stars cover the whole of that catalogue's sky.
    """
    false_alarm = settings["false_alarm"]
    kinematics = settings["kinematics"]
    pairs = PairLikelihood(stars, Field.learn(stars, np.ones(len(stars))))
    scan = levels(stars)
    rough = [level.rough_scores(pairs, own) for level in scan]
    collection = Collection(stars, scan[0], pairs, executor, kinematics)
    chance = false_alarm / catalogue_size
    if is_whole_sky:
        for radial in (True, False):
            collection.try_in_turn(crowds.in_velocity(stars, pairs, chance, radial=radial), advance)
    last_resort = crowds.in_space(scan[0], rough[0], pairs, chance, collection.explored)
    # A rich group's velocity, once shuffled, makes chance peaks that would hide poor groups.
    # So the search steps down: it measures chance again without the groups that it has found.
    while np.count_nonzero(~(spared := collection.members())) >= LEAST_STARS:
        null = calibrate(stars, pairs.parallax, spared, scan, catalogue_size, advance)
        collection.fit_above(null.threshold(false_alarm), scan, rough, advance)
        collection.try_in_turn(last_resort, advance)
        if (collection.members() & ~spared).mean() < _WORTH_STEPPING_DOWN:
            break

    split_at = false_alarm if settings["split"] else None
    found = complexes(stars, collection.groups, kinematics, split_at, executor, advance)
    return [
        with_significance(part, catalogue_size).with_estimates(complex=number)
        for number, parts in enumerate(found)
        for part in parts
    ]
