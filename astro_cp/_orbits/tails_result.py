"""What `find_tidal_tails` returns."""

from dataclasses import dataclass
from typing import Any, ClassVar

import astropy.units as u

from astro_cp._base.geometry import Floats
from astro_cp._orbits.galaxy import galaxy_line
from astro_cp._results.base import ColumnMeanings, Result
from astro_cp._results.estimates import Estimates, optional

PARTS = ("core", "leading", "trailing")


@dataclass(frozen=True, kw_only=True)
class TailEstimates(Estimates):
    """What is known of the cluster and its tails. Places are Galactic, relative to the Sun."""

    #: 1 or 0.
    found: float
    significance: float
    mass: float
    jacobi_radius: float
    #: The cluster's place and velocity.
    centre: Floats
    #: How far behind and ahead along the orbit the catalogue and the predicted tails reach.
    covered: Floats
    predicted: Floats
    #: Places on the cluster's orbit.
    orbit: Floats
    #: The middle of the predicted tails: for each link its place, its velocity and how far along
    #: the orbit it is. Release 0.2.0 did not store it.
    track: Floats | None = optional()


class TidalTails(Result[TailEstimates]):
    """A cluster's members in its core and in its two tails. It never changes.

    `find_tidal_tails` makes it. In `table`, a member's ``part`` is ``"core"`` within the tidal
    radius, and else ``"leading"`` or ``"trailing"``. Other stars have ``"none"``. ``settings``
    records the potential and the Sun's motion.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> stars = astro_cp.simulation.simulate_tidal_tails(300 * u.Myr, field_stars=2000, seed=1)
    >>> cluster = astro_cp.fit_moving_group(stars[stars["true_part"] == "core"], field=False)
    >>> tails = astro_cp.find_tidal_tails(cluster, stars, age=300 * u.Myr)
    >>> leading = tails.table[tails.table["part"] == "leading"]
    """

    _KIND = "tidal_tails"
    _ESTIMATES = TailEstimates
    _SETTING_UNITS: ClassVar = {"age": u.Myr, "mass": u.Msun}
    _COLUMNS: ClassVar[ColumnMeanings] = {
        "probability": (None, "Posterior probability of belonging to the cluster or its tails"),
        "part": (None, "core, leading, trailing, or none if not a member"),
        "along_orbit": (u.pc, "How far ahead of the cluster the star is, if a member"),
        **dict.fromkeys("XYZ", (u.pc, "Galactic place relative to the Sun, if a member")),
    }

    @property
    def found(self) -> bool:
        """Whether the tails are significant, at a false-alarm chance of 0.005."""
        return bool(self._estimates.found)

    @property
    def significance(self) -> float:
        """How much better tails fit than a round halo does, in Gaussian sigma."""
        return float(self._estimates.significance)

    @property
    def expected_field_stars(self) -> float:
        """How many of the `members` are expected to be field stars."""
        return float((1 - self._columns["probability"][self.members]).sum())

    @property
    def mass(self) -> u.Quantity:
        """The cluster's mass, as given or as counted."""
        return self._estimates.mass * u.Msun

    @property
    def tidal_radius(self) -> u.Quantity:
        """The Jacobi radius of that `mass`, which bounds the core."""
        return self._estimates.jacobi_radius * u.pc

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {
            "found": self.found,
            "significance": self.significance,
            "parts": {part: int((self._columns["part"] == part).sum()) for part in PARTS},
            "expected_field_stars": self.expected_field_stars,
            "mass_msun": float(self.mass.value),
            "tidal_radius_pc": float(self.tidal_radius.value),
            "covered_pc": self._estimates.covered.tolist(),
            "predicted_pc": self._estimates.predicted.tolist(),
        }

    def _title(self) -> str:
        return "Tidal tails" if self.found else "No tidal tails"

    def _lines(self, shared: dict[str, str]) -> dict[str, str]:
        facts = self._facts()
        source = "as given" if self._settings["mass"] else "from the members"
        return shared | {
            "parts": ", ".join(f"{count:,} {part}" for part, count in facts["parts"].items()),
            "field stars": f"{self.expected_field_stars:.1f} expected among the members",
            "significance": f"{self.significance:.1f} sigma",
            "along orbit": "{:.0f} to {:.0f} pc searched, of {:.0f} to {:.0f} pc predicted".format(
                *facts["covered_pc"], *facts["predicted_pc"]
            ),
            "cluster": f"{self._settings['age']:.4g} Myr, {self.mass.value:.0f} solar masses "
            f"{source}, tidal radius {self.tidal_radius:.1f}",
            "Galaxy": galaxy_line(dict(self._settings)),
        }
