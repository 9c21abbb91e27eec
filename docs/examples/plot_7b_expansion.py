"""
An expanding association
========================

A young association expands, and from astrometry that looks just like motion towards the Sun. Ten
radial velocities tell the two apart.
"""

import warnings

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np

import astro_cp

km_s = u.km / u.s
table = astro_cp.simulation.simulate_group(
    distance=140 * u.pc,
    members=150,
    shape=np.diag([8, 12, 6] * u.pc) ** 2,
    expansion=0.08 * km_s / u.pc,
    velocity_dispersion=0.3 * km_s,
    galactic_rotation=False,
    pm_error=0.05 * u.mas / u.yr,
    parallax_error=0.04 * u.mas,
    radial_velocity_error=0.5 * km_s,
    frame="galactic",
    seed=2,
)
table["radial_velocity"][np.arange(len(table)) % 15 > 0] = np.nan

group = astro_cp.fit_moving_group(table)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained")
astro_cp.plotting.plot_internal_motions(group, ax=left)
astro_cp.plotting.plot_radial_velocities(group, ax=right)
print(group)
print("True velocity:", np.round(table.meta["true_velocity_km_s"], 2))

# %%
# The classical solution has one velocity for all. It follows perspective, misses by the expansion
# times the distance, and says that the radial velocities disagree.

with warnings.catch_warnings(action="ignore", category=astro_cp.ResultWarning):
    print(astro_cp.fit_moving_group(table, kinematics="rigid"))
