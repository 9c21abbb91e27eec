"""Stars beside the known groups that they may belong to."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from astro_cp._base.geometry import AU_PER_YEAR, Floats, Indices
from astro_cp._base.units import one_of
from astro_cp._classify.result import Classification
from astro_cp.plotting._style import PALETTE, axes_for, dots, legend_above, require, thinned

VIEWS = ("xy", "xz", "yz", "uv", "uw", "vw")
_AXES = "XYZUVW"
_GROUPS_FOR_ONE_STAR, _MOST_DOTS = 3, 3000
#: An ellipse of so many widths holds 86% of a Gaussian in a plane.
_WIDTHS = 2
#: The line for a missing radial velocity runs this far each way, in km/s.
_UNKNOWN_KM_S = 8


def plot_classification(
    result: Classification, *, view: str = "xy", ax: Axes | None = None
) -> Axes:
    """Draw a star beside its likeliest groups, or many stars' members in their groups.

    Each ellipse is twice a group's width, or twice its scatter in velocity at the star's place. A
    missing parallax or radial velocity is replaced by what the likeliest group predicts. One star
    then has an open symbol, and a line along which its radial velocity could put it.

    Parameters
    ----------
    result : Classification
        What to draw.
    view : {"xy", "xz", "yz", "uv", "uw", "vw"}
        Galactic places or velocities, from the Sun.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astro_cp
    >>> result = astro_cp.classify_stars(astro_cp.datasets.load_hyades()[:1])
    >>> ax = astro_cp.plotting.plot_classification(result, view="uv")
    """
    require(result, Classification, "plot_classification", may_be_empty=True)
    names = one_of(VIEWS, view, "view").upper()
    axes = [_AXES.index(name) for name in names]
    ax = axes_for(ax)
    is_one = len(result.stars) == 1
    place = _states(result, np.arange(1))[0][0, :3] if is_one else np.full(3, np.nan)
    for colour, index in zip(PALETTE, _shown_groups(result, place), strict=False):
        group = result._estimates.groups[index]
        rows = np.flatnonzero(result.members & (result._columns["group"] == group.name))
        label = f"{group.name} ({len(rows):,})"
        velocity = group.velocity
        scatter = group.scatter + group.gradient @ group.shape @ group.gradient.T
        if is_one:
            label = f"{group.name} ({result._columns['probabilities'][index, 0]:.2f})"
            if np.isfinite(place).all() and result._columns["probabilities"][index, 0] > 0:
                velocity = group.velocity_at(place)
                scatter = group.scatter
        else:
            rows = rows[thinned(np.ones(len(rows), bool), _MOST_DOTS)]
            ax.plot(*_states(result, rows)[0].T[axes], color=colour, **dots(4 * len(rows)))
        covariance = np.kron(np.diag([1, 0]), group.shape) + np.kron(np.diag([0, 1]), scatter)
        centre = np.append(group.centre, velocity)
        _draw_ellipse(ax, centre[axes], covariance[np.ix_(axes, axes)], colour, label)
    if is_one:
        _draw_star(ax, result, axes)
    unit = "pc" if axes[0] < 3 else "km/s"
    if unit == "pc":
        ax.plot(0, 0, marker=r"$\odot$", ms=8, mew=0.2, color="k", ls="", label="Sun")
    ax.set(xlabel=f"{names[0]} ({unit})", ylabel=f"{names[1]} ({unit})", box_aspect=1)
    ax.set_aspect(1, adjustable="datalim")
    ax.autoscale_view()
    if ax.get_legend_handles_labels()[1]:
        legend_above(ax)
    return ax


def _shown_groups(result: Classification, place: Floats) -> list[int]:
    """Return the groups with most members, or one star's likeliest and else its nearest."""
    if len(result.stars) > 1:
        counts = np.array(result.groups["members"])
        return [int(index) for index in np.argsort(-counts, kind="stable") if counts[index]]
    apart = np.linalg.norm([group.centre - place for group in result._estimates.groups], axis=1)
    ranked = np.lexsort((apart, -result._columns["probabilities"][:, 0]))
    return ranked[:_GROUPS_FOR_ONE_STAR].tolist()


def _states(result: Classification, rows: Indices) -> tuple[Floats, Floats]:
    """Return some stars' places and velocities with shape (N, 6), and their directions."""
    data = result.stars[rows].transform_to("galactic")._astrometry
    east, north, outwards = data.triad()
    parallax = np.where(
        data["parallax"] > 0, data["parallax"], result._columns["kinematic_parallax"][rows]
    )[:, None]
    radial = np.where(
        data.has("radial_velocity"),
        data["radial_velocity"],
        result._columns["astrometric_radial_velocity"][rows],
    )
    across = (
        AU_PER_YEAR / parallax * (data["pmra"][:, None] * east + data["pmdec"][:, None] * north)
    )
    velocities = across + np.nan_to_num(radial)[:, None] * outwards
    return np.hstack([1000 / parallax * outwards, velocities]), outwards


def _draw_star(ax: Any, result: Classification, axes: list[int]) -> None:
    (state,), (outwards,) = _states(result, np.arange(1))
    data = result.stars._astrometry
    is_measured = data.has("parallax")[0]
    if axes[0] >= 3 and not data.has("radial_velocity")[0]:
        is_measured = False
        ends = state + np.outer([-_UNKNOWN_KM_S, _UNKNOWN_KM_S], np.append(np.zeros(3), outwards))
        ax.plot(*ends.T[axes], ":", color="k", lw=1, label="radial velocity unknown")
    style = {"marker": "*", "ms": 13, "ls": "", "color": "k", "mfc": "k" if is_measured else "w"}
    ax.plot(*state[axes], label="star" if is_measured else "star, as predicted", **style)


def _draw_ellipse(ax: Any, centre: Floats, covariance: Floats, colour: str, label: str) -> None:
    variances, directions = np.linalg.eigh(covariance)
    width, height = 2 * _WIDTHS * np.sqrt(variances)
    angle = float(np.degrees(np.arctan2(directions[1, 0], directions[0, 0])))
    style: Any = {"facecolor": (colour, 0.15), "edgecolor": colour, "label": label}
    ax.add_patch(Ellipse((centre[0], centre[1]), width, height, angle=angle, **style))
