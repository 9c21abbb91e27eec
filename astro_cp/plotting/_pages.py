"""One-page summaries."""

from typing import Any

import numpy as np

from astro_cp._base.geometry import triad
from astro_cp._fit.result import MovingGroup
from astro_cp.plotting._complexes import plot_groups, with_distances
from astro_cp.plotting._diagnostics import (
    compare_parallaxes,
    plot_parallaxes,
    plot_rejection,
    plot_residuals,
)
from astro_cp.plotting._groups import plot_proper_motions
from astro_cp.plotting._kinematics import (
    plot_internal_motions,
    plot_radial_velocities,
    with_radial_velocities,
)
from astro_cp.plotting._maps import plot_chi2_map, plot_poles, plot_sky
from astro_cp.plotting._sky_view import SIGMA_68, SkyView, ellipse
from astro_cp.plotting._style import MARKERS, PALETTE, legend, new_figure

_PAGE_INCHES = (13.5, 9.5)


def summary_page(result: Any) -> Any:
    """Draw every plot that the result has data for, under its summary."""
    panels = _panels(result)
    figure = new_figure(_PAGE_INCHES)
    figure.get_layout_engine().set(rect=(0.01, 0, 0.96, 0.99))  # Room for a colour bar's label.
    text = repr(result)
    grid = figure.add_gridspec(3, 3, height_ratios=[0.045 * (text.count("\n") + 1), 1, 1])
    header = figure.add_subplot(grid[0, :])
    header.set_axis_off()
    header.text(0, 1, text, va="top", family="monospace", size="small", parse_math=False)
    for place, panel in enumerate(panels):
        panel(result, ax=figure.add_subplot(grid[1 + place // 3, place % 3]))
    return figure


def _panels(result: Any) -> list[Any]:
    data = result._stars._astrometry
    if isinstance(result, MovingGroup):
        if not result.found:
            return [plot_proper_motions]
        panels: list[Any] = [plot_sky, plot_proper_motions, plot_residuals]
        panels += [plot_internal_motions] * bool(np.isfinite(result.speed))
        if with_radial_velocities(result).any():
            panels.append(plot_radial_velocities)
        elif result.kinematics == "rigid":  # Otherwise the poles do not lie on one great circle.
            panels.insert(1, plot_poles)
        compared = np.isfinite(result._columns["kinematic_parallax"])
    else:
        panels = [plot_sky, plot_poles, plot_chi2_map, plot_residuals, plot_rejection]
        compared = result.members & ~result._columns["moving_away"] & data.has("radial_velocity")
    return panels + [plot_parallaxes] * bool((compared & data.has("parallax")).any())


def groups_page(groups: Any) -> Any:
    """Draw the groups on the sky and, if any has a distance, in space and in velocity."""
    if not with_distances(groups):
        figure = new_figure((11, 6.2))
        plot_groups(groups, ax=figure.add_subplot()).set_title(groups._title())
        return figure
    figure = new_figure((15, 8.5))
    panels = figure.subplot_mosaic(
        [["sky", "xy", "uv"], ["sky", "xz", "uw"]], width_ratios=[2, 1, 1]
    )
    for view, ax in panels.items():
        plot_groups(groups, view=view, ax=ax)
    figure.suptitle(groups._title())
    return figure


def hyades_page(report: Any) -> Any:
    """Draw the Hyades on the sky, all the solutions, and the parallaxes of both reductions."""
    figure = new_figure((12, 9.5))
    top, bottom = figure.subfigures(2, 1, height_ratios=[1.2, 1])
    sky, points = top.subplots(1, 2, width_ratios=[1.25, 1])
    plot_sky(report.result, ax=sky)
    _plot_solutions(points, report.solutions, report.result._stars._frame)
    *comparisons, residuals = bottom.subplots(1, 3)
    kinematic = report.result._kinematic_parallax(report.speed)
    for ax, (reduction, measured) in zip(comparisons, report._measured.items(), strict=True):
        compare_parallaxes(ax, measured, kinematic, f"Hipparcos {reduction}")
    plot_residuals(report.result, ax=residuals).set_box_aspect(1)
    return figure


def _plot_solutions(ax: Any, solutions: Any, frame: Any) -> None:
    places = triad(solutions["ra"].to_value("rad"), solutions["dec"].to_value("rad"))[2]
    outlines = {}
    for i, row in enumerate(solutions):
        if np.isfinite(rho := row["correlation"]):
            errors = np.array([row["ra_error"].value, row["dec_error"].value])
            covariance = np.outer(errors, errors) * [[1, rho], [rho, 1]]
            outlines[i] = ellipse(places[i], covariance, SIGMA_68)
    view = SkyView(ax, frame, np.concatenate([places, *outlines.values()]))
    for i, row in enumerate(solutions):
        rank = i - row["published"] * np.count_nonzero(~solutions["published"])
        colour, published = PALETTE[rank], row["published"]
        if i in outlines:
            view.curves(outlines[i], color=colour, lw=1, ls="--" if published else "-")
        view.points(
            places[i],
            color=colour,
            marker=MARKERS[rank],
            mfc="white" if published else colour,
            label=row["name"] if published else f"This run: {row['name']}",
        )
    legend(
        ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, title="Points, with 68% ellipses"
    )
