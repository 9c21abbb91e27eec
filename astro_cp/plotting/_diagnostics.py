"""Plots that test a result."""

from typing import Any

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from scipy.special import chdtri

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import Floats
from astro_cp._convergence.result import ConvergentPointResult
from astro_cp._results.base import Status
from astro_cp._results.group import MovingGroup
from astro_cp._results.point import PointResult
from astro_cp.plotting._style import BLUE, GREY, VERMILION, axes_for, dots, legend, require

_RESIDUAL_RANGE = 5
_MOST_ERROR_BARS = 600


def plot_residuals(result: ConvergentPointResult | MovingGroup, *, ax: Axes | None = None) -> Axes:
    """Draw the histogram of the residuals against the unit normal that the members should follow.

    Parameters
    ----------
    result : ConvergentPointResult or MovingGroup
        What to draw.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astro_cp
    >>> ax = astro_cp.plotting.plot_residuals(astro_cp.reproduce_hyades().result)
    """
    require(result, PointResult, "plot_residuals")
    ax = axes_for(ax)
    residual = result._columns["residual"]
    members = residual[result.members]
    rejected = residual[result._columns["status"] == Status.rejected]
    width = 0.5 if len(members) < 150 else 0.25
    edges = np.arange(-_RESIDUAL_RANGE, _RESIDUAL_RANGE + width / 2, width)
    counts = np.histogram(members, edges)[0]
    ax.stairs(
        counts,
        edges,
        fill=True,
        color=BLUE,
        label=f"members, rms {np.sqrt(np.mean(members**2)):.2f}",
    )
    if len(rejected) and isinstance(result, ConvergentPointResult):
        beyond = np.count_nonzero(np.abs(rejected) > _RESIDUAL_RANGE)
        label = "rejected" + (f" ({beyond:,} off scale)" if beyond else "")
        ax.stairs(np.histogram(rejected, edges)[0], edges, color=GREY, lw=1.3, label=label)
    x = np.linspace(-_RESIDUAL_RANGE, _RESIDUAL_RANGE, 301)
    normal = len(members) * width * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    ax.plot(x, normal, color=VERMILION, label="unit normal")
    ax.set(xlabel=r"Residual ($\sigma$)", ylabel="Stars per bin", xlim=(x[0], x[-1]))
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    legend(ax, loc="upper left")
    return ax


def plot_rejection(result: ConvergentPointResult, *, ax: Axes | None = None) -> Axes:
    """Draw how X² fell as stars were rejected, and the level at which the rejection stopped.

    Parameters
    ----------
    result : ConvergentPointResult
        What to draw.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astro_cp
    >>> result = astro_cp.find_convergent_point(astro_cp.datasets.load_hyades())
    >>> ax = astro_cp.plotting.plot_rejection(result)
    """
    require(result, ConvergentPointResult, "plot_rejection")
    ax = axes_for(ax)
    history = result.history
    epsilon_min = result.settings["epsilon_min"]
    stars = np.asarray(history["stars"])
    gone = stars[0] - stars
    per_dof = np.asarray(history["chi2"]) / (stars - 2)
    ax.plot(gone, per_dof, color=BLUE, marker="o", ms=3, lw=1, label="remaining stars")
    last = max(gone[-1], 1)
    if epsilon_min > 0:
        x = np.linspace(0, last, 200)
        dof = np.maximum(stars[0] - 2 - x, 1)
        label = rf"$\epsilon$ = {epsilon_min:g}"
        ax.plot(x, chdtri(dof, epsilon_min) / dof, "--", color=VERMILION, label=label)
    if per_dof.min() > 0 and per_dof.max() > 10 * per_dof.min():
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    ax.set(xlabel="Stars rejected", ylabel=r"$X^2 / (N - 2)$", xlim=(-0.04 * last, 1.04 * last))
    ax.locator_params(axis="x", integer=True, nbins=6)
    legend(ax, loc="upper right")
    return ax


def plot_parallaxes(
    result: ConvergentPointResult | MovingGroup,
    *,
    ax: Axes | None = None,
    speed: u.Quantity | None = None,
) -> Axes:
    """Draw the members' kinematic against their measured parallaxes (the paper's figure 11).

    Parameters
    ----------
    result : ConvergentPointResult or MovingGroup
        What to draw.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.
    speed : `~astropy.units.Quantity`, optional
        As for `~astro_cp.ConvergentPointResult.kinematic_parallax`.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> result = astro_cp.reproduce_hyades().result
    >>> ax = astro_cp.plotting.plot_parallaxes(result, speed=46.4 * u.km / u.s)
    """
    require(result, PointResult, "plot_parallaxes")
    data = result._stars._astrometry
    kinematic = result._kinematic_parallax(speed)
    if not np.isfinite(data["parallax"] + kinematic[0]).any():
        raise InputError("No member has both a measured and a kinematic parallax to compare.")
    return compare_parallaxes(axes_for(ax), (data["parallax"], data["parallax_error"]), kinematic)


def compare_parallaxes(
    ax: Any,
    measured: tuple[Floats, Floats],
    kinematic: tuple[Floats, Floats],
    name: str = "Measured",
) -> Any:
    """Draw two sets of parallaxes, each with its errors, against each other."""
    both = np.isfinite(measured[0] + kinematic[0])
    x, x_error, y, y_error = (values[both] for values in (*measured, *kinematic))
    low = min(x.min(), np.quantile(y, 0.02))
    high = max(x.max(), np.quantile(y, 0.98))
    margin = 0.1 * (high - low) or 1
    limits = low - margin, high + margin
    if len(x) <= _MOST_ERROR_BARS:
        ax.errorbar(x, y, y_error, x_error, fmt="none", ecolor="0.8", elinewidth=0.5, zorder=1)
    beyond = np.count_nonzero((y < limits[0]) | (y > limits[1]))
    label = f"{len(x):,} members" + (f" ({beyond:,} off scale)" if beyond else "")
    ax.plot(x, y, color=BLUE, label=label, **dots(2 * len(x)))
    ax.plot(limits, limits, color=VERMILION, lw=1, label="equal")
    ax.set(xlim=limits, ylim=limits, aspect=1)
    ax.set(xlabel=f"{name} parallax (mas)", ylabel="Kinematic parallax (mas)")
    legend(ax, loc="upper left")
    return ax
