"""Maximise the group's likelihood, and measure its curvature.

Sums over stars use einsum: a matrix product wakes NumPy's threads, which stall the optimiser's.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from astro_cp._base.geometry import Floats
from astro_cp._model.group import Group
from astro_cp._model.observations import Observations

#: Slopes per standard error at which a climb stops.
COARSE, ROUGH, FINE = 0.2, 0.05, 0.01
_MOST_STEPS, _MOST_WIDENINGS = 300, 6
#: No curvature counts as less than this part of what the scatter of the scores implies.
_FLATTEST = 0.05
_WORST = 1e10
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

    def value(self, group: Group) -> float:
        """Return the log posterior."""
        return self._value_and_slope(group)[0]

    def maximised(self, group: Group, tolerance: float) -> Group:
        """Climb until the slope is below ``tolerance``, per standard error."""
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
            options={"gtol": tolerance, "ftol": 1e-14, "maxcor": 10, "maxfun": _MOST_STEPS},
        )
        # A start that holds no group has nothing to lose, and would only find another such star.
        has_group = self._is_sample and self.value(group) > _MOST_BORROWED
        if has_group and self._unweighted_one_star(moved(found.x), -found.fun):
            return self.maximised(group, tolerance)
        return moved(found.x)

    def covariance(self, group: Group) -> Floats:
        """Return the inverse curvature at a maximum, with 0 for parameters that are held."""
        at, vectors = group.vector, group.model.vectors
        # A nuisance parameter pressed against a bound is not at a peak, and counts as held.
        is_free = np.minimum(at - vectors["low"], vectors["high"] - at) > 1e-9 * vectors["step"]
        dispersion = group.model.index["log_dispersion"]
        is_free[dispersion] = vectors["low"][dispersion] < vectors["high"][dispersion]
        free = np.flatnonzero(is_free)
        steps = np.zeros((len(at), len(free)))
        steps[free] = _root_of_inverse(self._information(group)[np.ix_(free, free)])
        slope = self._value_and_slope(group)[1]
        nudged = (replace(group, vector=at + 1e-5 * step) for step in steps.T)
        curvature = np.array([slope - self._value_and_slope(g)[1] for g in nudged]) @ steps / 1e-5
        sizes, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        root = steps @ axes / np.sqrt(np.maximum(abs(sizes), _FLATTEST))
        return root @ root.T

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

    def _unweighted_one_star(self, group: Group, value: float) -> bool:
        """In a sample, a climb can shrink onto one star that stands for many. Count it once."""
        for block, behind, weights in self._blocks:
            if weights.max() > 1:
                borrowed = (weights - 1) * group.scores(block, *behind)[0]
                if borrowed.max() > max(abs(value) / 4, _MOST_BORROWED):
                    weights[borrowed.argmax()] = 1
                    return True
        return False

    def _value_and_slope(self, group: Group) -> tuple[float, Floats]:
        offsets = group.vector - group.model.vectors["prior_mean"]
        slope = -offsets / group.model.vectors["prior_width"] ** 2
        value = 0.5 * slope @ offsets
        for block, behind, weights in self._blocks:
            values, scores = group.scores(block, *behind)
            value, slope = value + values @ weights, slope + np.einsum("kn,n", scores, weights)
        return float(value), slope

    def _information(self, group: Group) -> Floats:
        """Return the scatter of the stars' scores, which estimates the curvature anywhere."""
        information = np.diag(group.model.vectors["prior_width"] ** -2)
        for block, behind, weights in self._blocks:
            scores = group.scores(block, *behind)[1]
            information = information + np.einsum("jn,kn", scores * weights, scores)
        return information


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
