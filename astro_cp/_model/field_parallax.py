"""The distribution of the field's true parallaxes: Gaussian *shells* at fixed distances.

A star with the error σ has the measured parallax ϖ with the density

    f(ϖ | σ) = Σⱼ πⱼ(σ) N(ϖ; pⱼ, sⱼ² + σ²).

Faint stars are farther than bright ones, so the shares π depend on σ. It stands for the magnitude,
which a table need not have.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model import student
from astro_cp._model.acceleration import accelerated, shares_beyond
from astro_cp._model.observations import Observations

# Closer together at the near end, where groups are found and field stars are few.
_QUANTILES = (0.005, 0.03, 0.1, 0.25, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99, 0.997, 0.9995)
_NARROWEST, _WIDEST = 0.03, 0.4
_STEPS = 30
#: The share of a very wide component, so that no parallax is impossible in the field.
_STRAYS = 0.002
#: The shares are fitted at errors this factor apart, which is 1.5 magnitudes at Gaia's faint end.
_KNOT_SPACING = np.e
#: The shares at each of those are drawn towards the whole table's, as if by this many stars.
_PRIOR_STARS = 30


class Shells(NamedTuple):
    """Where each star's true parallax may be. The axes are shells and stars."""

    #: The probability of each shell.
    probability: Floats
    #: The mean and the mean square of the true parallax, if the star is in it.
    mean: Floats
    square: Floats
    #: How near each star's error is to each knot. The axes are knots and stars.
    nearness: Floats

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the variance of each star's true parallax, over all the shells."""
        mean = (self.probability * self.mean).sum(axis=0)
        square = (self.probability * self.square).sum(axis=0)
        return mean, np.maximum(square - mean**2, 0)


@dataclass(frozen=True)
class ParallaxField:
    """The shells, and their shares among stars of any error."""

    centres: Floats
    widths: Floats
    #: The logs of the errors at which the shares are fitted.
    knots: Floats
    #: The axes are shells and knots.
    shares: Floats
    stray_share: float

    @classmethod
    def learn(cls, stars: Observations, weights: Floats, knots: Floats) -> "ParallaxField":
        """Fit to weighted stars that all have parallaxes, by expectation-maximisation."""
        errors = stars.parallax_weight**-0.5
        # Only the layout comes from these values. The shares are fitted to the measurements.
        rough = np.maximum(stars.parallax, 0.3 * errors)
        centres = np.quantile(rough, _QUANTILES, weights=weights + 1e-9, method="inverted_cdf")
        widths = np.clip(0.7 * np.gradient(centres), _NARROWEST * centres, _WIDEST * centres)

        densities = _in_shells(stars, centres, widths)[0] + 1e-300
        nearness = _nearness(stars, knots)

        def step(shares: Floats) -> tuple[Floats, float]:
            totals = (shares.T @ densities * nearness).sum(axis=0)
            counts = shares * (densities @ (nearness * (weights / totals)).T)
            overall = counts.sum(axis=1, keepdims=True) + 0.1
            counts += _PRIOR_STARS * overall / overall.sum()
            return counts / counts.sum(axis=0), weights @ np.log(totals)

        even = np.tile(np.gradient(_QUANTILES)[:, None], len(knots))
        shares = accelerated(even / even.sum(axis=0), step, shares_beyond, _STEPS)
        return cls(centres, widths, knots, shares, _STRAYS + 2 / (weights.sum() + 4))

    def at(self, stars: Observations) -> tuple[Floats, Shells]:
        """Return the log density of each measured parallax, and where the true one may be.

        One more shell follows the fitted ones: a stray's true parallax is as measured.
        """
        densities, kept = _in_shells(stars, self.centres, self.widths)
        nearness = _nearness(stars, self.knots)
        densities *= (1 - self.stray_share) * self.shares @ nearness
        error2 = 1 / stars.parallax_weight
        scale2 = np.median(self.centres) ** 2 + error2
        stray = self.stray_share * np.exp(student.log_density(stars.parallax**2, scale2, 1))
        total = densities.sum(axis=0) + stray
        probability = np.vstack([densities, stray]) / total
        mean = stars.parallax + kept * (self.centres[:, None] - stars.parallax)
        mean = np.vstack([mean, stars.parallax])
        variance = np.vstack([(1 - kept) * error2, error2])
        return np.log(total), Shells(probability, mean, mean**2 + variance, nearness)


def knots_for(stars: Observations) -> Floats:
    """Return logs of errors that span those of some stars' parallaxes."""
    least, greatest = np.quantile(-0.5 * np.log(stars.parallax_weight), [0.01, 0.99])
    return np.linspace(least, greatest, 1 + int((greatest - least) / np.log(_KNOT_SPACING)))


def _in_shells(stars: Observations, centres: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Return each shell's density at each star, and the weight of its centre beside the star's."""
    error2 = 1 / stars.parallax_weight
    weight = 1 / (widths[:, None] ** 2 + error2)
    gaps = stars.parallax - centres[:, None]
    densities = np.exp(-np.minimum(0.5 * gaps**2 * weight, 200)) * np.sqrt(weight / (2 * np.pi))
    return densities, error2 * weight


def _nearness(stars: Observations, knots: Floats) -> Floats:
    """Return the weight of each knot at each star, for a straight line between them."""
    log_errors = -0.5 * np.log(stars.parallax_weight)
    return np.array([np.interp(log_errors, knots, row) for row in np.eye(len(knots))])
