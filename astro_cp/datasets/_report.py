"""The Hyades report and its text."""

import html
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from astro_cp._base.geometry import Floats
from astro_cp._base.wording import listed
from astro_cp._convergence.result import ConvergentPointResult
from astro_cp._results.group import MovingGroup
from astro_cp.datasets import _published

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HyadesReport:
    """What `reproduce_hyades` found, beside the published results. Print it.

    Examples
    --------
    >>> import astro_cp
    >>> astro_cp.reproduce_hyades().influential
    (20319, 17609)
    """

    #: The solution by the method of Galli et al. 2012.
    result: ConvergentPointResult
    #: The solution by de Bruijne's method.
    de_bruijne: ConvergentPointResult
    #: The Galli solution without the two `influential` stars.
    without_influential: ConvergentPointResult
    #: `fit_moving_group` on the bundled field of 5,490 stars, with no list of members.
    mixture: MovingGroup
    #: The HIP numbers of the two stars that move the point most.
    influential: tuple[int, ...]
    #: The Hipparcos reduction that was fitted.
    reduction: int
    #: The speed behind the kinematic parallaxes, or `None` if they use radial velocities.
    speed: u.Quantity | None
    #: What had to be assumed about the input.
    notes: tuple[str, ...]
    _solutions: QTable
    _parallaxes: QTable
    #: Each reduction's parallaxes and errors in mas, in the rows of `result`.
    _measured: dict[int, tuple[Floats, Floats]]

    @property
    def solutions(self) -> QTable:
        """A table of our points and the published ones, with their distances from ours."""
        return self._solutions.copy()

    @property
    def parallaxes(self) -> QTable:
        """A table of the rms, mean and robust scatter of kinematic less Hipparcos parallaxes."""
        return self._parallaxes.copy()

    def plot(self) -> "Figure":
        """Draw the sky, the points and the parallaxes on a page (the paper's figures 10 and 11).

        Returns
        -------
        `~matplotlib.figure.Figure`

        Examples
        --------
        >>> import astro_cp
        >>> astro_cp.reproduce_hyades().plot().savefig("hyades.png")
        """
        from astro_cp.plotting._pages import hyades_page

        return hyades_page(self)

    def __repr__(self) -> str:
        settings = _published.SETTINGS
        parts = [
            f"The Hyades: {len(self.result.stars)} members of Perryman et al. 1998, Hipparcos "
            f"{self.reduction} data, {settings['velocity_dispersion']:g} km/s at "
            f"{settings['distance']:g} pc",
            self._solution_lines(),
            _wrapped(self._left_out()),
            _wrapped(self._explanation()),
            self._parallax_lines(),
            *(_wrapped(f"Note: {note}") for note in self.notes),
        ]
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _solution_lines(self) -> str:
        def number(value: Any, width: int, digits: int = 2) -> str:
            value = getattr(value, "value", value)
            return f"{value:{width}.{digits}f}" if np.isfinite(value) else " " * width

        lines = [
            f"{'Convergent point (deg)':<26}{'ra':>6}{'dec':>6}{'errors':>12}{'rho':>7}"
            f"{'members':>9}{'from our Galli':>18}{'our de Bruijne':>18}"
        ]
        heading = None
        for row in self._solutions:
            if heading != (heading := "Published" if row["published"] else "This run"):
                lines.append(heading)
            gaps = "".join(
                f"{number(row[name], 6)} ({row[f'{name}_sigma']:.1f} sigma)".rjust(18)
                if row["published"]
                else ""
                for name in ("from_galli", "from_de_bruijne")
            )
            lines.append(
                f"  {row['name']:<24}{number(row['ra'], 6)}{number(row['dec'], 6)}"
                f"{number(row['ra_error'], 6)}{number(row['dec_error'], 6)}"
                f"{number(row['correlation'], 7)}{row['members']:>9}{gaps}"
            )
        lines.append("Sigma is measured in the published ellipse, or in ours where it has no rho.")
        stars = len(self.mixture.stars)
        lines.append(f"The mixture is a rigid fit, which picks its members from {stars:,} stars.")
        return "\n".join(lines)

    def _left_out(self) -> str:
        table = self.result.table[~self.result.members]
        stars = listed((f"HIP {row['id']} ({row['status']})" for row in table), 10) or "none"
        return f"Not members: {stars}. The paper also drops one star, HIP 28774."

    def _explanation(self) -> str:
        table = self.result.table
        shifts = " and ".join(
            f"HIP {number} moves it by {table['influence'][table['id'] == number][0].value:.1f} deg"
            for number in self.influential
        )
        return (
            "The position differs from the paper's because the fit is weak along the direction of "
            f"motion, where leaving out {shifts}, so details of the error propagation and the "
            'stopping rule shift it. "2 stars fewer" leaves out both.'
        )

    def _parallax_lines(self) -> str:
        basis = "Eq. 27" if self.speed is None else f"speed {self.speed.value:g} km/s"
        title = f"Kinematic less Hipparcos parallax (mas), {basis}"
        lines = [f"{title:<58}{'stars':>6}{'rms':>7}{'mean':>7}{'robust scatter':>16}"]
        for reduction, (rms, mean) in _published.PARALLAX_DIFFERENCES.items():
            for row in self._parallaxes[self._parallaxes["reduction"] == reduction]:
                lines.append(
                    f"  against {reduction}  {row['solution']:<42}{row['stars']:>6}"
                    f"{row['rms'].value:>7.2f}{row['mean'].value:>7.2f}"
                    f"{row['robust_scatter'].value:>16.2f}"
                )
            name = "Galli et al. 2012, as published (Eq. 27)"
            lines.append(f"  against {reduction}  {name:<48}{rms:>7.2f}{mean:>7.2f}")
        return "\n".join(lines)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100)
