"""The distribution of the field's true parallaxes."""

from dataclasses import dataclass

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model import student
from astro_cp._model.observations import Observations

# Closer together at the near end, where groups are found and field stars are few.
_QUANTILES = (0.005, 0.03, 0.1, 0.25, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99, 0.997, 0.9995)
_NARROWEST, _WIDEST = 0.03, 0.4
_STEPS = 30
#: The share of a very wide component, so that no parallax is impossible in the field.
_STRAYS = 0.002


@dataclass(frozen=True)
class ParallaxField:
    """Gaussians at fixed places, each blurred by a star's own error, with fitted weights."""

    centres: Floats
    widths: Floats
    shares: Floats
    stray_share: float

    @classmethod
    def learn(cls, stars: Observations, weights: Floats) -> "ParallaxField":
        """Fit to stars that all have parallaxes."""
        # Only the layout comes from these values. The weights are fitted to the measurements.
        rough = np.maximum(stars.parallax, 0.3 * stars.parallax_weight**-0.5)
        centres = np.quantile(rough, _QUANTILES, weights=weights + 1e-9, method="inverted_cdf")
        widths = np.clip(0.7 * np.gradient(centres), _NARROWEST * centres, _WIDEST * centres)
        shares = np.gradient(_QUANTILES)
        densities = cls(centres, widths, shares, 0)._components(stars)[0] + 1e-300
        for _ in range(_STEPS):
            shares = shares * (densities @ (weights / (shares @ densities))) + 0.1
            shares /= shares.sum()
        return cls(centres, widths, shares, _STRAYS + 2 / (weights.sum() + 4))

    def at(self, stars: Observations) -> tuple[Floats, Floats, Floats]:
        """Return each measured parallax's log density, and the true one's mean and variance."""
        densities, gaps, kept = self._components(stars)
        densities *= (1 - self.stray_share) * self.shares[:, None]
        error2 = 1 / stars.parallax_weight
        scale2 = np.median(self.centres) ** 2 + error2
        stray = self.stray_share * np.exp(student.log_density(stars.parallax**2, scale2, 1))
        total = densities.sum(axis=0) + stray
        shifts = -kept * gaps
        shift = (densities * shifts).sum(axis=0) / total
        square = (densities * (shifts**2 + (1 - kept) * error2)).sum(axis=0) + stray * error2
        return np.log(total), stars.parallax + shift, square / total - shift**2

    def _components(self, stars: Observations) -> tuple[Floats, Floats, Floats]:
        error2 = 1 / stars.parallax_weight
        weight = 1 / (self.widths[:, None] ** 2 + error2)
        gaps = stars.parallax - self.centres[:, None]
        densities = np.exp(-np.minimum(0.5 * gaps**2 * weight, 200)) * np.sqrt(weight / (2 * np.pi))
        return densities, gaps, error2 * weight
