"""Synthetic moving groups, and the Monte Carlo experiments of Galli et al. 2012, Section 4."""

from astro_cp.simulation._group import simulate_group
from astro_cp.simulation._orbiting import simulate_association, simulate_tidal_tails
from astro_cp.simulation._running import EXPERIMENTS, Experiment, run_experiment

__all__ = [
    "EXPERIMENTS",
    "Experiment",
    "run_experiment",
    "simulate_association",
    "simulate_group",
    "simulate_tidal_tails",
]
