"""Plots of ages and of tidal tails."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import AU_PER_YEAR, Mask
from astro_cp._base.units import one_of
from astro_cp._orbits.age_result import KinematicAge, smooth_likelihood
from astro_cp._orbits.tails_result import PARTS, TidalTails
from astro_cp.plotting._style import (
    BLUE,
    GREEN,
    GREY,
    VERMILION,
    axes_for,
    dots,
    legend_above,
    require,
)

TAIL_VIEWS = ("xy", "xz", "yz")
PART_COLOURS = dict(zip(PARTS, (BLUE, VERMILION, GREEN), strict=True))
#: The likelihood is drawn as far as this fall in its log.
_DEEPEST_FALL = 12


def plot_size_history(age: KinematicAge, *, ax: Axes | None = None) -> Axes:
    """Draw the size of the fitted cloud against time, and that of the stars traced back.

    Tracing back magnifies the stars' errors, so their size is larger, and least at a later time.

    Parameters
    ----------
    age : KinematicAge
        What to draw.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> stars = astro_cp.simulation.simulate_association(20 * u.Myr, members=30, seed=1)
    >>> age = astro_cp.kinematic_age(astro_cp.fit_moving_group(stars, field=False))
    >>> ax = astro_cp.plotting.plot_size_history(age)
    """
    require(age, KinematicAge, "plot_size_history", may_be_empty=True)
    if not age.found:
        raise InputError(f"plot_size_history has nothing to draw. {age.warnings[0]}")
    ax = axes_for(ax)
    times = age._estimates.times
    cloud, traced = age._estimates.sizes
    ax.plot(-times, cloud, color=BLUE, label="fitted cloud")
    if np.isfinite(traced).any():
        ax.plot(-times, traced, "--", color=GREY, label="stars traced back, with their errors")
    ax.axvspan(*-age.age_interval().value, color=VERMILION, alpha=0.25, lw=0, label="birth, 68%")
    ax.set(xlabel="Time from now (Myr)", ylabel="Size, rms on each axis (pc)")
    ax.set(xlim=(-times[-1], 0), ylim=(0, None))
    legend_above(ax)
    return ax


def plot_age_likelihood(age: KinematicAge, *, ax: Axes | None = None) -> Axes:
    """Draw the likelihood of each age, with the best of all else at that age.

    Parameters
    ----------
    age : KinematicAge
        What to draw.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> stars = astro_cp.simulation.simulate_association(20 * u.Myr, members=30, seed=1)
    >>> age = astro_cp.kinematic_age(astro_cp.fit_moving_group(stars, field=False))
    >>> ax = astro_cp.plotting.plot_age_likelihood(age)
    """
    require(age, KinematicAge, "plot_age_likelihood", may_be_empty=True)
    if not has_likelihood(age):
        raise InputError(f"plot_age_likelihood has nothing to draw. {age.warnings[0]}")
    ages, falls = smooth_likelihood(age._estimates.ages, age._estimates.log_likelihood)
    ax = axes_for(ax)
    shown = ages[falls > -_DEEPEST_FALL][[0, -1]]
    label = "likelihood" if age.found else "if it were expanding freely, which is not shown"
    ax.plot(ages, np.exp(falls), color=BLUE if age.found else GREY, label=label)
    if age.found:
        ax.axvspan(*age.age_interval().value, color=VERMILION, alpha=0.25, lw=0, label="68%")
    if np.isfinite(simple := age.expansion_age.value):
        error = age.expansion_age_error.value
        ax.errorbar(
            simple, 0.5, xerr=error, fmt="s", capsize=3, color=GREEN, label="1 / expansion rate"
        )
        shown = np.append(shown, simple + 1.1 * np.array([-error, error]))
    ax.set(xlabel="Age (Myr)", ylabel="Likelihood over its peak", ylim=(0, 1.05))
    ax.set_xlim(shown.min(), shown.max())
    legend_above(ax)
    return ax


def has_likelihood(age: KinematicAge) -> bool:
    """Return whether any age was tried."""
    return len(age._estimates.ages) > 0


def plot_tails(tails: TidalTails, *, view: str = "xy", ax: Axes | None = None) -> Axes:
    """Draw the core, the tails as found and as predicted, and the orbit, in Galactic coordinates.

    Parameters
    ----------
    tails : TidalTails
        What to draw.
    view : {"xy", "xz", "yz"}
        X points to the Galaxy's centre, Y along its rotation and Z to its north pole.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> stars = astro_cp.simulation.simulate_tidal_tails(300 * u.Myr, field_stars=2000, seed=1)
    >>> cluster = astro_cp.fit_moving_group(stars[stars["true_part"] == "core"], field=False)
    >>> tails = astro_cp.find_tidal_tails(cluster, stars, age=300 * u.Myr)
    >>> ax = astro_cp.plotting.plot_tails(tails, view="yz")
    """
    require(tails, TidalTails, "plot_tails", may_be_empty=True)
    names = one_of(TAIL_VIEWS, view, "view").upper()
    ax = axes_for(ax)
    axes = ["XYZ".index(name) for name in names]
    columns = tails._columns
    places = np.array([columns[name] for name in names])
    for part, colour in PART_COLOURS.items():
        if count := np.count_nonzero(chosen := columns["part"] == part):
            style = dots(2 * int(tails.members.sum()))
            style |= {"color": colour, "zorder": 2 + (part == "core")}
            ax.plot(*places[:, chosen], label=f"{part} ({count:,})", **style)
    ax.plot(*tails._estimates.orbit.T[axes], color="0.3", lw=0.8, zorder=1, label="orbit")
    if (track := tails._estimates.track) is not None:
        ax.plot(
            *track.T[axes], color="0.85", lw=7, zorder=0, label="predicted", solid_capstyle="butt"
        )
    ax.plot(0, 0, marker=r"$\odot$", ms=8, mew=0.2, color="k", ls="", label="Sun")
    shown = np.column_stack([places[:, tails.members], tails._estimates.centre[axes]])
    low = shown.min(axis=1)
    high = shown.max(axis=1)
    reach = (0.55 * (high - low).max() + tails.tidal_radius.value) * np.array([-1, 1])
    x, y = (low + high) / 2
    ax.set(xlabel=f"{names[0]} (pc)", ylabel=f"{names[1]} (pc)")
    ax.set(xlim=x + reach, ylim=y + reach, aspect=1)
    legend_above(ax)
    return ax


def draw_tail_motions(tails: TidalTails, ax: Any) -> Any:
    """Draw the tails' velocities less the cluster's, on the axes that are measured."""
    estimates: Any = tails._estimates
    in_tails = in_the_tails(tails)
    data = tails._stars[in_tails].transform_to("galactic")._astrometry
    along = tails._columns["along_orbit"][in_tails]
    track = np.array([np.interp(along, estimates.track[:, 6], v) for v in estimates.track.T[3:6]])
    measured = {
        "along l": AU_PER_YEAR * data["pmra"] / data["parallax"],
        "along b": AU_PER_YEAR * data["pmdec"] / data["parallax"],
        "radial": data["radial_velocity"],
    }
    reach = 1.0
    for name, axis, colour in zip(measured, data.triad(), (BLUE, VERMILION, GREEN), strict=True):
        of_cluster = axis @ estimates.centre[3:]
        predicted = (axis * track.T).sum(axis=1) - of_cluster
        if np.isfinite(measured[name]).any():
            style = dots(2 * len(along))
            ax.plot(predicted, measured[name] - of_cluster, color=colour, label=name, **style)
        reach = max(reach, 1.2 * np.abs(predicted).max() + 1)
    ax.axline((0, 0), slope=1, color="0.3", lw=0.8, zorder=1)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
    ax.set(xlabel="Predicted velocity less the cluster's (km/s)", ylabel="Measured (km/s)")
    legend_above(ax)
    return ax


def in_the_tails(tails: TidalTails) -> Mask:
    """Return the members that are not in the core."""
    return np.isin(tails._columns["part"], PARTS[1:])
