"""The one record of a fitted group, which the single fit, the blind search and a survey pass on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum, auto
from typing import Any, Self

import numpy as np

from astro_cp._base.geometry import Floats, Indices, propagate
from astro_cp._base.statistics import DISAGREEING_SIGMA
from astro_cp._results.estimates import PointEstimates, optional
from astro_cp._results.flags import Flags


class Scale(StrEnum):
    """Where a group's distance came from, and with it the scale of its speeds and sizes."""

    #: From the members' parallaxes.
    members = auto()
    #: From ``distance=``.
    user = auto()
    #: From nowhere: proper motions alone give only directions and rates.
    nowhere = auto()


def _measured(*shape: int, needs_scale: bool = False) -> Any:
    """Declare a number, vector or matrix, which is NaN until it is given."""
    return field(
        default_factory=lambda: np.full(shape, np.nan)[()],
        metadata={"shape": shape, "needs_scale": needs_scale},
    )


@dataclass(frozen=True, kw_only=True)
class GroupEstimates(PointEstimates):
    """A group's own numbers. With no arguments they are those of no group.

    Vectors and 3×3 matrices are Cartesian. A 9×9 matrix is the covariance of the elements of a 3×3
    one, row by row. `MovingGroup` has the definition of each.
    """

    point: Floats = _measured(3)
    covariance: Floats = _measured(2, 2)
    scale: Scale = Scale.nowhere
    kinematics: str | None = None
    #: A unit vector.
    center: Floats = _measured(3)
    distance: float = _measured(needs_scale=True)
    parallax_error: float = _measured(needs_scale=True)
    #: The mean proper motion.
    motion: Floats = _measured(3)
    motion_covariance: Floats = _measured(3, 3)
    velocity: Floats = _measured(3, needs_scale=True)
    velocity_covariance: Floats = _measured(3, 3, needs_scale=True)
    #: That of the most general model that was fitted, where ``kinematics`` may be a simpler one.
    gradient: Floats = _measured(3, 3)
    gradient_covariance: Floats = _measured(9, 9)
    gradient_in_use: Floats = _measured(3, 3)
    dispersion: float = _measured(needs_scale=True)
    dispersion_error: float = _measured(needs_scale=True)
    #: None if the dispersion is measured or given.
    dispersion_limit: float | None = optional()
    dispersion_tensor: Floats = _measured(3, 3, needs_scale=True)
    dispersion_tensor_covariance: Floats = _measured(9, 9, needs_scale=True)
    shape: Floats = _measured(3, 3, needs_scale=True)
    shape_covariance: Floats = _measured(9, 9, needs_scale=True)
    #: How many members have one.
    radial_velocities: int = 0
    #: By how much they scatter beyond their errors and the dispersion, if they do.
    radial_scatter: float | None = optional()
    significance: float = _measured()
    #: The cut in proper motion that the fit allows for, in words.
    cut: str | None = None
    #: The Gaia release whose correlated errors are included.
    systematics: str | None = None
    #: A number that the parts of one complex share.
    complex: int | None = optional()
    #: None until a catalogue is consulted, and then empty if nothing in it matches.
    name: str | None = optional()

    @property
    def allows_for_gradient(self) -> bool:
        """Whether the errors include those of a velocity gradient."""
        return bool(self.gradient_covariance.any())

    @property
    def has_scale(self) -> bool:
        """Whether the group has a distance, however vague, and with it speeds and sizes."""
        return self.scale is not Scale.nowhere

    @property
    def parallax_may_be_zero(self) -> bool:
        """Whether the parallax is too near its error to give more than a limit on the distance."""
        return bool(DISAGREEING_SIGMA * self.parallax_error > 1000 / self.distance)

    def without_nominal_values(self) -> Self:
        """Return the estimates with NaN for those that need a scale, if there is none."""
        if self.has_scale:
            return self
        return self.without(*(f.name for f in fields(self) if f.metadata.get("needs_scale")))

    def without(self, *names: str) -> Self:
        """Return the estimates with NaN for some of them."""
        return replace(self, **{name: getattr(self, name) * np.nan for name in names})

    def rotated(self, rotation: Floats) -> Self:
        """Return the estimates in a rotated frame."""
        changes: dict[str, Any] = {"covariance": self._rotated_on_sky(self.covariance, rotation)}
        for declared in fields(self):
            value = getattr(self, declared.name)
            shape = declared.metadata.get("shape")
            if shape == (3,):
                changes[declared.name] = rotation @ value
            elif shape == (3, 3):
                changes[declared.name] = propagate(rotation, value)
            elif shape == (9, 9):
                changes[declared.name] = propagate(np.kron(rotation, rotation).astype(float), value)
        return replace(self, **changes)

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> Self:
        """Undo `stored`."""
        estimates = super().restored(stored)
        return replace(
            estimates,
            scale=Scale(estimates.scale),
            radial_velocities=int(np.nan_to_num(estimates.radial_velocities)),
            complex=None if estimates.complex is None else int(estimates.complex),
        )


@dataclass(frozen=True)
class FittedGroup:
    """A group's numbers and flags, and its values for the stars that might be members.

    It is in the ICRS. A survey saves it between stages, and `MovingGroup` is its public face.
    """

    estimates: GroupEstimates = field(default_factory=GroupEstimates)
    #: Which stars might be members.
    rows: Indices = field(default_factory=lambda: np.zeros(0, int))
    #: Their log odds of membership against the field. `shared_out` allows for other groups too.
    log_odds: Floats = field(default_factory=lambda: np.zeros(0))
    #: Their other columns of the result's table.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    flags: Flags = field(default_factory=dict)
    #: The log likelihood behind the significance.
    gain: float = np.nan

    @property
    def members(self) -> Indices:
        """The stars that are more likely members than not."""
        return self.rows[self.log_odds > 0]

    def take(self, chosen: Any) -> "FittedGroup":
        """Return the record with only some of its `rows`."""
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return replace(
            self, rows=self.rows[chosen], log_odds=self.log_odds[chosen], columns=columns
        )

    def with_estimates(self, **changes: Any) -> "FittedGroup":
        """Return the record with other values of some estimates."""
        return replace(self, estimates=replace(self.estimates, **changes))

    def with_flags(self, flags: Flags) -> "FittedGroup":
        """Return the record with more flags."""
        return replace(self, flags=self.flags | flags)
