"""Colours and habits that the plots share."""

from typing import Any, cast

import numpy as np

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import Indices, Mask

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "0.62"
MARKERS = "osD^vP"
_LONGEST_LEGEND_ROW = 40


def axes_for(ax: Any) -> Any:
    """Return the user's axes, or those of a new figure."""
    if ax is None:
        return new_figure((6.4, 4.8)).add_subplot()
    if getattr(ax, "name", None) != "rectilinear":
        raise InputError("ax must be ordinary matplotlib axes, as made by plt.subplots().")
    return ax


def new_figure(size: tuple[float, float]) -> Any:
    """Return a figure that pyplot knows, so that it shows in notebooks and with plt.show()."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def require(result: Any, kind: type, plot: str, *, may_be_empty: bool = False) -> None:
    """Refuse anything but the result type that a plot is about."""
    if not isinstance(result, kind):
        wanted = {"Result": "result", "PointResult": "result with a convergent point"}
        name = wanted.get(kind.__name__, kind.__name__)
        raise InputError(f"{plot} needs a {name}, not a {type(result).__name__}.")
    if not may_be_empty and not cast(Any, result).members.any():
        raise InputError(f"No group was found, so {plot} has nothing to draw: use result.plot().")


def thinned(chosen: Mask, most: int) -> Indices:
    """Return at most ``most`` of the chosen rows, always the same ones."""
    rows = np.flatnonzero(chosen)
    return rows if len(rows) <= most else np.random.default_rng(0).choice(rows, most, False)


def counted_label(label: str, shown: Indices, chosen: Mask) -> str:
    """Return a legend entry that counts the stars, and admits to any thinning."""
    total = np.count_nonzero(chosen)
    return (
        f"{label} ({total:,})" if len(shown) == total else f"{label} ({len(shown):,} of {total:,})"
    )


def dots(count: int) -> dict[str, Any]:
    """Return the style of a scatter of this many points."""
    size = float(np.clip(60 / np.sqrt(max(count, 1)), 0.8, 4))
    return {"ls": "", "marker": "o", "ms": size, "mew": 0, "rasterized": count > 5000}


def legend(ax: Any, **options: Any) -> None:
    """Add a compact legend whose markers are large enough to read."""
    box = ax.legend(**{"fontsize": "small", "framealpha": 0.85, "edgecolor": "none"} | options)
    for handle in box.legend_handles:
        if hasattr(handle, "set_markersize"):
            handle.set_markersize(max(handle.get_markersize(), 4))


def legend_above(ax: Any) -> None:
    """Add a legend outside the axes, where it hides no star."""
    labels = ax.get_legend_handles_labels()[1]
    # A legend wider than its axes would squeeze every panel of a page.
    is_short = len(labels) <= 4 and len("".join(labels)) <= _LONGEST_LEGEND_ROW
    columns = len(labels) if is_short else 2
    legend(
        ax,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=columns,
        columnspacing=1,
        handletextpad=0.3,
    )
