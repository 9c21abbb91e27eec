"""The stars in the form that the likelihoods use. Stars lie along the last axis."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from astro_cp._base.geometry import BLOCK, Floats, Indices, Mask
from astro_cp._gaia.releases import Release
from astro_cp._model.cut import Cut
from astro_cp._model.tensors import COLUMNS, ROWS
from astro_cp._stars.astrometry import Astrometry

# Exact measurements get this error, in mas, mas/yr or km/s, so that every weight is finite.
_LEAST_ERROR = 1e-5


@dataclass(frozen=True)
class Observations:
    """Measurements in mas, mas/yr and km/s. A missing one has value 0 and weight 0."""

    #: Shape (3, 3, N): the unit vectors east, north and outwards.
    axes: Floats
    parallax: Floats
    parallax_weight: Floats
    #: Shape (2, N).
    motion: Floats
    #: Shape (2, N): how far an error of 1 mas in the parallax shifts the proper motion.
    coupling: Floats
    #: Shape (3, N): xx, xy and yy of the proper motion's error, once that shift is taken out.
    noise: Floats
    radial_velocity: Floats
    radial_weight: Floats
    #: The proper motions that the sample was cut to, if it was.
    cut: Cut | None = None
    #: The release whose correlated errors the stars have.
    systematics: Release | None = None

    @classmethod
    def of(cls, data: Astrometry, *, use_radial_velocity: bool) -> "Observations":
        """Build from stars that all have a position and a proper motion with errors."""

        def weighted(name: str, used: bool = True) -> tuple[Floats, Floats]:
            known = data.has(name, f"{name}_error") & used
            weight = np.maximum(data[f"{name}_error"], _LEAST_ERROR) ** -2
            return np.where(known, data[name], 0), np.where(known, weight, 0)

        parallax, weight = weighted("parallax")
        errors = np.maximum([data["pmra_error"], data["pmdec_error"]], _LEAST_ERROR)
        shared = errors * [data["parallax_pmra_corr"], data["parallax_pmdec_corr"]] * (weight > 0)
        own = errors**2 * (1 + 1e-9) - shared**2
        cross = data["pmra_pmdec_corr"] * errors.prod(axis=0) - shared.prod(axis=0)
        return cls(
            np.ascontiguousarray(np.array(data.triad()).transpose(0, 2, 1)),
            parallax,
            weight,
            np.array([data["pmra"], data["pmdec"]]),
            shared * np.sqrt(weight),
            np.array([own[0], cross, own[1]]),
            *weighted("radial_velocity", use_radial_velocity),
        )

    def __len__(self) -> int:
        return len(self.parallax)

    def take(self, rows: Any) -> "Observations":
        """Return the stars that a slice or indices select."""
        arrays = {f.name: getattr(self, f.name) for f in fields(self) if f.default is not None}
        if isinstance(rows, slice):
            return replace(self, **{name: array[..., rows] for name, array in arrays.items()})
        return replace(self, **{name: array.take(rows, -1) for name, array in arrays.items()})

    def blocks(self) -> list[tuple[slice, "Observations"]]:
        """Return the stars in pieces that fit the cache."""
        if len(self) <= BLOCK:  # What has been cached is then kept.
            return [(slice(None), self)]
        pieces = (slice(start, start + BLOCK) for start in range(0, len(self), BLOCK))
        return [(rows, self.take(rows)) for rows in pieces]

    @property
    def has_parallax(self) -> Mask:
        """Which stars have a parallax with an error."""
        return self.parallax_weight > 0

    @property
    def outwards(self) -> Floats:
        """The directions of the stars, with shape (3, N)."""
        return self.axes[2]

    @cached_property
    def radial_rows(self) -> Indices:
        """The stars that have a radial velocity with an error."""
        return np.flatnonzero(self.radial_weight)

    @cached_property
    def radial_ranks(self) -> Indices:
        """Each star's place in `radial_rows`, or -1."""
        return np.where(self.radial_weight != 0, np.cumsum(self.radial_weight != 0) - 1, -1)

    @cached_property
    def projections(self) -> Floats:
        """Shape (6, 6, N): takes the elements of a symmetric matrix to those on a star's axes."""
        left = self.axes[ROWS]
        right = self.axes[COLUMNS]
        mirrored = left[:, COLUMNS] * right[:, ROWS] * (ROWS != COLUMNS)[:, None]
        return np.ascontiguousarray(left[:, ROWS] * right[:, COLUMNS] + mirrored)

    @cached_property
    def free_motion(self) -> Floats:
        """The proper motions less the share whose error goes with that of the parallax."""
        return self.motion - self.coupling * self.parallax

    def cartesian(self, components: Floats) -> Floats:
        """Return vectors from their components east, north and outwards at each star."""
        return np.einsum("in,ijn->jn", components, self.axes)

    def motion_vectors(self) -> Floats:
        """Return the proper motions as Cartesian vectors, with shape (3, N)."""
        return self.motion[0] * self.axes[0] + self.motion[1] * self.axes[1]

    def without_parallaxes(self) -> "Observations":
        """Return the same stars as if no parallax had been measured."""
        x, y = self.coupling / np.sqrt(np.where(self.has_parallax, self.parallax_weight, 1))
        nothing = np.zeros(len(self))
        return replace(
            self,
            parallax=nothing,
            parallax_weight=nothing,
            coupling=np.zeros_like(self.coupling),
            noise=self.noise + np.array([x * x, x * y, y * y]),
        )
