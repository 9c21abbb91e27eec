"""Find the most significant group in a field."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from astro_cp._base.geometry import AU_PER_YEAR, Floats, Indices, Mask
from astro_cp._inference.fitting import Fit, Mixture, log_false_alarm
from astro_cp._model.observations import Observations
from astro_cp._search.neighbours import Neighbourhoods, PairLikelihood

#: A group is claimed only if a field would mimic it less often than this.
FALSE_ALARM = 0.005
_TRIALS_IN_SPACE, _TRIALS_IN_VELOCITY = 6, 2
#: All the stars are seeds up to this number, and then one in `_THINNING`.
_SEEDS, _THINNING = 10_000, 5
#: A sample that was cut in proper motion is also tried in this many ranges of parallax.
_SHELLS = 3
_CROWD_SIZES, _CROWD_SEEDS, _SEEDS_IN_CROWD = (10, 40, 160), 1000, 10
#: Once a group is in hand, a seed with less than this part of the best score is not worth a fit,
#: nor a fit with less than this part of the best gain worth finishing.
_WORTH_TRYING = 0.2
#: Nor is a start with more than this share of its stars in a group that has been fitted.
_SAME_START = 0.5


class Outcome(NamedTuple):
    """What the search for a group came to."""

    fit: Fit | None
    #: The gain of the fit, or with no fit that of the best candidate that was too weak.
    gain: float
    #: With no fit, the best candidate that stood out from the field but did not qualify.
    refused: Fit | None = None


def best_group(
    mixture: Mixture, eligible: Mask, kinematics: str, advance: Callable[[int], object]
) -> Outcome:
    """Find the best group made mostly of eligible stars."""
    stars = mixture.stars
    seeds = np.flatnonzero(eligible)
    seeds = seeds[:: int(np.clip(len(seeds) // _SEEDS, 1, _THINNING))]
    if len(seeds) == 0:
        return Outcome(None, 0.0)
    pairs = PairLikelihood(stars, mixture.field)
    fits: list[Fit] = []
    refused: list[Fit] = []
    explored = np.zeros(len(stars), bool)

    def significant(fit: Fit) -> bool:
        return log_false_alarm(fit.gain, len(stars)) < np.log(FALSE_ALARM)

    def suits(fit: Fit) -> bool:
        return fit.is_group and eligible[fit.members].mean() > 0.5

    def attempt(likely: Indices) -> Fit:
        best = max((fit.gain for fit in fits if significant(fit)), default=-np.inf)
        fit = mixture.tried(likely, hopeless=_WORTH_TRYING * best)
        (fits if suits(fit) else refused).append(fit)
        advance(1)
        return fit

    for (scores, likely_members), trials in (
        (_in_space(stars, pairs, seeds), _TRIALS_IN_SPACE),
        (crowds_in_velocity(stars, pairs, seeds, radial=False), _TRIALS_IN_VELOCITY),
        (crowds_in_velocity(stars, pairs, seeds, radial=True), _TRIALS_IN_VELOCITY),
    ):
        for _ in range(trials):
            best = int(np.where(explored[seeds], 0, scores).argmax())
            enough = _WORTH_TRYING * scores.max() if any(map(significant, fits)) else 0
            if explored[seeds[best]] or scores[best] <= enough:
                break
            likely = likely_members(best)
            explored[likely] = True
            # A star beside a group has the group for its neighbours, and would only find it again.
            if not any(fit.explored[likely].mean() > _SAME_START for fit in fits):
                explored[attempt(likely).explored] = True
    if stars.cut and len(seeds) >= _SHELLS:
        # In a tight cut all the stars move alike, and no seed stands out. A group may fill it.
        by_parallax = seeds[np.argsort(stars.parallax[seeds], kind="stable")]
        for shell in np.array_split(by_parallax, _SHELLS):
            if explored[shell].mean() < 0.5:
                explored[attempt(shell).explored] = True
    for fit in sorted(filter(significant, fits), key=lambda fit: -fit.gain):
        if suits(finished := mixture.finished(fit, kinematics)):
            return Outcome(finished, fit.gain)
        refused.append(finished)
    return Outcome(
        None,
        max((fit.gain for fit in fits if not significant(fit)), default=0.0),
        max(filter(significant, refused), key=lambda fit: fit.gain, default=None),
    )


def _in_space(
    stars: Observations, pairs: PairLikelihood, seeds: Indices
) -> tuple[Floats, Callable[[int], Indices]]:
    """Score seeds by how many of their neighbours in space move with them."""
    near = Neighbourhoods(stars)
    scores = pairs.scores(near, seeds)
    return scores, lambda i: pairs.likely_members(seeds[i], near.nearest(seeds[[i]], near.size)[0])


def crowds_in_velocity(
    stars: Observations, pairs: PairLikelihood, seeds: Indices, *, radial: bool
) -> tuple[Floats, Callable[[int], Indices]]:
    """Score seeds by how crowded velocity space is round them, for groups that fill the field.

    With ``radial``, only stars that have all three components count. They are the same in every
    direction, so this finds a group that surrounds the Sun.
    """
    scale = pairs.parallax if stars.has_parallax.all() or radial else 1
    velocities, rows = stars.motion_vectors() / scale, np.arange(len(stars))
    if radial:
        velocities = AU_PER_YEAR * velocities + stars.radial_velocity * stars.outwards
        rows = np.flatnonzero((stars.radial_weight > 0) & stars.has_parallax)
    sizes = np.array([size for size in _CROWD_SIZES if 4 * size <= len(rows)] or [1])
    contrast, tree = (
        np.zeros((len(seeds), len(sizes))),
        KDTree(velocities.T[rows], 64, balanced_tree=False),
    )
    tried = np.flatnonzero(np.isin(seeds, rows))
    step = 1 + len(tried) // (_CROWD_SEEDS * (3 if radial else 1))
    for column, size in enumerate(sizes[sizes > 1] if len(tried) else ()):
        some = tried[:: max(step, size // _SEEDS_IN_CROWD)]
        inner, outer = tree.query(velocities.T[seeds[some]], [size, 4 * size])[0].T + 1e-12
        # In an even field the nearest quarter of the stars fill a quarter of the area or volume.
        room = np.minimum((inner / outer) ** (2 + radial), 0.25)
        contrast[some, column] = (size - 1) * (np.log(0.25 / room) + 3 * np.log(0.75 / (1 - room)))
    return (
        contrast.max(axis=1),
        lambda i: rows[tree.query(velocities.T[seeds[i]], sizes[contrast[i].argmax()])[1]],
    )
