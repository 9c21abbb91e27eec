"""The entry point of the blind search."""

from concurrent.futures import Executor
from itertools import chain

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from astro_cp._base.errors import InputError, ResultWarning, warn
from astro_cp._base.geometry import Floats
from astro_cp._base.parallel import check_executor
from astro_cp._base.progress import progress_bar
from astro_cp._base.units import number_between, one_of, switch
from astro_cp._base.wording import listed
from astro_cp._discovery import crowds
from astro_cp._discovery.candidates import Candidate, Collection, Seed
from astro_cp._discovery.complexes import complexes, shared_out
from astro_cp._discovery.groups import MovingGroups
from astro_cp._discovery.null import Null, calibrate
from astro_cp._discovery.scan import Level, levels
from astro_cp._fit.assembly import Estimates, assembled
from astro_cp._fit.fitting import in_sigma, log_false_alarm
from astro_cp._fit.kinematics import KINEMATICS
from astro_cp._fit.neighbours import PairLikelihood
from astro_cp._fit.preparation import prepared
from astro_cp._model.field import Field
from astro_cp._model.observations import Observations
from astro_cp._stars.stars import StarsLike, as_stars

_LEAST_STARS = 50
#: Groups that hold a smaller part of the catalogue than this barely affect the shuffles.
_WORTH_STEPPING_DOWN = 0.02


def find_moving_groups(
    stars: StarsLike,
    *,
    false_alarm: float = 0.01,
    kinematics: str = "auto",
    split: bool = True,
    executor: Executor | None = None,
    covariance: ArrayLike | None = None,
    pm_error: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    radial_velocity_error: u.Quantity | None = None,
    progress: bool | None = None,
) -> MovingGroups:
    """Find every moving group in a region or on the whole sky, with no hints.

    A group is a set of stars that share one space velocity more than the field does. Each is fitted
    as by `fit_moving_group`, and tested for parts.

    Parameters
    ----------
    stars : `Stars`, table, DataFrame or path
        A catalogue with parallaxes and their errors.
    false_alarm : float
        The chance of any false group in the whole catalogue, and that of splitting a single
        group.
    kinematics : {"auto", "rigid", "expanding", "linear"}
        The model of each group's motion, as for `fit_moving_group`.
    split : bool
        Whether to list the parts of a complex, which share a number in the summary's ``complex``.
        If false, each complex is one group.
    executor : `concurrent.futures.Executor`, optional
        Where to fit the candidates. The result is the same on any executor.
    covariance, pm_error, parallax_error, radial_velocity_error, progress : optional
        As for `find_convergent_point`.

    Returns
    -------
    MovingGroups
        A list of `MovingGroup`, the most significant first, which may be empty. A star's
        probabilities in all of them add up to at most one.

    Examples
    --------
    >>> import astro_cp
    >>> field = astro_cp.datasets.load_hyades_field()
    >>> groups = astro_cp.find_moving_groups(field)  # doctest: +IGNORE_WARNINGS
    >>> [round(group.distance.value) for group in groups[:2]]
    [47, 117]
    """
    if number_between(0, 1, false_alarm, "false_alarm") == 0:
        raise InputError("false_alarm must be above 0: no search is free of chance.")
    one_of(KINEMATICS, kinematics, "kinematics")
    split = switch(split, "split")
    check_executor(executor)
    stars = as_stars(stars, covariance, pm_error, parallax_error, radial_velocity_error)
    measured = np.count_nonzero(stars._astrometry.has("parallax", "parallax_error"))
    if 2 * measured < stars._astrometry.complete().sum():
        raise InputError(
            f"A blind search needs parallaxes with errors, and only {measured:,} of {len(stars):,} "
            "stars have both. Add them, pass parallax_error= if only the errors are missing, or "
            "use fit_moving_group, which needs only proper motions."
        )
    data = prepared(stars, _LEAST_STARS, use_radial_velocity=True)
    found = _search(data.observations, false_alarm, kinematics, split, executor, progress)
    settings = {"false_alarm": float(false_alarm), "kinematics": kinematics, "split": split}
    groups = MovingGroups._assemble(stars, [assembled(data, f, settings) for f in found], settings)
    if doubtful := [number for number, group in enumerate(groups) if group.flags]:
        warn(
            f"There are doubts about the groups at index {listed(doubtful, 10)}: see the summary's "
            "flags, and each group's warnings.",
            ResultWarning,
        )
    return groups


def _search(
    stars: Observations,
    false_alarm: float,
    kinematics: str,
    split: bool,
    executor: Executor | None,
    progress: bool | None,
) -> list[Estimates]:
    """Return the groups, the most significant first."""
    with progress_bar(progress, "Searching", "steps") as advance:
        pairs, scan = PairLikelihood(stars, Field.learn(stars, np.ones(len(stars)))), levels(stars)
        rough = [level.rough_scores(pairs) for level in scan]
        collection = Collection(stars, scan[0], pairs, executor, kinematics)
        for radial in (True, False):
            collection.try_in_turn(
                crowds.in_velocity(stars, pairs, false_alarm, radial=radial), advance
            )
        null, last_resort = None, crowds.in_space(scan[0], rough[0], pairs, false_alarm)
        # A rich group's velocity, once shuffled, makes chance peaks that would hide poor groups.
        # So the search steps down: it measures chance again without the groups that it has found.
        while np.count_nonzero(~(spared := collection.members())) >= _LEAST_STARS:
            null = calibrate(stars, pairs.parallax, spared, scan, advance)
            threshold = null.threshold(false_alarm)
            seeds = [_seeds(*pair, pairs, threshold) for pair in zip(scan, rough, strict=True)]
            collection.fit(list(chain(*seeds)), advance)
            collection.try_in_turn(last_resort, advance)
            if (collection.members() & ~spared).mean() < _WORTH_STEPPING_DOWN:
                break
        split_at = false_alarm if split else None
        found = complexes(stars, collection.groups, kinematics, split_at, executor, advance)
    return _listed(found, null, len(stars))


def _listed(found: list[list[Candidate]], null: Null | None, stars: int) -> list[Estimates]:
    """Return the single groups and the parts, with their significance and their complex."""
    groups = []
    for number, parts in enumerate(found):
        for part in parts:
            # The fit's own measure, unless the scan's is stronger, as it is for a few close stars.
            by_scan = 0 if null is None else null.log_false_alarm(part.score)
            chance = min(log_false_alarm(part.gain, stars), by_scan)
            groups.append(
                part.estimates.with_numbers(significance=in_sigma(chance), complex=number)
            )
    groups = shared_out(sorted(groups, key=lambda group: -group.numbers["significance"]), stars)
    order = list(dict.fromkeys(group.numbers["complex"] for group in groups))
    return [group.with_numbers(complex=order.index(group.numbers["complex"])) for group in groups]


def _seeds(level: Level, rough: Floats, pairs: PairLikelihood, threshold: float) -> list[Seed]:
    passed = np.flatnonzero(rough > threshold)
    scores = level.scores(pairs, passed, rough).tolist()
    scored = zip(passed.tolist(), scores, strict=True)
    return [Seed.of(level, index, score) for index, score in scored if score > threshold]
