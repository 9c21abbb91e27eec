"""What the mixture fit returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from astro_cp._base.errors import InputError
from astro_cp._base.frames import axis_names, direction
from astro_cp._base.geometry import Floats, Indices, Mask, lon_lat, propagate
from astro_cp._base.units import KM_S
from astro_cp._result.base import ColumnMeanings, Result, Status, rotated_point


class MovingGroup(Result):
    """A group's members, space velocity and convergent point. It never changes.

    `fit_moving_group` and `find_moving_groups` make it. Members are the stars whose posterior
    ``probability`` in `table` is above 0.5. Velocities are relative to the Sun. They are NaN if
    no distance is known, and every estimate is NaN if no group was `found`.

    Examples
    --------
    >>> import astro_cp
    >>> group = astro_cp.fit_moving_group(astro_cp.datasets.load_hyades_field())
    >>> group.transform_to("galactic").velocity.round()
    <Quantity [-42., -19.,  -1.] km / s>
    """

    _KIND = "moving_group"
    _SETTING_UNITS: ClassVar = {"velocity_dispersion": KM_S, "distance": u.pc}
    _COLUMNS: ClassVar[ColumnMeanings] = {
        "probability": (None, "Posterior probability of membership"),
        "residual": (None, "Error-weighted proper motion across the group's direction"),
        "kinematic_parallax": (u.mas, "Parallax from the proper motion and the group's velocity"),
        "kinematic_parallax_error": (u.mas, "Standard error of the kinematic parallax"),
        "astrometric_radial_velocity": (KM_S, "The group's velocity along the line to the star"),
        "astrometric_radial_velocity_error": (KM_S, "Its standard error, with the dispersion"),
    }

    @property
    def found(self) -> bool:
        """Whether there is a group at all."""
        return bool(np.isfinite(self._solution["point"]).all())

    @property
    def velocity(self) -> u.Quantity:
        """The Cartesian space velocity in the input's frame: (U, V, W) in the Galactic one."""
        return self._solution["velocity"] * KM_S

    @property
    def velocity_covariance(self) -> u.Quantity:
        """The 3×3 covariance of the `velocity`."""
        return self._solution["velocity_covariance"] * KM_S**2

    @property
    def speed(self) -> u.Quantity:
        """The length of the `velocity`."""
        return np.linalg.norm(self._solution["velocity"]) * KM_S

    @property
    def speed_error(self) -> u.Quantity:
        """The standard error of the `speed`."""
        point = self._solution["point"]
        return np.sqrt(point @ self._solution["velocity_covariance"] @ point) * KM_S

    @property
    def velocity_dispersion(self) -> u.Quantity:
        """The one-dimensional dispersion, without the tails that binaries and outliers add."""
        return self._solution["dispersion"] * KM_S

    @property
    def velocity_dispersion_error(self) -> u.Quantity:
        """The standard error of the `velocity_dispersion`, or 0 if that was given."""
        return self._solution["dispersion_error"] * KM_S

    @property
    def center(self) -> SkyCoord:
        """The members' mean place on the sky, as a `~astropy.coordinates.SkyCoord`."""
        return direction(self._stars._frame, self._solution["center"])

    @property
    def distance(self) -> u.Quantity:
        """The distance of the group's central parallax, or the one that set the scale."""
        return self._solution["distance"] * u.pc

    @property
    def significance(self) -> float:
        """How far the group stands above chance in the whole search, in Gaussian sigma.

        It is NaN with ``field=False``.
        """
        return float(self._solution["significance"])

    def _kinematic_parallax(self, speed: Any) -> tuple[Floats, Floats]:
        if speed is not None:
            raise InputError("A MovingGroup has its own speed: leave out speed=.")
        return self._columns["kinematic_parallax"], self._columns["kinematic_parallax_error"]

    def _rotated(self, rotation: Floats) -> dict[str, Any]:
        return rotated_solution(self._solution, rotation)

    def _facts(self) -> dict[str, Any]:
        numbers = self._solution
        return super()._facts() | {
            "found": self.found,
            "significance": self.significance,
            "center_deg": np.degrees(lon_lat(numbers["center"])).tolist(),
            "distance_pc": float(numbers["distance"]),
            "velocity_km_s": numbers["velocity"].tolist(),
            "velocity_error_km_s": np.sqrt(np.diag(numbers["velocity_covariance"])).tolist(),
            "velocity_dispersion_km_s": float(numbers["dispersion"]),
            "velocity_dispersion_error_km_s": float(numbers["dispersion_error"]),
        }

    def _title(self) -> str:
        return "Moving group" if self.found else "No moving group"

    def _details(self) -> dict[str, str]:
        if not self.found:
            return {}
        facts = self._facts()
        place = "({}, {}) = ({:.2f}, {:.2f}) deg".format(
            *axis_names(self._stars._frame), *facts["center_deg"]
        )
        details = {"center": place, "velocity": "unknown: there is no parallax and no distance"}
        if np.isfinite(self.speed):
            error = facts["velocity_dispersion_error_km_s"]
            details = {
                "center": f"{place} at {self.distance.value:.4g} pc",
                "velocity": "({:.2f}, {:.2f}, {:.2f}) +/- ({:.2f}, {:.2f}, {:.2f}) km/s".format(
                    *facts["velocity_km_s"], *facts["velocity_error_km_s"]
                ),
                "speed": f"{self.speed.value:.2f} +/- {self.speed_error.value:.2f} km/s",
                "dispersion": f"{self.velocity_dispersion.value:.3f} "
                + (f"+/- {error:.3f} km/s" if error else "km/s, as given"),
            }
        used = int(self._solution["radial_velocities"])
        details["radial"] = (
            f"from the radial velocities of {used:,} members, and perspective"
            if used
            else "from perspective alone, which assumes no expansion or shear"
        )
        if np.isfinite(self.significance):
            details["significance"] = f"{self.significance:.1f} sigma"
        return details


def rotated_solution(solution: Mapping[str, Any], rotation: Floats) -> dict[str, Any]:
    """Return a group's numbers in a rotated frame."""
    return rotated_point(solution, rotation) | {
        "velocity": rotation @ solution["velocity"],
        "velocity_covariance": propagate(rotation, solution["velocity_covariance"]),
        "center": rotation @ solution["center"],
    }


@dataclass(frozen=True, eq=False)
class SparseColumns(Mapping[str, np.ndarray]):
    """A group's columns, stored for the stars near it and filled out for the rest on demand."""

    #: Which input rows were usable. All the groups of one catalogue share this array.
    complete: Mask
    rows: Indices
    stored: Mapping[str, Floats]

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "status":
            status = np.where(self.complete, Status.rejected, Status.missing_data).astype(np.int8)
            status[self.rows[self.stored["probability"] > 0.5]] = Status.member
            return status
        if name not in MovingGroup._COLUMNS:
            raise KeyError(name)
        column = np.where(self.complete & (name == "probability"), 0, np.nan)
        column[self.rows] = self.stored.get(name, np.nan)
        return column

    def __iter__(self) -> Iterator[str]:
        return iter(("status", *MovingGroup._COLUMNS))

    def __len__(self) -> int:
        return 1 + len(MovingGroup._COLUMNS)
