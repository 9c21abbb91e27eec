"""Figures for papers. Each function draws on ``ax``, or on new axes, and returns the axes."""

from astro_cp.plotting._classification import plot_classification
from astro_cp.plotting._clusters import plot_color_magnitude
from astro_cp.plotting._complexes import plot_groups
from astro_cp.plotting._diagnostics import plot_parallaxes, plot_rejection, plot_residuals
from astro_cp.plotting._groups import plot_proper_motions
from astro_cp.plotting._kinematics import plot_internal_motions, plot_radial_velocities
from astro_cp.plotting._maps import plot_chi2_map, plot_poles, plot_sky
from astro_cp.plotting._orbits import plot_age_likelihood, plot_size_history, plot_tails

__all__ = [
    "plot_age_likelihood",
    "plot_chi2_map",
    "plot_classification",
    "plot_color_magnitude",
    "plot_groups",
    "plot_internal_motions",
    "plot_parallaxes",
    "plot_poles",
    "plot_proper_motions",
    "plot_radial_velocities",
    "plot_rejection",
    "plot_residuals",
    "plot_size_history",
    "plot_sky",
    "plot_tails",
]
