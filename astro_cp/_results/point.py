"""What the results that have a convergent point share."""

from typing import Any, TypeVar

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from astro_cp._base.frames import axis_names, direction
from astro_cp._base.geometry import Floats, lon_lat
from astro_cp._results.base import Result
from astro_cp._results.estimates import PointEstimates
from astro_cp._results.flags import Flag, Flags

_EstimatesType = TypeVar("_EstimatesType", bound=PointEstimates)
# Beyond this error X² is far from quadratic, and an ellipse no longer describes it.
_WIDEST_TRUSTED_DEG = 5.0


def point_flags(covariance: Floats) -> Flags:
    """Flag a point whose covariance, in deg², is too large to describe it."""
    widest = np.sqrt(np.linalg.eigvalsh(covariance)[-1])
    if widest <= _WIDEST_TRUSTED_DEG:
        return {}
    return {
        Flag.poorly_constrained: f"The point is barely constrained: its error is {widest:.1f} deg "
        "in one direction, and may be larger still. The group is too small on the sky, or too slow."
    }


class PointResult(Result[_EstimatesType]):
    """A result with a convergent point."""

    @property
    def _measured(self) -> _EstimatesType:
        """The estimates as users get them, with NaN for those that only a prior has fixed."""
        return self._estimates

    @property
    def convergent_point(self) -> SkyCoord:
        """The point that the members move towards, as a `~astropy.coordinates.SkyCoord`."""
        return direction(self._stars._frame, self._measured.point)

    @property
    def divergent_point(self) -> SkyCoord:
        """The opposite point, which the members move away from."""
        return direction(self._stars._frame, -self._measured.point)

    @property
    def covariance(self) -> u.Quantity:
        """The 2×2 covariance of the convergent point, in deg² on (lon·cos lat, lat)."""
        return self._measured.covariance * u.deg**2

    @property
    def error(self) -> u.Quantity:
        """The standard errors of the convergent point in lon·cos lat and in lat."""
        return np.sqrt(np.diag(self._measured.covariance)) * u.deg

    @property
    def correlation(self) -> float:
        """The correlation coefficient of the two errors."""
        return float(self._measured.covariance[0, 1] / self.error.value.prod())

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {
            "convergent_point_deg": np.degrees(lon_lat(self._measured.point)).tolist(),
            "error_deg": self.error.value.tolist(),
            "correlation": self.correlation,
        }

    def _kinematic_parallax(self, speed: Any) -> tuple[Floats, Floats]:
        """Return the members' kinematic parallaxes and errors in mas, and NaN for the rest."""
        raise NotImplementedError

    def _point_lines(self) -> dict[str, str]:
        frame = self._stars._frame
        facts = self._facts()
        lon, lat = facts["convergent_point_deg"]
        lon_name, lat_name = axis_names(frame)
        lon_error, lat_error = facts["error_deg"]
        digits = int(np.clip(1 - np.floor(np.log10(min(lon_error, lat_error))), 3, 8))
        return {
            "point": f"({lon_name}, {lat_name}) = ({lon:.{digits}f}, {lat:.{digits}f}) deg, "
            f"{frame.name}, where the proper motions converge",
            "point error": f"({lon_error:.{digits}f}, {lat_error:.{digits}f}) deg on "
            f"({lon_name} cos {lat_name}, {lat_name}), correlation {self.correlation:.3f}",
        }
