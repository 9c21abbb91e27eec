"""The distribution of the field's true parallaxes: Gaussian *shells* at fixed distances.

A star with the error σ has the measured parallax ϖ with the density

    f(ϖ | σ) = Σⱼ πⱼ(σ) N(ϖ; pⱼ, sⱼ² + σ²).

Faint stars are farther than bright ones, so the shares π depend on σ. It stands for the magnitude,
which a table need not have.
"""

from dataclasses import dataclass

import numpy as np

from astro_cp._base.compiled import formula, kernel
from astro_cp._base.elementary import log
from astro_cp._base.geometry import Floats
from astro_cp._base.quantiles import median, quantile, weighted_quantile
from astro_cp._model.acceleration import accelerated, normalised, shares_beyond
from astro_cp._model.batches import (
    BATCH,
    STAR_ROWS,
    at,
    in_batches,
    load,
    put,
    star_at,
    sum_of_products,
)
from astro_cp._model.observations import Observations
from astro_cp._model.shells import (
    Shells,
    batches_in_shells,
    in_shell,
    log_densities,
    put_nearness,
)

# Closer together at the near end, where groups are found and field stars are few.
_QUANTILES = (0.005, 0.03, 0.1, 0.25, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99, 0.997, 0.9995)
_SHELLS = len(_QUANTILES)
_EVEN_SHARES = np.gradient(_QUANTILES) / np.gradient(_QUANTILES).sum()
_NARROWEST, _WIDEST = 0.03, 0.4
_STEPS = 30
#: The share of a very wide component, so that no parallax is impossible in the field.
_STRAYS = 0.002
#: The shares are fitted at errors this factor apart, which is 1.5 magnitudes at Gaia's faint end.
_KNOT_SPACING = np.e
#: The shares at each of those are drawn towards the whole table's, as if by this many stars.
_PRIOR_STARS = 30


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
    def learn(
        cls, stars: Observations, weights: Floats, start: "ParallaxField | None"
    ) -> "ParallaxField":
        """Fit to weighted stars that all have parallaxes, by expectation-maximisation."""
        # The motions go on from those of the start, whose knots they share.
        knots = start.knots if start else _knots_for(stars)
        errors = stars.parallax_weight**-0.5
        # Only the layout comes from these values. The shares are fitted to the measurements.
        rough = np.maximum(stars.parallax, 0.3 * errors)
        centres = weighted_quantile(rough, weights + 1e-9, _QUANTILES)
        widths = (0.7 * np.gradient(centres)).clip(_NARROWEST * centres, _WIDEST * centres)
        even = _EVEN_SHARES[:, None].repeat(len(knots), 1)
        shares = _fitted(stars.array, in_batches(weights), centres, widths, knots, even)
        return cls(centres, widths, knots, shares, float(_STRAYS + 2 / (weights.sum() + 4)))

    def at(self, stars: Observations) -> Shells:
        """Return the log density of each measured parallax, and where the true one may be."""
        return Shells(stars, batches_in_shells(stars.array, *self._numbers))

    def log_density(self, stars: Observations) -> Floats:
        """Return the first of those alone."""
        return log_densities(stars.array, *self._numbers)

    @property
    def _numbers(self) -> tuple[Floats, Floats, Floats, Floats, float, float]:
        middle = float(median(self.centres))
        return self.centres, self.widths, self.knots, self.shares, self.stray_share, middle


def _knots_for(stars: Observations) -> Floats:
    """Return logs of errors that span those of some stars' parallaxes."""
    least, greatest = quantile(-0.5 * np.log(stars.parallax_weight), [0.01, 0.99])
    return np.linspace(least, greatest, 1 + int((greatest - least) / np.log(_KNOT_SPACING)))


@kernel
def _fitted(
    stars: Floats, weights: Floats, centres: Floats, widths: Floats, knots: Floats, start: Floats
) -> Floats:
    """Return the shares. A batch here has each shell's density, and then each knot's nearness."""
    batches = np.zeros((len(weights), (_SHELLS + len(knots)) * BATCH))
    measured = np.zeros((STAR_ROWS + len(knots)) * BATCH)
    for number in range(len(batches)):
        batch = batches[number]
        load(measured, 0, stars, number * BATCH)
        put_nearness(measured, STAR_ROWS, knots)
        for i in range(len(knots) * BATCH):
            put(batch, _SHELLS, i, (at(measured, STAR_ROWS, i),))
        for j in range(_SHELLS):
            centre, width = centres[j], widths[j]
            for i in range(BATCH):
                put(batch, j, i, (in_shell(star_at(measured, i), centre, width)[0],))
    return accelerated(start, _step, shares_beyond, _STEPS, (batches, weights))


@formula
def _step(shares: Floats, data: tuple[Floats, Floats]) -> tuple[Floats, float]:
    """Return the shares after one step, and the log likelihood before it."""
    batches, weights = data
    knots = shares.shape[1]
    counts = np.zeros(shares.shape)
    totals, scaled = np.zeros(BATCH), np.zeros(BATCH)
    by_knot = np.zeros((knots, _SHELLS))
    for j, k in np.ndindex(shares.shape):
        by_knot[k, j] = shares[j, k]
    value = 0.0
    for number in range(len(batches)):
        batch, counted = batches[number], weights[number]
        for i in range(BATCH):
            totals[i] = 0
        for k in range(knots):
            own = by_knot[k]
            for i in range(BATCH):
                density = 0.0
                for j in range(_SHELLS):
                    density += own[j] * at(batch, j, i)
                totals[i] += density * at(batch, _SHELLS + k, i)
        for i in range(BATCH):
            value += counted[i] * log(totals[i])
            totals[i] = counted[i] / totals[i]
        for k in range(knots):
            for i in range(BATCH):
                scaled[i] = totals[i] * at(batch, _SHELLS + k, i)
            for j in range(_SHELLS):
                counts[j, k] += shares[j, k] * sum_of_products(batch, j, scaled, 0)
    overall = np.zeros((_SHELLS, 1))
    for j, k in np.ndindex(shares.shape):
        overall[j, 0] += counts[j, k] + 0.1 / knots
    normalised(overall)
    for j, k in np.ndindex(shares.shape):
        counts[j, k] += _PRIOR_STARS * overall[j, 0]
    return normalised(counts), value
