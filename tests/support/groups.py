"""Real groups that expand or shear, for the tests and the benchmarks."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table

from astro_cp import Stars, fit_moving_group
from tests.support.samples import KM_S, SHARED, quietly

#: Oort's A and B in the Hyades' tails, with their errors, in km/s/kpc: Oh & Evans 2020.
TAILS_A, TAILS_B = (16.90, 0.92), (-6.48, 1.15)
#: The median (U, V, W) in table 4 of Luhman & Esplin 2020, which they round to (−5, −16, −7).
UPPER_SCO = (-5.06, -16.26, -6.83)
#: The velocity and the expansion with which faults/expanding.csv was simulated.
EXPANDING = (-2, 18, -14), 0.1


def coronae():
    table = Table.read(SHARED / "groups/coronae_meingast2021.csv.gz", format="ascii.csv")
    return {str(name): table[table["cluster"] == name] for name in np.unique(table["cluster"])}


def hyades_tails():
    """Return the stars that Oh & Evans fitted as tails, with errors typical of Gaia DR2."""
    table = Table.read(SHARED / "groups/hyades_tails_oh_evans2020.csv")
    table["parallax_error"], table["radial_velocity_error"] = 0.08, 0.5
    table["pmra_error"] = table["pmdec_error"] = 0.11
    return table[table["fit_group"] == "tails"]


def beta_pic():
    return Stars.read(SHARED / "groups/betapic_dr3.csv")


def upper_sco():
    return Stars.read(SHARED / "groups/upper_sco_luhman2020.fits", columns={"source_id": None})


def oort_constants(group):
    """Return A and B in km/s/kpc, and their error if the two elements are independent."""
    galactic = group.transform_to("galactic")
    gradient = galactic.velocity_gradient.to_value(KM_S / u.kpc)
    error = galactic.velocity_gradient_error.to_value(KM_S / u.kpc)
    a, b = (gradient[1, 0] + gradient[0, 1]) / 2, (gradient[1, 0] - gradient[0, 1]) / 2
    return a, b, np.hypot(error[0, 1], error[1, 0]) / 2


def radial_residuals(group):
    """Return the members' measured radial velocities less the model's, in km/s."""
    gaps = (group.stars.radial_velocity - group.table["astrometric_radial_velocity"]).value
    return gaps[np.isfinite(gaps)]


def hidden_radial_gaps(table, kinematics="auto"):
    """Hide the radial velocities of a group's outer half. Return them less the fit's prediction."""
    stars = Stars.from_table(table)
    centre = SkyCoord(stars.coord.cartesian.without_differentials().mean())
    apart = stars.coord.separation(centre)
    is_outer = apart > np.median(apart)
    hidden = table.copy()
    hidden["radial_velocity"][is_outer] = np.nan
    group = quietly(fit_moving_group, hidden, kinematics=kinematics, split=False)
    gaps = (stars.radial_velocity - group.table["astrometric_radial_velocity"]).value[is_outer]
    return gaps[np.isfinite(gaps)]


def velocity_chi2(group, truth):
    gap = group.velocity.value - truth
    return gap @ np.linalg.solve(group.velocity_covariance.value, gap)
