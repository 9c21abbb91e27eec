"""
A Monte Carlo study
===================

Before trusting an error bar for your own group, simulate it. Here, do the error ellipses hold the
true point as often as they claim, with and without field stars in the list?
"""

import warnings

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
from astropy.coordinates import SkyCoord
from scipy.stats import chi2

import astro_cp
from astro_cp.simulation import run_experiment, simulate_group


def confidence_at_truth(field_stars, seed):
    table = simulate_group(members=80, field_stars=field_stars, galactic_rotation=False, seed=seed)
    with warnings.catch_warnings(action="ignore", category=astro_cp.ResultWarning):
        result = astro_cp.find_convergent_point(
            table, distance=100 * u.pc, epsilon_min=0.954 if field_stars else 0
        )
    truth = SkyCoord(*table.meta["true_convergent_point_deg"], unit="deg")
    offset = u.Quantity(result.convergent_point.spherical_offsets_to(truth)).to_value(u.deg)
    return chi2.cdf(offset @ np.linalg.solve(result.covariance.value, offset), 2)


figure, ax = plt.subplots(figsize=(5.5, 5), layout="constrained")
for field_stars, colour in ((0, "#0072B2"), (20, "#D55E00")):
    levels = [confidence_at_truth(field_stars, seed) for seed in range(150)]
    ax.ecdf(levels, color=colour, label=f"80 members, {field_stars} field stars")
ax.plot([0, 1], [0, 1], ":", color="0.4", label="as claimed")
ax.set(xlabel="Confidence level of the ellipse", ylabel="Fraction that hold the true point")
ax.legend()

# %%
# The studies of Galli et al. 2012 are ready-made. This is their Fig. 5, with fewer runs.

experiment = run_experiment("dispersion", runs=30)
print(experiment.summary)
