"""Bring a group that an earlier release has stored up to the present record."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR
from astro_cp._results.fitted_group import GroupEstimates, Scale


def migrated(meta: Mapping[str, Any], members_have_parallaxes: bool) -> GroupEstimates:
    """Return the estimates in a file's metadata, with what its release did not store filled in."""
    stored = meta["solution"]
    estimates = GroupEstimates.restored(stored)
    if "name" in stored and stored["name"] is None:
        estimates = replace(estimates, name="")
    if "scale" not in stored and members_have_parallaxes:
        estimates = replace(estimates, scale=Scale.members)
    elif "scale" not in stored and meta["settings"].get("distance"):
        estimates = replace(estimates, scale=Scale.user)
    if "motion" not in stored:
        across = np.cross(np.cross(estimates.center, estimates.velocity), estimates.center)
        estimates = replace(estimates, motion=1000 / estimates.distance / AU_PER_YEAR * across)
    if meta["format_version"] == 1 and np.isfinite(stored["point"]).all():
        estimates = _as_classical(estimates)
    return estimates


def _as_classical(estimates: GroupEstimates) -> GroupEstimates:
    """The groups of format 1 were all rigid and round."""
    slope = 2 * estimates.dispersion * estimates.dispersion_error * np.eye(3).ravel()
    return replace(
        estimates,
        kinematics="rigid",
        gradient=np.zeros((3, 3)),
        gradient_in_use=np.zeros((3, 3)),
        gradient_covariance=np.zeros((9, 9)),
        dispersion_tensor=estimates.dispersion**2 * np.eye(3),
        dispersion_tensor_covariance=np.outer(slope, slope),
    )
