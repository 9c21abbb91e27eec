"""A piece of sky on ordinary axes, with longitude increasing to the left."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, MultipleLocator, ScalarFormatter

from astro_cp._base.frames import axis_names
from astro_cp._base.geometry import Floats, lon_lat, offset_by, separation, sky_offset, triad, unit
from astro_cp.plotting._style import BLUE

_SYMBOLS = {"ra": r"$\alpha$", "dec": r"$\delta$", "l": "$l$", "b": "$b$"}
# Beyond this latitude a plain longitude axis distorts too much, and a polar view takes over.
_HIGHEST_PLAIN_DEG = 72
_WIDEST_POLAR_DEG = 110
_MARGIN = 0.07
_GRATICULE_TEXT = {
    "size": "x-small",
    "color": "0.3",
    "ha": "center",
    "zorder": 1.2,
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
}
#: The radius, in standard errors, of the ellipse that holds 68.3% and 95.4% in two dimensions.
SIGMA_68, SIGMA_95 = 1.5152, 2.4860


def symbols(frame: Any) -> tuple[str, str]:
    """Return the labels of a frame's longitude and latitude."""
    lon, lat = (_SYMBOLS.get(name, name) for name in axis_names(frame))
    return lon, lat


def ellipse(point: Floats, covariance: Floats, sigma: float) -> Floats:
    """Return directions round an error ellipse whose covariance is in deg²."""
    turn = np.linspace(0, 2 * np.pi, 181)
    variances, axes = np.linalg.eigh(covariance)
    radii = np.minimum(sigma * np.sqrt(np.maximum(variances, 0)), 90)
    return offset_by(point, np.radians(np.stack([np.cos(turn), np.sin(turn)], -1) * radii @ axes.T))


class _WrappedLongitude(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(round(x, 10) % 360, pos)


class SkyView:
    """Sets up axes to show the given directions, and draws on them."""

    def __init__(self, ax: Any, frame: Any, shown: Floats, *, polar: bool = False) -> None:
        self.ax = ax
        lon, lat = np.degrees(lon_lat(shown))
        total = shown.sum(axis=0)
        self._centre = unit(total) if np.linalg.norm(total) > 1e-9 else shown[0]
        near_pole = np.abs(lat).max() > _HIGHEST_PLAIN_DEG
        radius = np.degrees(separation(shown, self._centre).max())
        self._polar = polar or (near_pole and radius < _WIDEST_POLAR_DEG)
        # The seam goes in the widest gap between the longitudes.
        ordered = np.sort(lon)
        gaps = np.diff(ordered, append=ordered[0] + 360)
        self._seam = (ordered[gaps.argmax()] + gaps.max() / 2) % 360 if gaps.max() > 30 else 0.0
        self._set_limits(*self.project(shown), whole=gaps.max() <= 30)
        lon_label, lat_label = symbols(frame)
        if self._polar:
            self._draw_graticule(lon_label, lat_label)
            centre = "({}, {}) = ({:.1f}°, {:.1f}°)".format(
                lon_label, lat_label, *np.degrees(lon_lat(self._centre))
            )
            ax.set(xlabel=f"Offset east of {centre} (deg)", ylabel="Offset north (deg)")
        else:
            ax.xaxis.set_major_formatter(_WrappedLongitude(useOffset=False))
            ax.ticklabel_format(axis="y", useOffset=False)
            wide = abs(np.diff(ax.get_xlim())[0]) > 150
            ax.xaxis.set_major_locator(
                MultipleLocator(60) if wide else MaxNLocator("auto", steps=[1, 2, 5, 10])
            )
            ax.set(xlabel=f"{lon_label} (deg)", ylabel=f"{lat_label} (deg)")

    def project(self, vectors: Floats) -> tuple[Floats, Floats]:
        """Return the plot's coordinates of directions."""
        if self._polar:
            x, y = np.moveaxis(np.degrees(sky_offset(self._centre, vectors)), -1, 0)
            return x, y
        lon, lat = np.degrees(lon_lat(vectors))
        return (lon - self._seam) % 360 + self._seam, lat

    def points(self, vectors: Floats, **style: Any) -> None:
        """Mark directions."""
        self.ax.plot(*self.project(vectors), **{"ls": "", "color": BLUE} | style)

    def curves(self, vectors: Floats, **style: Any) -> None:
        """Draw one or more curves, each a row of directions, and break them at the seam."""
        x, y = self.project(vectors.reshape(-1, *vectors.shape[-2:]))
        x[:, 1:][np.hypot(np.diff(x), np.diff(y)) > 60] = np.nan
        x, y = (np.pad(v, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for v in (x, y))
        self.ax.plot(x, y, **style)

    def arrows(self, vectors: Floats, arcs: Floats, **style: Any) -> Any:
        """Draw arrows whose lengths are arcs in radians, given as Cartesian vectors."""
        start = np.array(self.project(vectors))
        step = np.array(self.project(unit(vectors + 1e-5 * arcs))) - start
        step[0] = (step[0] + 180) % 360 - 180
        return self.ax.quiver(
            *start, *(step / 1e-5), angles="xy", scale_units="xy", scale=1, **style
        )

    @property
    def size(self) -> float:
        """The view's longer side, in degrees on the sky."""
        width, height = (abs(np.diff(span)[0]) for span in (self.ax.get_xlim(), self.ax.get_ylim()))
        return max(width / self.ax.get_aspect(), height)

    def _set_limits(self, x: Floats, y: Floats, *, whole: bool) -> None:
        middle = np.array([x.max() + x.min(), y.max() + y.min()]) / 2
        stretch = 1.0 if self._polar or whole else 1 / max(np.cos(np.radians(middle[1])), 0.3)
        half = np.array([np.ptp(x) / stretch, np.ptp(y)]) * (0.5 + _MARGIN) + 1e-7
        half = np.maximum(half, half[::-1] * (0.8, 0.6)) * (stretch, 1)
        low = middle - half
        high = middle + half
        if not self._polar:
            low, high = np.clip([low, high], (self._seam, -90), (self._seam + 360, 90))
        self.ax.set(xlim=(high[0], low[0]), ylim=(low[1], high[1]), aspect=stretch)

    def _draw_graticule(self, lon_label: str, lat_label: str) -> None:
        left, right = self.ax.get_xlim()
        bottom, top = self.ax.get_ylim()
        x, y = np.meshgrid(np.linspace(left, right, 41), np.linspace(bottom, top, 41))
        lon, lat = np.degrees(lon_lat(offset_by(self._centre, np.radians(np.stack([x, y], -1)))))
        lon = (lon - lon[20, 20] + 180) % 360 - 180 + lon[20, 20]
        round_pole = np.ptp(lon) > 300
        meridians = np.arange(0, 360, 45) if round_pole else _ticks(lon)
        along_lon = np.arange(361.0) if round_pole else np.linspace(lon.min(), lon.max(), 361)
        along_lat = np.linspace(lat.min(), lat.max(), 361)
        lines = [(f"{lon_label} = {m % 360:g}°", m, along_lat, 0.1) for m in meridians]
        lines += [(f"{lat_label} = {p:g}°", along_lon, p, 0.8) for p in _ticks(lat) if abs(p) < 90]
        labelled: list[complex] = []
        for label, line_lon, line_lat, place in lines:
            line = triad(*np.radians(np.broadcast_arrays(line_lon, line_lat)))[2]
            self.curves(line, color="0.85", lw=0.5, zorder=1.1)
            x, y = self.project(line)
            inside = np.abs((x - right) / (left - right) - 0.5) < 0.42
            inside = np.flatnonzero(inside & (np.abs((y - bottom) / (top - bottom) - 0.5) < 0.46))
            if len(inside):
                inside = inside[:: -1 if lat[20, 20] < 0 and np.ndim(line_lat) else 1]
                at = inside[int(place * len(inside))]
                place_in_view = complex(x[at] / (left - right), 3 * y[at] / (top - bottom))
                if all(abs(place_in_view - other) > 0.2 for other in labelled):
                    labelled.append(place_in_view)
                    self.ax.text(x[at], y[at], label, **_GRATICULE_TEXT)


def _ticks(values: Floats) -> Floats:
    return np.asarray(
        MaxNLocator(4, steps=[1, 2, 3, 6, 10]).tick_values(values.min(), values.max())
    )
