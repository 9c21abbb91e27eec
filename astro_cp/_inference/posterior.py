"""The function that is maximised for one group, while the field and the other groups are held.

    log posterior = Σᵢ weightᵢ log Lᵢ − ½ Σⱼ ((parameterⱼ − meanⱼ) / widthⱼ)²

Sums over stars use einsum: a matrix product wakes NumPy's threads, which stall the optimiser's.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._inference.maximiser import maximise
from astro_cp._inference.sampling import is_sampled, sample_for
from astro_cp._model.among_field import Background
from astro_cp._model.group import Group
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations


class Block(NamedTuple):
    """As many stars as fit in the cache."""

    stars: Observations
    background: Background | None
    weights: Floats


class Peak(NamedTuple):
    """Where the climb of a group ended."""

    group: Group
    value: float
    converged: bool


class _Evaluation(NamedTuple):
    """The log posterior at one point, and each block's scores there."""

    #: All that it depends on, which the bounds are not.
    key: Any
    value: float
    slope: Floats
    scores: list[Floats]


class Posterior:
    """The log posterior of the parameters of one group of a mixture."""

    def __init__(self, mixture: Mixture, k: int, *, every_member: bool = False) -> None:
        """With ``every_member``, a large table is sampled only where it holds field stars."""
        stars = mixture.stars
        background = mixture.background(k)
        weights = np.ones(len(stars))
        if is_sampled(mixture):
            stars, background, weights = sample_for(mixture, k, every_member)
        self.blocks = [
            Block(block, background.take(rows) if background else None, weights[rows])
            for rows, block in stars.blocks()
        ]
        #: Each step of a fit starts where another has ended, so the last point is asked for again.
        self._last: _Evaluation | None = None

    def maximised(self, start: Group, tolerance: float, give_up_below: float = -np.inf) -> Peak:
        """Climb from a group, as `maximise` does."""
        vectors = start.model.vectors
        # Where the data and the prior say little, no step should outrun the likelihood's bends.
        restraint = np.diag(vectors["step"] ** -2)
        found = maximise(
            lambda vector: self.value_and_slope(replace(start, vector=vector)),
            lambda vector: self.information(replace(start, vector=vector)) + restraint,
            start.vector,
            (vectors["low"], vectors["high"]),
            tolerance,
            give_up_below,
        )
        return Peak(replace(start, vector=found.vector), found.value, found.converged)

    def value(self, group: Group) -> float:
        """Return the log posterior."""
        return self._evaluated(group).value

    def value_and_slope(self, group: Group) -> tuple[float, Floats]:
        """Return the log posterior, and its derivatives by the parameters."""
        evaluation = self._evaluated(group)
        return evaluation.value, evaluation.slope

    def information(self, group: Group) -> Floats:
        """Return the scatter of the stars' scores, plus the prior's curvature."""
        information = np.diag(group.model.vectors["prior_width"] ** -2)
        for block, scores in zip(self.blocks, self._evaluated(group).scores, strict=True):
            information += np.einsum("jn,kn", scores * block.weights, scores)
        return information

    def _evaluated(self, group: Group) -> _Evaluation:
        key = group.model.guess, group.model.without, group.vector.tobytes()
        if self._last is not None and self._last.key == key:
            return self._last
        offsets = group.vector - group.model.vectors["prior_mean"]
        slope = -offsets / group.model.vectors["prior_width"] ** 2
        value = 0.5 * slope @ offsets
        all_scores = []
        for stars, background, weights in self.blocks:
            values, scores = group.scores(stars, background)
            value += values @ weights
            slope += np.einsum("kn,n", scores, weights)
            all_scores.append(scores)
        self._last = _Evaluation(key, float(value), slope, all_scores)
        return self._last
