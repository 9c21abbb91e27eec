"""The page of a survey, which may have thousands of groups."""

from typing import Any

import numpy as np
from astropy.coordinates import Galactic, SkyCoord
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogFormatter

from astro_cp.plotting._style import dots, new_figure

#: A group is drawn in velocity if its U and V are known to this, in km/s.
_PRECISE_KM_S = 5


def survey_page(summary: Any, title: str) -> Any:
    """Draw each group as a dot, coloured by its number of members."""
    from astro_cp.plotting._sky_view import SkyView

    figure = new_figure((11, 10.5))
    figure.suptitle(title)
    if not len(summary):
        return figure
    summary = summary[np.argsort(summary["members"], kind="stable")]
    panels = figure.subplot_mosaic([["sky", "sky"], ["xy", "uv"]])
    places = SkyCoord(summary["ra"], summary["dec"]).galactic.cartesian.xyz.value
    members = np.asarray(summary["members"])
    look = {"s": 2 * dots(len(members))["ms"] ** 2, "lw": 0, "cmap": "viridis_r", "zorder": 3}
    look["norm"] = LogNorm(0.9 * members[0], 1.1 * members[-1])
    # A lone group would give the view no size.
    framed = (places.T[:, None] + 0.01 * np.eye(3)).reshape(-1, 3)
    view = SkyView(panels["sky"], Galactic(), framed / np.linalg.norm(framed, axis=1)[:, None])
    marks = panels["sky"].scatter(*view.project(places.T), c=members, **look)
    bar = figure.colorbar(marks, ax=list(panels.values()), label="Members", shrink=0.5, format="%g")
    bar.ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    placed = np.array(["distance_unmeasured" not in flags for flags in summary["flags"]])
    precise = placed & (np.hypot(summary["U_error"], summary["V_error"]).value < _PRECISE_KM_S)
    planes = {
        "xy": (places[:2] * summary["distance"].value, placed, "pc", "a measured distance"),
        "uv": (
            np.array([summary["U"].value, summary["V"].value]),
            precise,
            "km/s",
            f"errors under {_PRECISE_KM_S} km/s",
        ),
    }
    for name, (points, shown, unit, condition) in planes.items():
        ax = panels[name]
        ax.scatter(*points[:, shown], c=members[shown], **look)
        ax.plot(0, 0, "+", color="0.3", label="Sun")
        ax.legend(loc="upper right")
        ax.set(xlabel=f"{name[0].upper()} ({unit})", ylabel=f"{name[1].upper()} ({unit})")
        ax.set(aspect=1, adjustable="datalim", title=f"{shown.sum():,} with {condition}")
    return figure
