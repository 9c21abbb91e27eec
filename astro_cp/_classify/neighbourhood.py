"""Some known groups with a field, and each star's probability of belonging to each."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._classify.known_field import KnownField
from astro_cp._classify.known_group import KnownGroup, Pairs, rates_in
from astro_cp._classify.radial_errors import with_blunders
from astro_cp._model.observations import Observations

BUNDLED_FILE = Path(__file__).parents[1] / "datasets" / "data" / "nearby_groups.json"
#: A cloud does not count for a star whose odds for it are less than this.
_LEAST_ODDS = 1e-7
#: Nor for one whose parallax puts it beyond the cloud's halo by so many errors.
_SURELY = 4
#: Beyond this log, odds are certain, and might overflow.
_CERTAIN = 300


class Shares(NamedTuple):
    """Probabilities in two rows: from the astrometry alone, and with the radial velocities."""

    #: Most stars have no chance of most clouds, and those pairs are left out.
    pairs: Pairs
    field: Floats

    def summed(self, labels: Indices) -> "Shares":
        """Return them with those of the clouds that share a label added up."""
        size = labels.max() + 1
        keys = self.pairs.stars * size + labels[self.pairs.clouds]
        keys, inverse = np.unique(keys, return_inverse=True)
        sums: np.ndarray = np.array(
            [np.bincount(inverse, row, len(keys)) for row in self.pairs.values]
        )
        return Shares(Pairs(keys // size, keys % size, sums), self.field)

    def table(self, clouds: int) -> Floats:
        """Return those with the radial velocities: a row for each cloud, and last the field."""
        table = np.zeros((clouds + 1, self.field.shape[1]))
        table[self.pairs.clouds, self.pairs.stars] = self.pairs.values[1]
        table[-1] = self.field[1]
        return table


@dataclass(frozen=True)
class Neighbourhood:
    """The groups' counts and the field's density are those of one catalogue."""

    groups: Sequence[KnownGroup]
    field: KnownField
    #: The stars of that field that are young.
    young_field: KnownField | None = None

    @cached_property
    def clouds(self) -> list[KnownGroup]:
        """Every group's parts, or the group itself if it has none."""
        return [cloud for group in self.groups for cloud in group.clouds]

    @cached_property
    def owners(self) -> Indices:
        """The group of each of the `clouds`."""
        return np.repeat(np.arange(len(self.groups)), [len(group.clouds) for group in self.groups])

    def may_hold(self, parallax: Floats, error: Floats) -> np.ndarray:
        """Return which stars may be near enough for some cloud. NaN is a missing value."""
        least = min(cloud.least_parallax for cloud in self.clouds)
        return ~(parallax + _SURELY * error <= least)

    def shares(
        self,
        stars: Observations,
        *,
        young: bool = False,
        log_odds: Mapping[int, Floats] | None = None,
    ) -> Shares:
        """Return each cloud's rate, and the field's, over the sum of all the rates.

        The stars are on Galactic axes. A cloud's ``log_odds`` against the whole field take the
        place of its model, where they are not NaN.
        """
        field = self.young_field if young else self.field
        assert field is not None
        # One cell is all that a placed star has. For the others it gives a lower limit.
        of_field = field.rates(stars, least=1)
        with np.errstate(divide="ignore"):
            greatest_parallax = stars.parallax + _SURELY / np.sqrt(stars.parallax_weight)
        pairs = rates_in(self.clouds, stars, greatest_parallax, _LEAST_ODDS * of_field[0])
        is_wanted = np.isin(np.arange(len(stars)), pairs.stars) | bool(log_odds)
        rows = np.flatnonzero(is_wanted & ~stars.has_precise_parallax)
        of_field[:, rows] = field.rates(stars.take(rows))
        if log_odds:
            pairs = _replaced(pairs, log_odds, self.field.rates(stars) if young else of_field)
        rates = with_blunders(stars, pairs.values, pairs.stars)
        of_field = with_blunders(stars, of_field)
        totals = of_field + [np.bincount(pairs.stars, row, len(stars)) for row in rates]
        return Shares(pairs._replace(values=rates / totals[:, pairs.stars]), of_field / totals)


def _replaced(pairs: Pairs, log_odds: Mapping[int, Floats], of_field: Floats) -> Pairs:
    is_kept = np.ones(len(pairs.stars), bool)
    known = []
    for cloud, logs in log_odds.items():
        is_known = ~np.isnan(logs[1])
        is_kept &= ~((pairs.clouds == cloud) & is_known[pairs.stars])
        rows = np.flatnonzero(is_known)
        rates = of_field[:, rows] * np.exp(np.minimum(logs[:, rows], _CERTAIN))
        known.append(Pairs(rows, np.full(len(rows), cloud), rates))
    return Pairs.joined([pairs.take(is_kept), *known])


@cache
def bundled() -> Neighbourhood:
    """Return the groups within 200 pc, and the field."""
    stored = json.loads(BUNDLED_FILE.read_text(encoding="utf-8"))
    groups = [KnownGroup.restored(group) for group in stored["groups"]]
    young = stored["field"] | stored["young_field"]
    return Neighbourhood(groups, KnownField.restored(stored["field"]), KnownField.restored(young))
