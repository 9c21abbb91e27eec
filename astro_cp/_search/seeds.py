"""Where a single fit starts: the stars round which others seem to move alike."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats, Indices, Mask
from astro_cp._base.nearest import Tree
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations
from astro_cp._search.hints import Hints
from astro_cp._search.neighbours import Neighbourhoods
from astro_cp._search.pairs import PairLikelihood

_TRIALS_IN_SPACE, _TRIALS_IN_VELOCITY, _TRIALS_AT_THE_PLACE = 6, 2, 2
#: With ``near=``, the nearest star on the sky is tried first, and then the best of so many.
_AT_THE_PLACE = (1, 200)
#: All the stars are seeds up to this number, and then one in `_THINNING`.
_SEEDS, _THINNING = 10_000, 5
#: A sample that was cut in proper motion is also tried in this many ranges of parallax.
_SHELLS = 3
_CROWD_SIZES, _CROWD_SEEDS, _SEEDS_IN_CROWD = (10, 40, 160), 1000, 10


class Seeds(NamedTuple):
    """Seeds of one kind."""

    stars: Indices
    #: A log likelihood ratio for each, which is above 0 if it is worth a trial.
    scores: Floats
    #: From a seed's place in `stars` to the likely members of its group.
    likely_members: Callable[[int], Indices]
    #: After so many of them have failed, the rest are not tried.
    trials: int

    def best_unexplored(self, explored: Mask, least_score: float) -> Indices | None:
        """Return the likely members of the best seed, if it scores more than this."""
        scores = np.where(explored[self.stars], 0, self.scores)
        if scores.max() <= max(least_score, 0):
            return None
        return self.likely_members(int(scores.argmax()))


def seed_sets(field: Mixture, hints: Hints) -> Iterator[Seeds]:
    """Yield the seeds that suit the hints: in space, then in velocity, then by parallax."""
    assert field.field is not None
    stars = field.stars
    eligible = np.flatnonzero(hints.eligible(stars) & ~stars.has_doubtful_parallax)
    seeds = eligible[:: int(np.clip(len(eligible) // _SEEDS, 1, _THINNING))]
    if not len(seeds):
        return
    pairs = PairLikelihood(stars, field.field.smooth)
    near = Neighbourhoods(stars)
    if hints.place is not None:
        # A poor group at that place would otherwise wait behind every richer one in the table.
        closest = eligible[np.argsort(-hints.place @ stars.outwards[:, eligible])]
        for count in _AT_THE_PLACE:
            some = closest[:count]
            yield Seeds(some, *_in_space(near, pairs, some), _TRIALS_AT_THE_PLACE)
    yield Seeds(seeds, *_in_space(near, pairs, seeds), _TRIALS_IN_SPACE)
    for radial in (False, True):
        crowds = crowds_in_velocity(stars, pairs.parallax, seeds, radial=radial)
        yield Seeds(seeds, *crowds, _TRIALS_IN_VELOCITY)
    if stars.cut and len(seeds) >= _SHELLS:
        # In a tight cut all the stars move alike, and no seed stands out. A group may fill it.
        shells = np.array_split(seeds[np.argsort(stars.parallax[seeds], kind="stable")], _SHELLS)
        middles = np.array([shell[len(shell) // 2] for shell in shells])
        yield Seeds(middles, np.ones(_SHELLS), shells.__getitem__, _SHELLS)


def _in_space(
    near: Neighbourhoods, pairs: PairLikelihood, seeds: Indices
) -> tuple[Floats, Callable[[int], Indices]]:
    """Score seeds by how many of their neighbours in space move with them."""
    scores = pairs.scores(near, seeds)
    return scores, lambda i: pairs.likely_members(seeds[i], near.nearest(seeds[[i]], near.size)[0])


def crowds_in_velocity(
    stars: Observations, parallax: Floats, seeds: Indices, *, radial: bool
) -> tuple[Floats, Callable[[int], Indices]]:
    """Score seeds by how crowded velocity space is round them, for groups that fill the field.

    With ``radial``, only stars that have all three components count. They are the same in every
    direction, so this finds a group that surrounds the Sun.
    """
    scale = parallax if stars.has_parallax.all() or radial else 1
    velocities = stars.motion_vectors() / scale
    rows = np.arange(len(stars))
    if radial:
        velocities = AU_PER_YEAR * velocities + stars.radial_velocity * stars.outwards
        rows = np.flatnonzero((stars.radial_weight > 0) & stars.has_parallax)
    sizes = np.array([size for size in _CROWD_SIZES if 4 * size <= len(rows)] or [1])
    contrast = np.zeros((len(seeds), len(sizes)))
    tree = Tree(velocities.T[rows])
    tried = np.flatnonzero(np.isin(seeds, rows))
    step = 1 + len(tried) // (_CROWD_SEEDS * (3 if radial else 1))
    for column, size in enumerate(sizes[sizes > 1] if len(tried) else ()):
        some = tried[:: max(step, size // _SEEDS_IN_CROWD)]
        squares = tree.nearest(velocities.T[seeds[some]], 4 * size)[0]
        inner = np.sqrt(np.partition(squares, size - 1)[:, size - 1]) + 1e-12
        outer = np.sqrt(squares.max(axis=1)) + 1e-12
        # In an even field the nearest quarter of the stars fill a quarter of the area or volume.
        room = np.minimum((inner / outer) ** (2 + radial), 0.25)
        contrast[some, column] = (size - 1) * (np.log(0.25 / room) + 3 * np.log(0.75 / (1 - room)))

    def crowd_round(i: int) -> Indices:
        size = sizes[contrast[i].argmax()]
        return rows[tree.nearest(velocities.T[seeds[[i]]], size, size)[1][0]]

    return contrast.max(axis=1), crowd_round
