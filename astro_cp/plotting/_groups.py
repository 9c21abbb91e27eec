"""A fitted group among its field."""

import numpy as np
from matplotlib.axes import Axes

from astro_cp._results.group import MovingGroup
from astro_cp.plotting._style import axes_for, dots, require, thinned

_MOST_DOTS = 30_000
_BACKGROUND = "0.8"


def plot_proper_motions(group: MovingGroup, *, ax: Axes | None = None) -> Axes:
    """Draw the proper-motion diagram round a group, coloured by membership probability.

    Parameters
    ----------
    group : MovingGroup
        What to draw. If no group was found, the whole field is shown.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw it.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> field = astro_cp.datasets.load_hyades_field()
    >>> group = astro_cp.fit_moving_group(field, distance=46 * u.pc)
    >>> ax = astro_cp.plotting.plot_proper_motions(group)
    """
    from astro_cp.plotting._sky_view import symbols

    require(group, MovingGroup, "plot_proper_motions", may_be_empty=True)
    ax = axes_for(ax)
    motion = group._stars._astrometry.proper_motion()
    probability = group._columns["probability"]
    usable = np.isfinite(probability)
    low, high = np.quantile(motion[group.members if group.found else usable], [0.02, 0.98], axis=0)
    middle = (low + high) / 2
    reach = (1.6 if group.found else 0.6) * (high - low).max() + 1e-6
    shown = usable & (np.abs(motion - middle) < reach).all(axis=1)
    field = thinned(shown & (probability < 0.01), _MOST_DOTS)
    ax.plot(*motion[field].T, color=_BACKGROUND, zorder=1, **dots(2 * len(field)))
    rows = thinned(shown & (probability >= 0.01), _MOST_DOTS)
    rows = rows[np.argsort(probability[rows])]
    size = dots(len(rows))
    marks = ax.scatter(
        *motion[rows].T,
        c=probability[rows],
        s=size["ms"] ** 2,
        cmap="viridis_r",
        vmin=0,
        vmax=1,
        lw=0,
        rasterized=size["rasterized"],
    )
    label = "Membership probability (grey: below 0.01)"
    ax.figure.colorbar(marks, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)
    lon, lat = (
        symbol.strip("$") if "$" in symbol else rf"\mathrm{{{symbol}}}"
        for symbol in symbols(group._stars._frame)
    )
    ax.set(xlim=middle[0] + (reach, -reach), ylim=middle[1] + (-reach, reach), aspect=1)
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel=rf"$\mu_{{{lon}}}\cos {lat}$ (mas/yr)", ylabel=rf"$\mu_{{{lat}}}$ (mas/yr)")
    return ax
