"""A small sample with gaps, and a group in which every term of the likelihood matters."""

from dataclasses import replace

import astropy.units as u
import numpy as np

from astro_cp import Stars
from astro_cp._inference.first_guess import Given, first_guess, generalised
from astro_cp._model.observations import Observations
from astro_cp.simulation import simulate_group
from tests.support.samples import KM_S


def sample(cut=None):
    table = simulate_group(
        members=30,
        field_stars=30,
        parallax_error=1 * u.mas,
        radial_velocity_error=1 * KM_S,
        correlated_errors=True,
        seed=0,
    )
    table["parallax"][::3] = np.nan
    table["radial_velocity"][::2] = np.nan
    table["pmra_error"] *= np.geomspace(0.3, 3, len(table))
    stars = Stars.from_table(table)
    observations = replace(Observations.of(stars._astrometry, use_radial_velocity=True), cut=cut)
    rigid = first_guess(observations, observations.take(np.arange(30)), Given())
    group = generalised(rigid, observations, np.ones(60), np.ones(60), "linear").changed(
        brightness_slopes=[0.4, -0.7, 0.5, 0.2],
        centre=[0.05, -0.02],
        elongation=[0.2, -0.3],
        tilt=[0.3, -0.2],
        extra_variance=0.3,
        expansion=0.05,
        rotation=[0.01, -0.03, 0.02],
        shear=[0.02, -0.01, 0.03, 0.01, -0.02],
        anisotropy=[0.5, -0.4, 0.3, 0.6, -0.5],
    )
    return stars, observations, group
