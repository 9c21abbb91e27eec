"""Stars as Gaussian measurements of their states, and their density in a Gaussian cloud."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from astropy.coordinates import Galactic

from astro_cp._base.advice import option
from astro_cp._base.errors import InputError
from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import AU_PER_YEAR, Floats, Mask, propagate
from astro_cp._model.observations import LEAST_PARALLAX_OVER_ERROR, Observations
from astro_cp._results.fitted_group import Scale
from astro_cp._results.group import require_found_group
from astro_cp._stars.stars import Stars

#: A missing radial velocity is 0 with this error, in km/s.
UNKNOWN_KM_S = 1000.0
#: The scatter that a companion adds, in km/s, on every axis and along the line of sight alone: for
#: a single star, and for three kinds of binary.
COMPANIONS = np.array([(0, 0), (0, 5), (1, 0), (3, 5)], float)


def placed_rows(stars: Stars) -> Mask:
    """Return which stars have a motion, and a parallax good enough to place them in space."""
    data = stars._astrometry
    is_precise = data["parallax"] > LEAST_PARALLAX_OVER_ERROR * data["parallax_error"]
    return data.complete() & is_precise & ~stars._repeated()


def group_state(group: Any, purpose: str) -> tuple[Floats, Floats]:
    """Return the state of a group's centre, and the covariance of its velocity."""
    require_found_group(group, purpose)
    if group._estimates.scale is not Scale.members:
        raise InputError(
            f"{purpose} needs the group's distance and speed, and its members' parallaxes do not "
            f"give them. Add parallaxes, or pass {option('parallax_error')} to the fit."
        )
    turn = rotation_between(group.stars._frame, Galactic())
    estimates = group._estimates
    state = np.append(turn @ estimates.center * estimates.distance, turn @ estimates.velocity)
    return state, propagate(turn, estimates.velocity_covariance)


@dataclass(frozen=True)
class PhaseSpace:
    """States with shape (N, 6), and the covariances of their errors, to first order."""

    states: Floats
    noise: Floats
    #: The stars' directions.
    outwards: Floats
    #: Shape (N, 6, 3): how a state changes with the parallax, and the motion east and north.
    by_errors: Floats

    @classmethod
    def of(cls, stars: Observations, to_galactic: Floats, near: Floats | None = None) -> Self:
        """Build from stars whose true parallaxes are within a tenth of their own, or of ``near``.

        A state is expanded to first order in the parallax. For a poor one, that is right only
        about a better guess at the truth, which is what ``near`` is for.
        """
        axes = np.einsum("ij,ajn->nai", to_galactic, stars.axes)
        on_sky = axes[:, :2].transpose(0, 2, 1)
        outwards = axes[:, 2]
        parallax = (stars.parallax if near is None else near)[:, None]
        by_motion = AU_PER_YEAR / parallax[:, None] * on_sky

        def across(motion: Floats) -> Floats:
            return np.einsum("nia,an->ni", by_motion, motion)

        place = 1000 / parallax * outwards
        states = np.hstack([place, across(stars.motion)])
        by_parallax = -states / parallax
        states += by_parallax * (stars.parallax[:, None] - parallax)
        states[:, 3:] += stars.radial_velocity[:, None] * outwards

        coupled = by_parallax + np.hstack([np.zeros_like(place), across(stars.coupling)])
        noise = _outer(coupled) / stars.parallax_weight[:, None, None]
        own = stars.noise[[0, 1, 1, 2]].T.reshape(-1, 2, 2)
        radial = 1 / np.maximum(stars.radial_weight, UNKNOWN_KM_S**-2)
        noise[:, 3:, 3:] += propagate(by_motion, own)
        noise[:, 3:, 3:] += radial[:, None, None] * _outer(outwards)
        by_errors = np.zeros((len(stars), 6, 3))
        by_errors[:, :, 0] = by_parallax
        by_errors[:, 3:, 1:] = by_motion
        return cls(states, noise, outwards, by_errors)

    def __len__(self) -> int:
        return len(self.states)

    def take(self, rows: Any) -> "PhaseSpace":
        """Return some of the stars."""
        return PhaseSpace(*(values[rows] for values in vars(self).values()))

    def noise_with(self, companions: Floats) -> Floats:
        """Return the noise for each of some `COMPANIONS`, with shape (kinds, N, 6, 6)."""
        every_way, radial = companions.T[..., None, None, None] ** 2
        noise = np.repeat(self.noise[None], len(companions), axis=0)
        noise[..., 3:, 3:] += every_way * np.eye(3) + radial * _outer(self.outwards)
        return noise


class Gaussian(NamedTuple):
    """A Gaussian's log density at some offsets from its mean, and its derivatives."""

    log_density: Floats
    by_mean: Floats
    #: The inverse of the covariance.
    weight: Floats

    @property
    def by_covariance(self) -> Floats:
        """The slope of the log density by each element of the covariance."""
        return (_outer(self.by_mean) - self.weight) / 2

    @classmethod
    def at(cls, offsets: Floats, covariance: Floats) -> "Gaussian":
        """Evaluate for stacks of offsets and of covariances."""
        weight, log_determinant = _inverted(covariance)
        pull = np.einsum("...ij,...j->...i", weight, offsets)
        spread = log_determinant + offsets.shape[-1] * np.log(2 * np.pi)
        return cls(-0.5 * ((pull * offsets).sum(axis=-1) + spread), pull, weight)


def _inverted(covariance: Floats) -> tuple[Floats, Floats]:
    """Return inverses and log determinants by sweeping all the matrices at once.

    For such small ones that is several times faster than LAPACK, which takes them one by one.
    """
    swept = np.moveaxis(covariance, (-2, -1), (0, 1)).copy()
    log_determinant = 0.0
    for k in range(len(swept)):
        pivot = swept[k, k].copy()
        row = swept[k] / pivot
        swept -= swept[k, :, None] * row
        swept[k] = swept[:, k] = row
        swept[k, k] = -1 / pivot
        log_determinant = log_determinant + np.log(pivot)
    return np.moveaxis(-swept, (0, 1), (-2, -1)), np.asarray(log_determinant)


def _outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]
