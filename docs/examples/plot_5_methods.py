"""
The three methods compared
==========================

Jones's method allows for no internal motion, so it must reject half of the Hyades to reach a fit,
and then understates its error. The other two agree.
"""

import warnings

import astropy.units as u
import matplotlib.pyplot as plt

import astro_cp
from astro_cp.plotting import plot_chi2_map, plot_rejection

table = astro_cp.datasets.load_hyades()
figure, axes = plt.subplots(2, 3, figsize=(13, 7.5), layout="constrained")
for method, (top, bottom) in zip(("galli", "de_bruijne", "jones"), axes.T, strict=True):
    # Any doubts are printed with the result.
    with warnings.catch_warnings(action="ignore", category=astro_cp.ResultWarning):
        result = astro_cp.find_convergent_point(table, method=method, distance=46 * u.pc)
    print(result, end="\n\n")
    plot_rejection(result, ax=top).set_title(method)
    plot_chi2_map(result, ax=bottom, radius=2 * u.deg)
figure.get_layout_engine().set(rect=(0, 0, 0.98, 1))
