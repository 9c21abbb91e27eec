"""The rate at which a group expands in the Galactic plane, in the directions that are measured."""

from typing import NamedTuple

import numpy as np

from astro_cp._orbits.birth_cloud import Birth, BirthCloud
from astro_cp._orbits.cloud_prior import GRADIENT, OFFSET_LEEWAY_KM_S, PARAMETERS, History
from astro_cp._orbits.members import Members

#: Oort's A in km/s/pc: the Galaxy's shear makes the rates in two directions differ by about this.
_UNEVENNESS = 0.015
#: The share of an error by which the fit is moved, to see how it depends on each star.
_STEP = 0.1


class Expansion(NamedTuple):
    """In km/s/pc."""

    rate: float
    error: float
    converged: bool


def expansion(cloud: BirthCloud, members: Members, start: Birth) -> Expansion:
    """Return the mean of the rates along the line of sight and across it, both in the plane.

    If both are well measured this is the mean of ∂U/∂X and ∂V/∂Y. Otherwise each counts by its
    weight, so a distant group's rate is that on the sky. The rate across the plane is left out,
    since stars turn back there within 20 Myr.
    """
    fit = cloud.fitted(0.0, start, History.unknown)
    angle = np.arctan2(members.centre[1], members.centre[0])
    along = np.array([np.cos(angle), np.sin(angle), 0])
    across = np.array([-np.sin(angle), np.cos(angle), 0])
    rates = np.zeros((2, PARAMETERS))
    rates[:, GRADIENT] = [np.outer(axis, axis).ravel() for axis in (along, across)]
    scatter = rates @ fit.covariance @ rates.T + _UNEVENNESS**2 * np.eye(2)
    weights = np.linalg.solve(scatter, np.ones(2))
    mean = weights @ rates / weights.sum()
    variance = mean @ fit.covariance @ mean

    # A change in the data moves the mean by C mean · (the change in the slope).
    response = fit.covariance @ mean
    step = _STEP / np.sqrt(variance)
    ends = [cloud.pulls(0.0, fit.vector + sign * step * response) for sign in (-1, 1)]
    by_state = (ends[1] - ends[0]) / (2 * step)
    variance += members.correlated_variance(by_state)
    if cloud.fit_offset:
        by_offset = (by_state[:, 3:] * members.stars.outwards).sum()
        variance += (OFFSET_LEEWAY_KM_S * by_offset) ** 2
    return Expansion(float(mean @ fit.vector), float(np.sqrt(variance)), fit.converged)
