"""Maximise the group's likelihood, and measure its curvature.

Sums over stars use einsum: a matrix product wakes NumPy's threads, which stall the optimiser's.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from astro_cp._base.geometry import Floats
from astro_cp._gaia.correlated import correlated_covariance
from astro_cp._model.group import Group
from astro_cp._model.observations import Observations

#: Slopes per standard error at which a climb stops.
COARSE, ROUGH, FINE = 0.2, 0.05, 0.01
_STEPS, _MOST_STAGES, _MOST_WIDENINGS = 14, 20, 6
#: No curvature counts as less than this part of what the scatter of the scores implies.
_FLATTEST = 0.05
_WORST = 1e10
_NUDGE_MAS = 1e-6
#: The log likelihood that one star of a sample may bring for the stars that it stands for.
_MOST_BORROWED = 25


class Objective:
    """The log posterior of a group's parameters, given weighted stars and the field's density."""

    def __init__(
        self,
        stars: Observations,
        log_field: Floats | None,
        weights: Floats,
        log_rest: Floats | float = 0.0,
    ) -> None:
        self._is_sample = bool((weights > 1).any())
        rest = np.broadcast_to(log_rest, len(stars))
        self._blocks = [
            (block, (None if log_field is None else log_field[rows], rest[rows]), weights[rows])
            for rows, block in stars.blocks()
        ]
        #: Each step of a fit starts where another has ended, so most points are asked for twice.
        self._known: dict[Any, tuple[float, Floats]] = {}

    def value(self, group: Group) -> float:
        """Return the log posterior."""
        return self._value_and_slope(group)[0]

    def maximised(self, group: Group, tolerance: float, hopeless: float = -np.inf) -> Group:
        """Climb until the slope is below ``tolerance``, per standard error.

        Give up early if the value stays below ``hopeless``.
        """
        found = group
        for _ in range(_MOST_STAGES):
            found, has_arrived = self._stage(found, tolerance)
            if has_arrived or self.value(found) < hopeless:
                break
        # A start that holds no group has nothing to lose, and would only find another such star.
        has_group = self._is_sample and self.value(group) > _MOST_BORROWED
        if has_group and self._unweighted_one_star(found):
            return self.maximised(group, tolerance, hopeless)
        return found

    def _stage(self, group: Group, tolerance: float) -> tuple[Group, bool]:
        """Take some steps, scaled to the standard errors at the start, which soon go stale."""
        start, low, high = group.vector, group.model.vectors["low"], group.model.vectors["high"]
        free = np.flatnonzero(low < high)
        bounded = (np.isfinite(low) | np.isfinite(high))[free]
        information = self._information(group) + np.diag(group.model.vectors["step"] ** -2)
        steps = np.zeros((len(start), len(free)))
        steps[free] = _whitening(information[np.ix_(free, free)], bounded)

        def moved(x: Floats) -> Group:
            return replace(group, vector=np.clip(start + steps @ x, low, high))

        def cost(x: Floats) -> tuple[float, Floats]:
            # A trial step along a flat direction can overflow. The search then steps back.
            with np.errstate(all="ignore"):
                value, slope = self._value_and_slope(moved(x))
                if not np.isfinite(value + slope.sum()):
                    return _WORST, np.zeros(len(x))
            return -value, -slope @ steps

        found = minimize(
            cost,
            np.zeros(len(free)),
            jac=True,
            method="L-BFGS-B",
            bounds=(np.array([low - start, high - start])[:, free] / np.diag(steps[free])).T,
            options={"gtol": tolerance, "ftol": 1e-14, "maxcor": _STEPS, "maxiter": _STEPS},
        )
        return moved(found.x), found.nit < _STEPS

    def covariance(self, group: Group) -> Floats:
        """Return the inverse curvature at a maximum, with 0 for parameters that are held."""
        group = self._polished(group)
        at, vectors = group.vector, group.model.vectors
        # A nuisance parameter pressed against a bound is not at a peak, and counts as held.
        is_free = np.minimum(at - vectors["low"], vectors["high"] - at) > 1e-9 * vectors["step"]
        dispersion = group.model.index["log_dispersion"]
        is_free[dispersion] = vectors["low"][dispersion] < vectors["high"][dispersion]
        free = np.flatnonzero(is_free)
        steps = np.zeros((len(at), len(free)))
        steps[free] = _root_of_inverse(self._information(group)[np.ix_(free, free)])
        sizes, axes = np.linalg.eigh(self._slope_and_curvature(group, steps)[1])
        root = steps @ axes / np.sqrt(np.maximum(abs(sizes), _FLATTEST))
        return root @ root.T

    def correlated_covariance(self, group: Group, covariance: Floats) -> Floats:
        """Return what errors that the stars share add to the `covariance` at a maximum.

        An error in one star changes its score, and the maximum then moves by the covariance times
        that. The field is learnt from the same stars, so its density moves with them.
        """
        release = self._blocks[0][0].systematics
        if release is None:
            return np.zeros_like(covariance)
        axes, influence = [], []
        for block, behind, weights in self._blocks:
            scores = group.scores(block, *behind)[1]
            nudged = (
                replace(
                    block, parallax=block.parallax + step[0], motion=block.motion + step[1:, None]
                )
                for step in _NUDGE_MAS * np.eye(3)
            )
            slopes = [(group.scores(stars, *behind)[1] - scores) / _NUDGE_MAS for stars in nudged]
            influence.append(np.einsum("jk,ckn->cjn", covariance, weights * np.array(slopes)))
            axes.append(block.axes)
        return correlated_covariance(release, np.dstack(axes), np.dstack(influence))

    def widened(self, group: Group, covariance: Floats) -> Floats:
        """Widen the error along the line of sight until it fits the likelihood at 3σ too.

        From perspective alone, a few doubtful stars far from the centre can put a sharp peak on a
        broad hill.
        """
        if len(self._blocks) > 1:  # Thousands of stars make the peak quadratic.
            return covariance
        index = group.model.rows("bulk")[2]
        path = covariance[index] / np.sqrt(covariance[index, index])
        peak, widest = self.value(group), 1.0
        for side in (-3, 3):
            for _ in range(_MOST_WIDENINGS):
                there = replace(group, vector=group.vector + side * widest * path)
                held = there.holding_radial(there.vector[index])
                fall = peak - self.value(self.maximised(held, COARSE))
                if fall > 0.9 * side**2 / 2:
                    break
                widest *= np.sqrt(side**2 / 2 / max(fall, 1))
        return covariance + (widest**2 - 1) * np.outer(path, path)

    def _polished(self, group: Group) -> Group:
        """Take one step of Newton's in the velocity, whose slope would spoil the curvature.

        A distant group's distance and gradient can together change its velocity by a hundred
        errors, so the least slope in that passes for a correlation between them.
        """
        steps = np.eye(len(group.vector))[:, group.model.index["bulk"]]
        slope, curvature = self._slope_and_curvature(group, steps)
        moved = replace(group, vector=group.vector + steps @ np.linalg.lstsq(curvature, slope)[0])
        return max(group, moved, key=self.value)

    def _slope_and_curvature(self, group: Group, steps: Floats) -> tuple[Floats, Floats]:
        """Return both along some steps, which are columns."""
        slope = self._value_and_slope(group)[1]
        nudged = (replace(group, vector=group.vector + 1e-5 * step) for step in steps.T)
        curvature = np.array([slope - self._value_and_slope(g)[1] for g in nudged]) @ steps / 1e-5
        return slope @ steps, (curvature + curvature.T) / 2

    def _unweighted_one_star(self, group: Group) -> bool:
        """In a sample, a climb can shrink onto one star that stands for many. Count it once."""
        for block, behind, weights in self._blocks:
            if weights.max() > 1:
                borrowed = (weights - 1) * group.scores(block, *behind)[0]
                if borrowed.max() > max(abs(self.value(group)) / 4, _MOST_BORROWED):
                    weights[borrowed.argmax()] = 1
                    self._known.clear()
                    return True
        return False

    def _value_and_slope(self, group: Group) -> tuple[float, Floats]:
        return self._known.get(_key(group)) or self._evaluated(group)

    def _information(self, group: Group) -> Floats:
        """Return the scatter of the stars' scores, which estimates the curvature anywhere."""
        information = np.diag(group.model.vectors["prior_width"] ** -2)
        self._evaluated(group, information)
        return information

    def _evaluated(self, group: Group, information: Floats | None = None) -> tuple[float, Floats]:
        """Return the value and the slope, and add the stars' share to any ``information``."""
        offsets = group.vector - group.model.vectors["prior_mean"]
        slope = -offsets / group.model.vectors["prior_width"] ** 2
        value = 0.5 * slope @ offsets
        for block, behind, weights in self._blocks:
            values, scores = group.scores(block, *behind)
            value, slope = value + values @ weights, slope + np.einsum("kn,n", scores, weights)
            if information is not None:
                information += np.einsum("jn,kn", scores * weights, scores)
        return self._known.setdefault(_key(group), (float(value), slope))


def _key(group: Group) -> Any:
    """Return all that the log posterior depends on, which the bounds are not."""
    return group.model.guess, group.model.without, group.vector.tobytes()


def _root_of_inverse(information: Floats) -> Floats:
    """Return the symmetric root, on the scale of each parameter, of a matrix's inverse."""
    scale = np.diag(information) ** -0.5
    sizes, axes = np.linalg.eigh(information * np.outer(scale, scale))
    return scale[:, None] * (axes / np.sqrt(np.maximum(sizes, 1e-12)) @ axes.T)


def _whitening(information: Floats, bounded: np.ndarray) -> Floats:
    """Return steps of about one standard error, as columns, as uncorrelated as the bounds allow.

    A bounded parameter moves only in its own step, so that its bounds stay simple. The others
    follow it along the ridge.
    """
    steps, loose = np.zeros_like(information), ~bounded
    root = steps[np.ix_(loose, loose)] = _root_of_inverse(information[np.ix_(loose, loose)])
    steps[np.ix_(loose, bounded)] = -root @ root.T @ information[np.ix_(loose, bounded)]
    steps[bounded, bounded] = 1
    curvature = ((information @ steps) * steps).sum(axis=0)
    return steps / np.sqrt(np.maximum(curvature, 1e-12 * np.diag(information) * bounded + loose))
