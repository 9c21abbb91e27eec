"""
Sharpening the Hyades main sequence
===================================

A member's proper motion gives its distance more precisely than Hipparcos measured it.
"""

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np

import astro_cp

field = astro_cp.datasets.load_hyades_field()
group = astro_cp.fit_moving_group(field, distance=46 * u.pc)
sure = group.table["probability"] > 0.9
stars, derived = field[sure], group.table[sure]
parallaxes = {
    "Hipparcos": (stars["Plx"].value, stars["e_Plx"].value),
    "Kinematic": (derived["kinematic_parallax"].value, derived["kinematic_parallax_error"].value),
}

# %%
# With kinematic parallaxes the sequence is thinner, and the binaries stand clear above it.

figure, axes = plt.subplots(1, 2, figsize=(9, 5.5), sharex=True, sharey=True, layout="constrained")
for ax, (name, (parallax, error)) in zip(axes, parallaxes.items(), strict=True):
    ax.plot(stars["B-V"], stars["Vmag"] + 5 * np.log10(parallax / 100), "o", ms=3, color="#0072B2")
    ax.set(title=f"{name}: median error {np.median(error):.2f} mas", xlabel="$B - V$ (mag)")
axes[0].set(ylabel="$M_V$ (mag)", xlim=(0, 1.5), ylim=(9.5, -0.5))
