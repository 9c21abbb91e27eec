"""A group and a field together, as a description of some stars.

With w the odds of the group on the sky, g its density and f the field's, a star's likelihood is

    L = (w g + f) / (w + 1),

and its probability of being a member is w g / (w g + f). Without a field every star is a member.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._model.field import Densities, Field
from astro_cp._model.field_streams import Streams
from astro_cp._model.group import Group
from astro_cp._model.observations import Observations


@dataclass(frozen=True)
class Mixture:
    """Stars, with a field, a group or both. Changes return a new mixture."""

    stars: Observations
    field: Field | None = None
    #: The field's log density at each star, and the part of it that is the radial velocity's.
    log_field: Floats | None = None
    log_field_radial: Floats | None = None
    #: Those of the field's parts, which are costly.
    densities: Densities | None = None
    #: Whether the fit that led here reached its maximum.
    converged: bool = True
    #: The stars to which the group and the field are fitted, if only some are.
    surroundings: Mask | None = None
    _group: Group | None = None

    @classmethod
    def field_alone(cls, stars: Observations, streams: Streams | None = None) -> "Mixture":
        """Return the description of the stars if they hold no group."""
        return cls(stars).with_field(Field.learn(stars, streams), np.ones(len(stars)))

    @property
    def group(self) -> Group:
        """The group, which it must have."""
        assert self._group is not None
        return self._group

    def with_field(self, field: Field, weights: Floats | None) -> "Mixture":
        """Return the mixture with another field, whose shares suit any weights of the stars."""
        densities = field.densities(self.stars, self.densities)
        field, log_field, radial = field.mixed(self.stars, densities, weights)
        # Without streams there is nothing to use again, and a table may be very large.
        kept = densities if field.streams else None
        return self.changed(
            field=field, log_field=log_field, log_field_radial=radial, densities=kept
        )

    def with_field_relearnt(self, weights: Floats) -> "Mixture":
        """Return the mixture with its field fitted again, to stars with these weights.

        Beyond the `surroundings`, the field's density stays as it was.
        """
        assert self.field is not None
        inside = self.surroundings
        if inside is None:
            return self.with_field(self.field.relearnt(self.stars, weights), weights)
        rows = np.flatnonzero(inside)
        field = self.field.relearnt(self.stars.take(rows), weights[rows])
        new = self.with_field(field, weights * inside)
        now = np.array([new.log_field, new.log_field_radial])
        before = np.array([self.log_field, self.log_field_radial])
        log_field, log_field_radial = np.where(inside, now, before)
        return new.changed(log_field=log_field, log_field_radial=log_field_radial)

    def with_group(self, group: Group | None) -> "Mixture":
        """Return the mixture with this group in place of its own, or with none."""
        own = self._group
        if group and own and group.model is own.model and group.vector is own.vector:
            return self
        return replace(self, _group=group)

    def changed(self, **changes: Any) -> "Mixture":
        """Return a mixture of the same stars and group, whose densities need not be found again."""
        new = replace(self, **changes)
        if "_logs" in vars(self):
            vars(new)["_logs"] = self._logs
        return new

    def field_among(self, rows: Indices) -> "Mixture":
        """Return the same field, with only some of the stars and no group."""
        assert self.log_field is not None
        assert self.log_field_radial is not None
        if np.array_equal(rows, np.arange(len(self.stars))):  # A large table is not copied.
            return Mixture(self.stars, self.field, self.log_field, self.log_field_radial)
        return Mixture(
            self.stars.take(rows), self.field, self.log_field[rows], self.log_field_radial[rows]
        )

    def among(self, stars: Observations) -> "Mixture":
        """Return the same field and group, as a description of other stars."""
        assert self.field is not None
        return Mixture(stars).with_field(self.field, None).with_group(self.group)

    def without_parallaxes(self) -> "Mixture":
        """Return the mixture as if no star had a parallax. Some must lack one already."""
        assert self.field is not None
        return (
            Mixture(self.stars.without_parallaxes())
            .with_field(Field(self.field.smooth), np.ones(len(self.stars)))
            .with_group(self.group)
        )

    @cached_property
    def _logs(self) -> list[Floats]:
        """The logs of w, of g, and of the factor of g that is the radial velocity's."""
        return self.group.per_star(self.stars, "log_odds", "log_density", "log_radial")

    @cached_property
    def log_odds(self) -> Floats:
        """Each star's log odds of being a member."""
        if self.log_field is None:
            return np.full(len(self.stars), np.inf)
        return self._logs[0] + self._logs[1] - self.log_field

    @property
    def log_odds_on_sky(self) -> Floats:
        """The same from each star's place on the sky alone."""
        return self._logs[0]

    @property
    def log_odds_from_astrometry(self) -> Floats:
        """The log odds of the stars that have radial velocities, as if they had none."""
        rows = self.stars.radial_rows
        if self.log_field_radial is None or not len(rows):
            return np.full(len(rows), np.inf)
        return (self.log_odds - self._logs[2] + self.log_field_radial)[rows]

    def star_gains(self) -> Floats:
        """Return each star's log likelihood over that of the field alone, log(L / f)."""
        return np.log1p(np.exp(self.log_odds)) - np.log1p(np.exp(self.log_odds_on_sky))

    @property
    def is_member(self) -> Mask:
        """Which stars are more likely members than not."""
        return self.log_odds > 0

    @cached_property
    def members(self) -> Observations:
        """Those stars."""
        return self.stars.take(np.flatnonzero(self.is_member))

    @cached_property
    def probabilities(self) -> Floats:
        """Each star's probability of being a member."""
        return expit(self.log_odds)
