"""How much each star should count in learning the field, from how crowded the sky is round it.

The field is what is everywhere, so the stars of a clump on the sky should not teach it more than
those beside the clump. Otherwise it would learn a rich cluster's motion, and keep the members that
crowding has spoilt. The weights depend on places alone, so they do not bias a field that is the
same all over the table.
"""

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._base.nearest import Tree

#: The density is measured from so many neighbours, among at most so many stars.
_NEIGHBOURS, _MOST_STARS = 30, 3000
#: A place is crowded if it is this many times denser than that of this quantile of the stars.
_CROWDED, _SPARSE_QUANTILE = 2, 0.1


class Crowding:
    """The weights of a table's stars. Of a large one, only those of a few samples are ever used."""

    def __init__(self, directions: Floats) -> None:
        self._directions = directions.T
        sample = self._directions[:: 1 + directions.shape[1] // _MOST_STARS]
        self._weights = np.ones(directions.shape[1])
        if len(sample) <= _NEIGHBOURS:
            return
        self._tree = Tree(sample)
        areas = self._tree.neighbours(_NEIGHBOURS)[0].max(axis=1) + 1e-30
        self._of_sample = np.minimum(_CROWDED * areas / np.quantile(areas, 1 - _SPARSE_QUANTILE), 1)
        self._weights[:] = self._of_sample if len(sample) == len(self._weights) else np.nan

    def even_weights(self, rows: Indices) -> Floats:
        """Return 1 for each row, or in a crowded place as much less as that is too dense."""
        if len(new := rows[np.isnan(self._weights[rows])]):
            nearest = self._tree.nearest(self._directions[new], 1)[1][:, 0]
            self._weights[new] = self._of_sample[nearest]
        return self._weights[rows]
