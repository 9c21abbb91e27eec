"""Several groups among one field: (Σ w g + f) / (Σ w + 1). To each, the others are field."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from astro_cp._base.geometry import Floats
from astro_cp._model.group import Group
from astro_cp._model.observations import Observations


class SideBySide:
    """Groups that are fitted in turn, from the first."""

    def __init__(self, groups: Sequence[Group], stars: Observations) -> None:
        self.fitted, self._stars = list(groups), stars
        #: Each group's `Group.odds`. The first is updated before any other looks at it.
        self.odds = np.zeros((len(groups), 2, len(stars)))
        for k in range(1, len(groups)):
            self.update(k, groups[k])

    def update(self, k: int, group: Group) -> None:
        """Replace one group."""
        self.fitted[k], self.odds[k] = group, group.odds(self._stars)

    def behind(self, k: int, log_field: Floats) -> tuple[Floats, Floats]:
        """Return the ``log_field`` and ``log_rest`` of `among_field` for one group."""
        others = np.delete(self.odds, k, axis=0)
        if not len(others):
            return log_field, np.zeros(len(log_field))
        log_rest = np.logaddexp(0, logsumexp(others[:, 0], axis=0))
        return np.logaddexp(log_field, logsumexp(others.sum(axis=1), axis=0)) - log_rest, log_rest

    def log_odds(self, k: int, log_field: Floats) -> Floats:
        """Return each star's log odds of being in one group, against the others and the field."""
        return self.odds[k].sum(axis=0) - np.add(*self.behind(k, log_field))
