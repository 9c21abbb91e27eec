"""What the results that have a convergent point share."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from astro_cp._base.frames import axis_names, direction
from astro_cp._base.geometry import Floats, lon_lat, propagate, tangent_axes
from astro_cp._result.base import Result


def rotated_point(solution: Mapping[str, Any], rotation: Floats) -> dict[str, Any]:
    """Return a solution with its point and the point's covariances in a rotated frame."""
    point = rotation @ solution["point"]
    turn = tangent_axes(point) @ rotation @ tangent_axes(solution["point"]).T
    on_sky = solution.keys() & {"covariance", "resampled_covariance"}
    return {
        **solution,
        "point": point,
        **{name: propagate(turn, solution[name]) for name in on_sky},
    }


class PointResult(Result):
    """Its solution has the unit vector ``point`` and its ``covariance`` in deg², in its frame."""

    @property
    def convergent_point(self) -> SkyCoord:
        """The point that the members move towards, as a `~astropy.coordinates.SkyCoord`."""
        return direction(self._stars._frame, self._solution["point"])

    @property
    def divergent_point(self) -> SkyCoord:
        """The opposite point, which the members move away from."""
        return direction(self._stars._frame, -self._solution["point"])

    @property
    def covariance(self) -> u.Quantity:
        """The 2×2 covariance of the convergent point, in deg² on (lon·cos lat, lat)."""
        return self._solution["covariance"] * u.deg**2

    @property
    def error(self) -> u.Quantity:
        """The standard errors of the convergent point in lon·cos lat and in lat."""
        return np.sqrt(np.diag(self._solution["covariance"])) * u.deg

    @property
    def correlation(self) -> float:
        """The correlation coefficient of the two errors."""
        return float(self._solution["covariance"][0, 1] / self.error.value.prod())

    def _rotated(self, rotation: Floats) -> dict[str, Any]:
        return rotated_point(self._solution, rotation)

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {
            "convergent_point_deg": np.degrees(lon_lat(self._solution["point"])).tolist(),
            "error_deg": self.error.value.tolist(),
            "correlation": self.correlation,
        }

    def _kinematic_parallax(self, speed: Any) -> tuple[Floats, Floats]:
        """Return the members' kinematic parallaxes and errors in mas, and NaN for the rest."""
        raise NotImplementedError

    def _point_lines(self) -> dict[str, str]:
        frame, facts = self._stars._frame, self._facts()
        (lon, lat), (lon_name, lat_name) = facts["convergent_point_deg"], axis_names(frame)
        lon_error, lat_error = facts["error_deg"]
        digits = int(np.clip(1 - np.floor(np.log10(min(lon_error, lat_error))), 3, 8))
        return {
            "point": f"({lon_name}, {lat_name}) = ({lon:.{digits}f}, {lat:.{digits}f}) deg, "
            f"{frame.name}",
            "error": f"({lon_error:.{digits}f}, {lat_error:.{digits}f}) deg on ({lon_name} cos "
            f"{lat_name}, {lat_name}), correlation {self.correlation:.3f}",
        }
