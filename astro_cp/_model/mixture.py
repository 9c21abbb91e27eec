"""Groups and a field together, as a description of some stars.

With w the odds of a group on the sky, g its density and f the field's, a star's likelihood is

    L = (Σ w g + f) / (Σ w + 1),

and its probability of being in one group is w g / (Σ w g + f). Without a field there is one group,
and every star is a member of it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._model.among_field import Background
from astro_cp._model.field import Field
from astro_cp._model.field_streams import Streams
from astro_cp._model.group import RADIAL, Group
from astro_cp._model.observations import Observations


@dataclass(frozen=True)
class _Evaluated:
    """A group with its odds, which are worked out once, and only if they are needed."""

    group: Group
    stars: Observations

    @cached_property
    def odds(self) -> Floats:
        return np.array(self.group.odds(self.stars))


@dataclass(frozen=True)
class Mixture:
    """Stars, a field and some groups, which are numbered by k. Changes return a new mixture."""

    stars: Observations
    field: Field | None = None
    #: The field's log density at each star, and the part of it that is the radial velocity's.
    log_field: Floats | None = None
    log_field_radial: Floats | None = None
    #: Whether the fit that led here reached its maximum.
    converged: bool = True
    _groups: tuple[_Evaluated, ...] = ()

    @classmethod
    def field_alone(cls, stars: Observations, streams: Streams | None = None) -> "Mixture":
        """Return the description of the stars if they hold no group."""
        return cls(stars).with_field(Field.learn(stars, np.ones(len(stars)), streams=streams))

    @property
    def groups(self) -> list[Group]:
        """The groups, in order."""
        return [evaluated.group for evaluated in self._groups]

    def with_field(self, field: Field) -> "Mixture":
        """Return the mixture with another field."""
        log_field, radial = field.log_densities(self.stars)
        return replace(self, field=field, log_field=log_field, log_field_radial=radial)

    def with_groups(self, *groups: Group) -> "Mixture":
        """Return the mixture with these groups in place of its own."""
        return replace(self, _groups=tuple(_Evaluated(group, self.stars) for group in groups))

    def with_group(self, k: int, group: Group) -> "Mixture":
        """Return the mixture with one group replaced."""
        groups = list(self._groups)
        groups[k] = _Evaluated(group, self.stars)
        return replace(self, _groups=tuple(groups))

    def field_among(self, rows: Indices) -> "Mixture":
        """Return the same field, with only some of the stars and no group."""
        assert self.log_field is not None
        assert self.log_field_radial is not None
        if np.array_equal(rows, np.arange(len(self.stars))):  # A large table is not copied.
            return Mixture(self.stars, self.field, self.log_field, self.log_field_radial)
        return Mixture(
            self.stars.take(rows), self.field, self.log_field[rows], self.log_field_radial[rows]
        )

    def without_parallaxes(self) -> "Mixture":
        """Return the mixture as if no star had a parallax. Some must lack one already."""
        assert self.field is not None
        return (
            Mixture(self.stars.without_parallaxes())
            .with_field(self.field)
            .with_groups(*self.groups)
        )

    def background(self, k: int) -> Background | None:
        """Return what a group is set against. To it, the other groups count as field."""
        if self.log_field is None:
            return None
        zeros = np.zeros(len(self.stars))
        others = np.array([other.odds for j, other in enumerate(self._groups) if j != k])
        if not len(others):
            return Background(self.log_field, zeros, zeros)
        log_rest = np.log1p(np.exp(others[:, 0]).sum(axis=0))
        log_sum = np.logaddexp.reduce([self.log_field, *others.sum(axis=1)])
        return Background(log_sum - log_rest, log_rest, zeros)

    def log_odds(self, k: int) -> Floats:
        """Return each star's log odds of being in a group, against the field and the others."""
        background = self.background(k)
        if background is None:
            return np.full(len(self.stars), np.inf)
        return self._groups[k].odds.sum(axis=0) - background.log_field - background.log_rest

    def log_odds_on_sky(self, k: int) -> Floats:
        """Return the same from each star's place on the sky alone."""
        background = self.background(k)
        assert background is not None
        return self._groups[k].odds[0] - background.log_rest

    def log_odds_against_field(self, k: int) -> Floats:
        """Return the same as if there were no other group."""
        if self.log_field is None:
            return self.log_odds(k)
        return self._groups[k].odds.sum(axis=0) - self.log_field

    def log_odds_from_astrometry(self, k: int) -> Floats:
        """Return the log odds of the stars that have radial velocities, as if they had none."""
        rows = self.stars.radial_rows
        if self.log_field_radial is None or not len(rows):
            return np.full(len(rows), np.inf)
        background = self.background(k)
        assert background is not None
        log_others = background.log_field[rows] + background.log_rest[rows]
        log_others -= self.log_field_radial[rows]
        return np.add(*self.groups[k].without(RADIAL).odds(self.stars.take(rows))) - log_others

    def star_gains(self) -> Floats:
        """Return each star's log likelihood over that of the field alone, log(L / f)."""
        on_sky, density = np.array([group.odds for group in self._groups]).transpose(1, 0, 2)
        with_groups = np.logaddexp.reduce(on_sky + density - self.log_field, initial=0)
        return with_groups - np.logaddexp.reduce(on_sky, initial=0)

    def members(self, k: int) -> Mask:
        """Return which stars are more likely members of a group than not."""
        return self.log_odds(k) > 0

    @cached_property
    def probabilities(self) -> Floats:
        """Each star's probability of being in each group, with shape (groups, stars)."""
        return expit([self.log_odds(k) for k in range(len(self._groups))])
