"""X² over the sky, kept up to date as stars are rejected. It only has to find the basin."""

import numpy as np

from astro_cp._base.geometry import Floats, Indices, hemisphere_grid, unit
from astro_cp._convergence.residuals import Residuals, products

_PANEL_STARS = 4096
_FINEST_DEG, _COARSEST_DEG = 1.0, 3.0
_STARS_AT_FINEST = 300
# On its ridge a star's term is huge and has few sure digits, so subtracting it leaves debris.
# The floor keeps eight digits, and a total that falls this far below its peak is summed afresh.
_VARIANCE_FLOOR = 1e-8
_CANCELLATION = 1e-6


class Grid:
    """X² on a hemisphere, for all the stars or an even panel of a large sample."""

    def __init__(self, residuals: Residuals) -> None:
        self._residuals = residuals = residuals.floored(_VARIANCE_FLOOR)
        self._counted = np.ones(len(residuals), bool)
        poles = residuals.forms[:3].T
        if len(residuals) > _PANEL_STARS:
            # Ranked by signal to noise, so that neither row order nor frame affects the choice.
            rank = np.argsort((poles**2).sum(axis=1) / residuals.forms[3:6].sum(axis=0))
            self._counted[:] = False
            self._counted[rank[np.linspace(0, len(rank) - 1, _PANEL_STARS).astype(int)]] = True
        step = np.sqrt(len(residuals) / _STARS_AT_FINEST)
        step = np.clip(np.round(2 * step) / 2, _FINEST_DEG, _COARSEST_DEG)
        # Laid along the data's own axes, the grid turns with the frame.
        poles = unit(poles[self._counted])
        # Both are stored column by column, which makes removing one star several times faster.
        self._points = (np.linalg.eigh(poles.T @ poles)[1] @ hemisphere_grid(np.radians(step)).T).T
        self._weights = np.stack(products(self._points.T, self._points.T)).T
        self._totals = residuals.take(self._counted).chi2_at(self._points, self._weights)
        self._floor = _CANCELLATION * self._totals

    def lowest(self) -> tuple[int, Floats]:
        """Return the index and direction of the point with the least X²."""
        index = int(self._totals.argmin())
        return index, self._points[index]

    def remove(self, stars: Indices) -> None:
        """Subtract stars from the totals."""
        stars = stars[self._counted[stars]]
        if len(stars) == 0:
            return
        self._counted[stars] = False
        self._totals -= self._residuals.take(stars).chi2_at(self._points, self._weights)
        stale = np.flatnonzero(self._totals < self._floor)
        if len(stale):
            self._totals[stale] = self._residuals.take(self._counted).chi2_at(self._points[stale])
            self._floor[stale] = _CANCELLATION * self._totals[stale]
