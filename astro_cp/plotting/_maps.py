"""Plots on the sky."""

from typing import Any

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import MAS, Floats, Mask, offset_by, separation, unit
from astro_cp._base.units import scalar_in
from astro_cp._convergence.residuals import Residuals
from astro_cp._convergence.result import ConvergentPointResult
from astro_cp._convergence.search import intrinsic_scatter
from astro_cp._results.base import Status
from astro_cp._results.group import MovingGroup
from astro_cp._results.point import PointResult
from astro_cp.plotting._style import (
    BLUE,
    GREY,
    SKY,
    VERMILION,
    axes_for,
    counted_label,
    dots,
    legend_above,
    require,
    thinned,
)

_MOST_ARROWS, _MOST_CIRCLES, _MOST_DOTS = 400, 30, 20_000
# A group this many times smaller than the view gets fewer arrows.
_CROWDED_BEYOND = 6
# The rise in X² that holds 68.3%, 95.4% and 99.7% for two parameters.
_CONFIDENCE_LEVELS = {2.30: "68%", 6.18: "95%", 11.83: "99.7%"}


def plot_sky(
    result: ConvergentPointResult | MovingGroup, *, ax: Axes | None = None, show_point: bool = True
) -> Axes:
    """Draw the stars, their motions and great circles, and the point (the paper's figure 10).

    Parameters
    ----------
    result : ConvergentPointResult or MovingGroup
        What to draw.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.
    show_point : bool
        Whether to widen the view to the point, or to the divergent point if that is much nearer.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astro_cp
    >>> ax = astro_cp.plotting.plot_sky(astro_cp.reproduce_hyades().result)
    """
    from astro_cp.plotting._sky_view import SIGMA_95, SkyView, ellipse

    require(result, PointResult, "plot_sky")
    places, motions = _places_and_motions(result)
    members = result.members
    point = result._estimates.point
    name = "convergent"
    others = ~members & np.isfinite(places[:, 0])
    if np.median(places[members] @ point) < np.cos(np.radians(120)):
        name = "divergent"
    sign = 1 if name == "convergent" else -1
    outline = sign * ellipse(point, result._estimates.covariance, SIGMA_95)
    framed = [places[members | others], *([outline] if show_point else [])]
    view = SkyView(axes_for(ax), result._stars._frame, np.concatenate(framed))

    _draw_stars(view, places, motions, members, others)
    rows = thinned(members & motions.any(axis=1), _MOST_CIRCLES)
    reach = np.minimum(separation(places[rows], sign * point) + np.radians(view.size), np.pi)
    turn = (reach[:, None] * np.linspace(0, 1, 200))[..., None]
    circles = np.cos(turn) * places[rows, None] + sign * np.sin(turn) * unit(motions[rows, None])
    view.curves(circles, color=SKY, lw=0.4, alpha=0.7, zorder=1.5, label="some great circles")
    if show_point:
        view.curves(outline, color=VERMILION, lw=1.2, zorder=3)
        label = f"{name} point, 95% ellipse"
        view.points(sign * point, marker="+", ms=7, color=VERMILION, zorder=3, label=label)
    legend_above(view.ax)
    return view.ax


def _diameter(places: Floats) -> float:
    return float(2 * np.degrees(separation(places, places.mean(axis=0)).max()))


def _draw_stars(view: Any, places: Floats, motions: Floats, members: Mask, others: Mask) -> None:
    for chosen, label, colour in ((others, "others", GREY), (members, "members", BLUE)):
        if len(rows := thinned(chosen, _MOST_DOTS)):
            label = counted_label(label, rows, chosen)
            view.points(
                places[rows],
                color=colour,
                label=label,
                **dots(4 * (len(places) if chosen is others else len(rows))),
            )
    crowded = _diameter(places[members]) < view.size / _CROWDED_BEYOND
    rows = thinned(members & motions.any(axis=1), _MOST_ARROWS // (10 if crowded else 1))
    typical = np.median(np.linalg.norm(motions[rows], axis=1))
    years = float(f"{np.radians(view.size) / 25 / (typical * MAS):.0e}")
    view.arrows(places[rows], motions[rows] * MAS * years, color=BLUE, zorder=2.5, width=0.0022)
    label = f"motion in {years:,.0f} yr"
    view.ax.plot([], [], " ", marker=r"$\leftarrow$", ms=11, mew=0, color=BLUE, label=label)


def plot_poles(result: ConvergentPointResult | MovingGroup, *, ax: Axes | None = None) -> Axes:
    """Draw the poles of the stars' motions, and the great circle that they should lie on.

    Parameters
    ----------
    result : ConvergentPointResult or MovingGroup
        What to draw.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it. The view holds all the members.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astro_cp
    >>> ax = astro_cp.plotting.plot_poles(astro_cp.reproduce_hyades().result)
    """
    from astro_cp.plotting._sky_view import SkyView

    require(result, PointResult, "plot_poles")
    poles = np.cross(*_places_and_motions(result))
    defined = np.linalg.norm(poles, axis=1) > 0
    poles[defined] = unit(poles[defined])
    members, rejected = (defined & (result._columns["status"] == s) for s in list(Status)[:2])
    view = SkyView(axes_for(ax), result._stars._frame, poles[members])
    for chosen, label, colour in ((rejected, "rejected", GREY), (members, "members' poles", BLUE)):
        if len(rows := thinned(chosen, _MOST_DOTS)):
            view.points(
                poles[rows],
                color=colour,
                label=counted_label(label, rows, chosen),
                **dots(len(rows) if chosen is members else len(poles)),
            )
    turn = np.linspace(0, 2 * np.pi, 3601)
    circle = offset_by(
        result._estimates.point, np.pi / 2 * np.stack([np.cos(turn), np.sin(turn)], -1)
    )
    view.curves(circle, color=VERMILION, lw=1, label="90° from the point")
    legend_above(view.ax)
    return view.ax


def plot_chi2_map(
    result: ConvergentPointResult, *, ax: Axes | None = None, radius: u.Quantity | None = None
) -> Axes:
    """Draw the members' X² round the convergent point, with confidence contours.

    Parameters
    ----------
    result : ConvergentPointResult
        What to draw.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.
    radius : `~astropy.units.Quantity`, optional
        How far from the point to map. The default is five times its largest error. X² is the
        same at opposite points, so 90° shows all there is.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astro_cp
    >>> ax = astro_cp.plotting.plot_chi2_map(astro_cp.reproduce_hyades().result)
    """
    from matplotlib.colors import LogNorm

    from astro_cp.plotting._sky_view import SkyView, ellipse

    require(result, ConvergentPointResult, "plot_chi2_map")
    point = result._estimates.point
    variances, axes = np.linalg.eigh(result.covariance.value)
    reach = (
        min(5 * np.sqrt(variances[1]), 90) if radius is None else scalar_in(u.deg, radius, "radius")
    )
    if reach > 90:
        raise InputError(f"radius must be at most 90°, which shows all of X², but is {radius}.")
    latitude = np.degrees(np.arcsin(point[2]))
    rim = ellipse(point, np.eye(2), reach / 1.14)[:-1]
    view = SkyView(axes_for(ax), result._stars._frame, rim, polar=abs(latitude) + 2 * reach > 80)
    members = result._stars._astrometry.take(result.members)
    residuals = Residuals.of(members, result.method, intrinsic_scatter(result._settings))
    # The valley can be a hundred times longer than wide: sample along it, and finely near it.
    side = np.linspace(-1, 1, int(np.clip(np.sqrt(2e8 / len(members)), 35, 161)))
    scales = np.minimum(2 * np.sqrt(variances), reach)
    ticks = [scale * np.sinh(side * np.arcsinh(1.7 * reach / scale)) for scale in scales]
    samples = offset_by(point, np.radians(np.stack(np.meshgrid(*ticks), -1) @ axes.T))
    rise = residuals.chi2_at(samples.reshape(-1, 3)).reshape(samples.shape[:2]) - result.chi2
    x, y = view.project(samples)
    left, right = view.ax.get_xlim()
    bottom, top = view.ax.get_ylim()
    visible = (x <= left) & (x >= right) & (y >= bottom) & (y <= top)
    decades = int(np.clip(np.ceil(np.log10(np.quantile(rise[visible], 0.98).clip(1))), 2, 9))
    shades = view.ax.contourf(
        x,
        y,
        rise.clip(1e-3),
        np.logspace(0, decades, 4 * decades + 1),
        norm=LogNorm(),
        cmap="Blues",
        extend="both",
    )
    bar = view.ax.figure.colorbar(shades, cax=view.ax.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_ticks(10.0 ** np.arange(decades + 1))
    bar.set_label(r"$X^2 - X^2_\mathrm{min}$")
    styles = ["-", "--", ":"]
    view.ax.contour(
        x, y, rise, list(_CONFIDENCE_LEVELS), colors=VERMILION, linestyles=styles, linewidths=1
    )
    for label, style in zip(_CONFIDENCE_LEVELS.values(), styles, strict=True):
        view.ax.plot([], [], style, color=VERMILION, lw=1, label=label)
    view.points(point, marker="+", ms=7, color=VERMILION)
    legend_above(view.ax)
    return view.ax


def _places_and_motions(result: Any) -> tuple[Floats, Floats]:
    data = result._stars._astrometry
    places = data.triad()[2]
    places[~data.has("ra", "dec")] = np.nan
    return places, data.motion_vectors()
