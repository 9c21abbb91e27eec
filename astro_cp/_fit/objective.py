"""Maximise the group's likelihood, and measure its curvature."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from astro_cp._base.geometry import Floats
from astro_cp._model.group import Group, Parameters
from astro_cp._model.observations import Observations

_PARAMETER = {name: index for index, name in enumerate(Parameters._fields)}
DISPERSION = _PARAMETER["log_dispersion"]
_MOST_STEPS, _MOST_WIDENINGS = 300, 6
_PROFILE_TOLERANCE = 0.2


@dataclass(frozen=True)
class Limits:
    """Bounds on the parameters, and weak Gaussian priors for those that data may leave free."""

    low: Floats
    high: Floats
    centre: Floats
    weight: Floats

    @classmethod
    def of(cls, **limits: tuple[float, ...]) -> "Limits":
        """Build from each parameter's bounds, and the mean and width of its prior."""
        low, high, centre, width = np.array([limits[name] for name in Parameters._fields]).T
        return cls(low, high, centre, width**-2.0)

    def fixing(self, **values: float) -> "Limits":
        """Return the limits with some parameters held at given values."""
        low, high, centre = self.low.copy(), self.high.copy(), self.centre.copy()
        for name, value in values.items():
            low[_PARAMETER[name]] = high[_PARAMETER[name]] = centre[_PARAMETER[name]] = value
        return replace(self, low=low, high=high, centre=centre)


class Objective:
    """The log posterior of a group's parameters, given weighted stars and the field's density."""

    def __init__(
        self, stars: Observations, log_field: Floats | None, weights: Floats, limits: Limits
    ) -> None:
        self._limits = limits
        self._blocks = [
            (block, None if log_field is None else log_field[rows], weights[rows])
            for rows, block in stars.blocks()
        ]

    def maximised(self, group: Group, tolerance: float, bounds: Limits | None = None) -> Group:
        """Climb until the slope is below ``tolerance``, per standard error of each parameter."""
        limits = bounds or self._limits
        start = np.clip(group.parameters, limits.low, limits.high)
        steps = np.diag(self._information(_moved(group, start))) ** -0.5
        steps[9:11] = np.minimum(steps[9:11], np.exp(group.parameters.log_radius))
        steps = np.minimum(steps, np.where(np.arange(len(steps)) < 3, 10, 0.5))
        at_start = self._value_and_slope(_moved(group, start))[0]

        def cost(x: Floats) -> tuple[float, Floats]:
            value, slope = self._value_and_slope(_moved(group, start + steps * x))
            return at_start - value, -slope * steps

        found = minimize(
            cost,
            np.zeros(len(start)),
            jac=True,
            method="L-BFGS-B",
            bounds=np.stack([limits.low - start, limits.high - start], axis=-1) / steps[:, None],
            options={"gtol": tolerance, "ftol": 1e-12, "maxcor": 20, "maxfun": _MOST_STEPS},
        )
        return _moved(group, np.clip(start + steps * found.x, limits.low, limits.high))

    def covariance(self, group: Group) -> Floats:
        """Return the inverse curvature at a maximum, with 0 for parameters that are held."""
        at, information = np.array(group.parameters), self._information(group)
        free = np.flatnonzero(self._limits.low < self._limits.high)
        errors = np.diag(information)[free] ** -0.5
        slope = self._value_and_slope(group)[1]
        moved = at + 1e-4 * np.minimum(errors, 1)[:, None] * np.eye(len(at))[free]
        curvature = np.array([slope - self._value_and_slope(_moved(group, x))[1] for x in moved])
        curvature = curvature[:, free] / (moved - at).sum(axis=1)[:, None]
        curvature = (curvature + curvature.T) / 2
        # A nuisance parameter pressed against a bound is not at a peak, and counts as held.
        pressed = np.minimum(at - self._limits.low, self._limits.high - at)[free] < 1e-9
        kept = ~pressed | (free <= DISPERSION)
        free, curvature, errors = free[kept], curvature[np.ix_(kept, kept)], errors[kept]
        if np.linalg.eigvalsh(curvature * np.outer(errors, errors))[0] <= 0:
            curvature = information[np.ix_(free, free)]
        covariance = np.zeros((len(at), len(at)))
        covariance[np.ix_(free, free)] = np.linalg.inv(curvature)
        # Thousands of stars make the peak quadratic.
        return self._widened(group, covariance) if len(self._blocks) == 1 else covariance

    def _widened(self, group: Group, covariance: Floats) -> Floats:
        """Widen the error along the line of sight until it fits the likelihood at 3σ too.

        From perspective alone, a few doubtful stars far from the centre can put a sharp peak on a
        broad hill.
        """
        index, limits = _PARAMETER["radial"], self._limits
        path = covariance[index] / np.sqrt(covariance[index, index])
        peak, widest = self._value_and_slope(group)[0], 1.0
        for side in (-3, 3):
            for _ in range(_MOST_WIDENINGS):
                there = np.clip(group.parameters + side * widest * path, limits.low, limits.high)
                held = limits.fixing(radial=there[index])
                best = self.maximised(_moved(group, there), _PROFILE_TOLERANCE, held)
                fall = peak - self._value_and_slope(best)[0]
                if fall > 0.9 * side**2 / 2:
                    break
                widest *= np.sqrt(side**2 / 2 / max(fall, 1))
        return covariance + (widest**2 - 1) * np.outer(path, path)

    def _value_and_slope(self, group: Group) -> tuple[float, Floats]:
        offsets = np.array(group.parameters) - self._limits.centre
        slope = -self._limits.weight * offsets
        value = 0.5 * slope @ offsets
        for block, log_field, weights in self._blocks:
            values, scores = group.scores(block, log_field)
            value, slope = value + values @ weights, slope + scores @ weights
        return float(value), slope

    def _information(self, group: Group) -> Floats:
        """Return the scatter of the stars' scores, which estimates the curvature anywhere."""
        information = np.diag(self._limits.weight)
        for block, log_field, weights in self._blocks:
            scores = group.scores(block, log_field)[1]
            information = information + (scores * weights) @ scores.T
        return information


def _moved(group: Group, parameters: Floats) -> Group:
    return Group(group.axes, Parameters(*parameters.tolist()))
