"""
Poles and great circles
=======================

Each star moves along a great circle, and each circle has a pole. If all the circles pass through
one point, all the poles lie 90° from it, on one more great circle.
"""

import warnings

import astropy.units as u
import matplotlib.pyplot as plt

import astro_cp
from astro_cp.plotting import plot_poles, plot_sky
from astro_cp.simulation import simulate_group

table = simulate_group(
    members=30,
    field_stars=6,
    size=50 * u.deg,
    velocity=[-25, -15, 5] * u.km / u.s,
    velocity_dispersion=0.3 * u.km / u.s,
    distance=50 * u.pc,
    seed=1,
)
# Rejecting the field stars makes the formal errors too small, which does not matter here.
with warnings.catch_warnings(action="ignore", category=astro_cp.ResultWarning):
    result = astro_cp.find_convergent_point(
        table, velocity_dispersion=0.4 * u.km / u.s, distance=50 * u.pc
    )

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
plot_sky(result, ax=left)
plot_poles(result, ax=right)

# %%
# The poles of the field stars are anywhere but 90° from the point.

poles, covariance = astro_cp.great_circle_poles(table)
angles = poles.separation(result.convergent_point).deg
print("Members:    ", angles[table["true_member"]][:6].round(1))
print("Field stars:", angles[~table["true_member"]].round(1))
