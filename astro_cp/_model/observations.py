"""The stars in the form that the likelihoods use. Stars lie along the last axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import golden
from scipy.spatial import KDTree

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._gaia.releases import Release
from astro_cp._measurements.astrometry import Astrometry
from astro_cp._model.crowding import Crowding
from astro_cp._model.cut import Cut, Edges
from astro_cp._model.tensors import Ellipse, Matrix, Pair

# Exact measurements get this error, in mas, mas/yr or km/s, so that every weight is finite.
_LEAST_ERROR = 1e-5
#: Gaia's spurious parallaxes reach about this many times their stated errors.
_SPURIOUS_SIGMA = 20
#: A parallax this many times its error gives a distance whose error is near enough Gaussian.
LEAST_PARALLAX_OVER_ERROR = 10
_BLOCK = 2048
#: The rows of each measurement, which follow the nine of the axes.
_ROWS: dict[str, Any] = {
    "parallax": 9,
    "parallax_weight": 10,
    "motion": slice(11, 13),
    "coupling": slice(13, 15),
    "noise": slice(15, 18),
    "radial_velocity": 18,
    "radial_weight": 19,
}


class Star(NamedTuple):
    """One of some `Observations`, as a formula takes it."""

    axes: Matrix
    parallax: float
    parallax_weight: float
    motion: Pair
    #: The proper motion less the share whose error goes with that of the parallax.
    free_motion: Pair
    coupling: Pair
    noise: Ellipse
    radial_velocity: float
    radial_weight: float


def _measurement(name: str) -> Any:
    rows = _ROWS[name]
    return property(lambda stars: stars.array[rows])


@dataclass(frozen=True)
class Observations:
    """Measurements in mas, mas/yr and km/s. A missing one has value 0 and weight 0."""

    #: All the measurements, with a column for each star.
    array: Floats
    #: The proper motions that the sample was cut to, if it was.
    cut: Cut | None = None
    #: The release whose correlated errors the stars have.
    systematics: Release | None = None
    #: In a sample that was cut in parallax, an error above this may have carried a star into it.
    doubtful_error: float = np.inf
    #: Where the `draws` start.
    seed: int = 0

    parallax = _measurement("parallax")
    parallax_weight = _measurement("parallax_weight")
    #: Shape (2, N).
    motion = _measurement("motion")
    #: Shape (2, N): how far an error of 1 mas in the parallax shifts the proper motion.
    coupling = _measurement("coupling")
    #: Shape (3, N): xx, xy and yy of the proper motion's error, once that shift is taken out.
    noise = _measurement("noise")
    radial_velocity = _measurement("radial_velocity")
    radial_weight = _measurement("radial_weight")

    @property
    def axes(self) -> Floats:
        """Shape (3, 3, N): the unit vectors east, north and outwards."""
        return self.array[:9].reshape(3, 3, len(self))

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
        rows = (
            *(axis.T for axis in data.triad()),
            [parallax, weight, data["pmra"], data["pmdec"]],
            shared * np.sqrt(weight),
            [own[0], cross, own[1]],
            weighted("radial_velocity", use_radial_velocity),
        )
        return cls(np.concatenate(rows, out=np.empty((20, len(parallax)))))

    def __len__(self) -> int:
        return self.array.shape[1]

    def take(self, rows: Any) -> "Observations":
        """Return the stars that a slice or indices select."""
        array = self.array[:, rows] if isinstance(rows, slice) else self.array.take(rows, 1)
        return Observations(array, self.cut, self.systematics, self.doubtful_error, self.seed)

    def changed(self, **measurements: Any) -> "Observations":
        """Return the same stars with other values of some measurements."""
        new = replace(self, array=self.array.copy())
        for name, values in measurements.items():
            getattr(new, name)[...] = values
        return new

    def turned(self, rotation: Floats) -> "Observations":
        """Return the same measurements, with their axes given in another frame."""
        return self.changed(axes=rotation @ self.axes)

    def blocks(self) -> list["Observations"]:
        """Return the stars in pieces that fit the cache."""
        if len(self) <= _BLOCK:  # What has been cached is then kept.
            return [self]
        return [self.take(slice(start, start + _BLOCK)) for start in range(0, len(self), _BLOCK)]

    @property
    def edges_of_cut(self) -> Edges | None:
        """The `cut` as kernels take it."""
        return None if self.cut is None else self.cut.edges

    @property
    def has_parallax(self) -> Mask:
        """Which stars have a parallax with an error."""
        return self.parallax_weight > 0

    @property
    def has_precise_parallax(self) -> Mask:
        """Which stars have a distance, and so a velocity across the sky, of their own."""
        return self.parallax * np.sqrt(self.parallax_weight) > LEAST_PARALLAX_OVER_ERROR

    @property
    def has_doubtful_parallax(self) -> Mask:
        """Which stars may be distant ones that their errors have carried over a cut in parallax."""
        precision = np.sqrt(self.parallax_weight)
        is_noisy = self.has_parallax & (precision < 1 / self.doubtful_error)
        return is_noisy & (self.parallax * precision < _SPURIOUS_SIGMA)

    @property
    def motion_error(self) -> Floats:
        """The rms of the errors of the two components of each proper motion."""
        return np.sqrt((self.noise[0] + self.noise[2]) / 2)

    @property
    def outwards(self) -> Floats:
        """The directions of the stars, with shape (3, N)."""
        return self.array[6:9]

    @cached_property
    def crowding(self) -> Crowding:
        """The weights that keep a clump on the sky from counting as field."""
        return Crowding(self.outwards)

    @cached_property
    def draws(self) -> Floats:
        """A number from 0 to 1 for each star. Those below any limit cover the sky evenly.

        They step by the golden ratio from a random start, along a path that visits neighbours in
        turn. A sum over such a sample has far less noise than one over independent draws.
        """
        path = KDTree(self.outwards.T, 8, balanced_tree=False).indices
        start = np.random.default_rng(self.seed).uniform()
        draws = np.empty(len(self))
        draws[path] = (start + golden * np.arange(len(self))) % 1
        return draws

    @cached_property
    def radial_rows(self) -> Indices:
        """The stars that have a radial velocity with an error."""
        return np.flatnonzero(self.radial_weight)

    @cached_property
    def radial_error2(self) -> Floats:
        """The squared errors of the radial velocities, with 1 for a missing one."""
        return 1 / np.where(self.radial_weight > 0, self.radial_weight, 1)

    def cartesian(self, components: Floats) -> Floats:
        """Return vectors from their components east, north and outwards at each star."""
        return np.einsum("i...,ij...->j...", components, self.axes)

    def motion_vectors(self) -> Floats:
        """Return the proper motions as Cartesian vectors, with shape (3, N)."""
        return self.motion[0] * self.axes[0] + self.motion[1] * self.axes[1]

    @property
    def whole_noise(self) -> Floats:
        """The `noise` with the share that goes with the parallax's error."""
        x, y = self.coupling / np.sqrt(np.where(self.has_parallax, self.parallax_weight, 1))
        return self.noise + np.array([x * x, x * y, y * y])

    def without_parallaxes(self) -> "Observations":
        """Return the same stars as if no parallax had been measured."""
        return self.changed(parallax=0, parallax_weight=0, coupling=0, noise=self.whole_noise)
