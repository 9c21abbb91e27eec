"""
From a Gaia table to a named member list
========================================

Correct the parallaxes, find the cluster, name it and save its members. The stars here are
simulated, under the Gaia archive's column names. With real ones, start at ``correct_gaia``.
"""

import astropy.units as u
import numpy as np
from astropy.table import Table, vstack

import astro_cp

common = {"size": 0.5 * u.deg, "pm_error": 0.06 * u.mas / u.yr, "parallax_error": 0.05 * u.mas}
cluster = astro_cp.simulation.simulate_group(
    distance=2 * u.kpc, shape=9 * np.eye(3) * u.pc**2, field_stars=0, seed=1, **common
)
field = astro_cp.simulation.simulate_group(
    distance=2 * u.kpc, depth=2 * u.kpc, members=0, field_stars=1500, seed=2, **common
)
table = vstack([cluster, field], metadata_conflicts="silent")
rng = np.random.default_rng(0)
color = rng.uniform(0.5, 1.6, len(table))
scatter = np.where(table["true_member"], 0.08, 0.7) * rng.normal(size=len(table))
table["designation"] = [f"Gaia DR3 {row + 1}" for row in range(len(table))]
table["phot_g_mean_mag"] = 4 * color - 5 * np.log10(table["true_parallax"].value / 100) + scatter
table["bp_rp"], table["nu_eff_used_in_astrometry"] = color, 1.72 - 0.22 * color
table["parallax"] -= 0.035 * u.mas  # About Gaia's zero point for such stars.
table = table[table["phot_g_mean_mag"] < 20]
del table["id"]

# %%
# The ``designation`` shows the release, so the errors include Gaia's correlated ones. The colours
# play no part in the fit, which makes the narrow sequence a check on it.

group = astro_cp.fit_moving_group(astro_cp.correct_gaia(table))
group.plot()

# %%
# Without a catalogue, ``identify_groups`` fetches that of Hunt & Reffert 2024. This one is made up.

known = Table(
    names=["Name", "RA_ICRS", "DE_ICRS", "Plx", "pmRA", "pmDE", "r50"],
    rows=[
        ("Simulated 1", 86.40, 28.94, 0.47, -1.53, -1.32, 0.1),
        ("Simulated 2", 86.45, 28.90, 1.20, 2.1, -6.3, 0.2),
    ],
)
print(astro_cp.identify_groups(group, known)["name", "mismatch", "separation"])

members = group.to_table(keep_columns=["phot_g_mean_mag", "bp_rp"])[group.members]
print(members["id", "probability", "parallax", "zero_point_removed", "bp_rp"][:5])
