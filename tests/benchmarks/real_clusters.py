"""The figures behind tests/fit/test_real_clusters.py. They need ../shared/data."""

import astropy.units as u
import numpy as np

from astro_cp import fit_moving_group
from tests.support import clusters
from tests.support.clusters import HYADES, POINTS, gaia_members


def main():
    for parallaxes in (True, False):
        field, group = clusters.hipparcos_fit(parallaxes)
        members, listed = group.members, field["hyades_member"]
        print(
            f"Hipparcos field, parallaxes {parallaxes}: "
            f"{members[np.isin(field['HIP'], clusters.central_hyades())].sum()} of 134, "
            f"precision {listed[members].mean():.3f}, "
            f"F1 {2 * np.sum(members & listed) / (members.sum() + listed.sum()):.3f}, "
            f"point off by {group.convergent_point.separation(HYADES).deg:.2f} deg"
        )
    for cluster, faintest in (("Hyades", np.inf), ("Blanco1", 18)):
        field, listed = clusters.gaia_field(cluster)
        members, scored = fit_moving_group(field).members, field["phot_g_mean_mag"] < faintest
        print(
            f"Gaia field of {cluster}: recall {members[listed & scored].mean():.3f}, "
            f"precision {listed[members & scored].mean():.3f} of {np.sum(members & scored)}"
        )
    for name, agrees in zip(
        ("unlisted members", "field stars"), clusters.radial_velocities_that_agree(), strict=True
    ):
        print(
            f"Radial velocity within 5 km/s of the Hyades', {name}: {agrees.sum()} of {len(agrees)}"
        )
    for cluster, point in POINTS.items():
        group = fit_moving_group(gaia_members(cluster), field=False)
        gap = group.convergent_point.separation(point).to(u.deg)
        print(f"{cluster}: point off by {gap:.2f}, dispersion {group.velocity_dispersion:.2f}")
    gaps = clusters.astrometric_less_measured()
    print(f"Radial velocities: median {np.median(gaps):.2f}, of sizes {np.median(abs(gaps)):.2f}")
    print(
        "Scatter about Gaia of {} stars: {:.2f} mas measured, {:.2f} kinematic".format(
            *clusters.parallax_scatters()
        )
    )
