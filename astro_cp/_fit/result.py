"""What the mixture fit returns."""

from typing import TYPE_CHECKING, Any, ClassVar, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactic, SkyCoord

from astro_cp._base.errors import InputError
from astro_cp._base.frames import axis_names, direction, rotation_between
from astro_cp._base.geometry import Floats, lon_lat, propagate
from astro_cp._base.units import KM_S, KM_S_PC
from astro_cp._base.wording import counted
from astro_cp._fit.gradient_terms import significant_terms, term
from astro_cp._fit.sparse_columns import COLUMNS, subgroup_columns
from astro_cp._fit.stored_numbers import rotated_numbers
from astro_cp._result.base import ColumnMeanings, Result, described_table
from astro_cp._stars.skycoord import cartesian_places
from astro_cp._stars.stars import Stars

if TYPE_CHECKING:
    from astro_cp._discovery.groups import MovingGroups
#: More attributes for the JSON, with the unit that ends their keys.
_WITH_ERRORS = {
    "velocity_gradient": "km_s_pc",
    "expansion": "km_s_pc",
    "rotation": "km_s_pc",
    "dispersion_tensor": "km2_s2",
    "shape": "pc2",
}
_PARTS_SHOWN = 5
_VELOCITY = "({:.2f}, {:.2f}, {:.2f}) +/- ({:.2f}, {:.2f}, {:.2f}) km/s"


class MovingGroup(Result):
    """A group's members, space velocity and convergent point. It never changes.

    `fit_moving_group` and `find_moving_groups` make it. Members are the stars whose posterior
    ``probability`` in `table` is above 0.5. Velocities are relative to the Sun. They are NaN if
    no distance is known, and every estimate is NaN if no group was `found`. Vectors and matrices
    are Cartesian, in the input's frame.

    Examples
    --------
    >>> import astro_cp
    >>> group = astro_cp.fit_moving_group(astro_cp.datasets.load_hyades_field())
    >>> group.transform_to("galactic").velocity.round()
    <Quantity [-42., -19.,  -1.] km / s>
    """

    _KIND = "moving_group"
    _SETTING_UNITS: ClassVar = {"velocity_dispersion": KM_S, "distance": u.pc}
    _COLUMNS: ClassVar[ColumnMeanings] = COLUMNS

    _parts: tuple["MovingGroup", ...] = ()

    @property
    def subgroups(self) -> "MovingGroups":
        """The group's distinct parts, each fitted beside the others. Empty for a single group."""
        from astro_cp._discovery.groups import MovingGroups

        return MovingGroups._assemble(self._stars, self._parts, self._settings)

    @property
    def found(self) -> bool:
        """Whether there is a group at all."""
        return bool(np.isfinite(self._solution["point"]).all())

    @property
    def velocity(self) -> u.Quantity:
        """The space velocity at the `center` and `distance`: (U, V, W) in the Galactic frame."""
        return self._solution["velocity"] * KM_S

    @property
    def velocity_error(self) -> u.Quantity:
        """The standard errors of the `velocity`."""
        return np.sqrt(np.diag(self._solution["velocity_covariance"])) * KM_S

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
        """The rms of three axes' dispersions, without the tails that binaries and outliers add."""
        return self._solution["dispersion"] * KM_S

    @property
    def velocity_dispersion_error(self) -> u.Quantity:
        """The standard error of the `velocity_dispersion`, or 0 if that was given."""
        return self._solution["dispersion_error"] * KM_S

    @property
    def kinematics(self) -> str | None:
        """The model in use: ``"rigid"``, ``"expanding"`` or ``"linear"``. `None` with no group."""
        return self._solution["kinematics"]

    @property
    def velocity_gradient(self) -> u.Quantity:
        """The 3×3 matrix ∂vᵢ/∂xⱼ.

        With ``kinematics="auto"`` all of it is measured, so that a group which is fitted as rigid
        gets an upper limit. A model that was asked for by name has 0 ± 0 for the terms it lacks.
        """
        return self._solution["gradient"] * KM_S_PC

    @property
    def velocity_gradient_error(self) -> u.Quantity:
        """The standard error of each element of the `velocity_gradient`."""
        return self._element_errors("gradient") * KM_S_PC

    @property
    def expansion(self) -> u.Quantity:
        """A third of the trace of the `velocity_gradient`. 1 km/s/pc is 1.023 per Myr."""
        return term(self._solution, "expansion")[0][0] * KM_S_PC

    @property
    def expansion_error(self) -> u.Quantity:
        """The standard error of the `expansion`."""
        return np.sqrt(term(self._solution, "expansion")[1][0, 0]) * KM_S_PC

    @property
    def rotation(self) -> u.Quantity:
        """The angular velocity, a vector: half the curl of the velocity field."""
        return term(self._solution, "rotation")[0] * KM_S_PC

    @property
    def rotation_error(self) -> u.Quantity:
        """The standard errors of the `rotation`."""
        return np.sqrt(np.diag(term(self._solution, "rotation")[1]).clip(0)) * KM_S_PC

    @property
    def dispersion_tensor(self) -> u.Quantity:
        """The 3×3 covariance of the velocities about the velocity field, without the tails."""
        return self._solution["dispersion_tensor"] * KM_S**2

    @property
    def dispersion_tensor_error(self) -> u.Quantity:
        """The standard error of each element of the `dispersion_tensor`."""
        return self._element_errors("dispersion_tensor") * KM_S**2

    @property
    def shape(self) -> u.Quantity:
        """The 3×3 covariance of the members' places, free of the errors of their parallaxes."""
        return self._solution["shape"] * u.pc**2

    @property
    def shape_error(self) -> u.Quantity:
        """The standard error of each element of the `shape`."""
        return self._element_errors("shape") * u.pc**2

    def velocity_at(self, coord: SkyCoord) -> u.Quantity:
        """Return the members' mean velocity at some places, in the model in use.

        Parameters
        ----------
        coord : `~astropy.coordinates.SkyCoord`
            In any frame that is a rotation of the ICRS. Without distances, the places are taken to
            be at the group's `distance`.

        Returns
        -------
        `~astropy.units.Quantity`
            Cartesian, in the result's frame, with the shape ``(3, *coord.shape)``.

        Examples
        --------
        >>> import astro_cp
        >>> group = astro_cp.fit_moving_group(astro_cp.datasets.load_hyades_field())
        >>> group.velocity_at(group.center).round()
        <Quantity [-6., 45.,  5.] km / s>
        """
        numbers = self._solution
        offsets = cartesian_places(coord, self._stars._frame, numbers["distance"])
        offsets -= numbers["distance"] * numbers["center"]
        velocities = numbers["velocity"] + offsets @ numbers["gradient_in_use"].T
        return np.moveaxis(velocities, -1, 0) * KM_S

    @property
    def center(self) -> SkyCoord:
        """The direction of the members' mean place, as a `~astropy.coordinates.SkyCoord`."""
        return direction(self._stars._frame, self._solution["center"])

    @property
    def distance(self) -> u.Quantity:
        """The distance of the group's central parallax, or the one that set the scale."""
        return self._solution["distance"] * u.pc

    @property
    def significance(self) -> float:
        """How far the group stands above chance in the whole search, in Gaussian sigma.

        It measures the likelihood gained over a smooth field, in the fit and the blind search
        alike. It is NaN with ``field=False``.
        """
        return float(self._solution["significance"])

    def _element_errors(self, name: str) -> Floats:
        return np.sqrt(np.diag(self._solution[f"{name}_covariance"]).clip(0)).reshape(3, 3)

    def _kinematic_parallax(self, speed: Any) -> tuple[Floats, Floats]:
        if speed is not None:
            raise InputError("A MovingGroup has its own speed: leave out speed=.")
        return self._columns["kinematic_parallax"], self._columns["kinematic_parallax_error"]

    def _for_stars(self, stars: Stars) -> Self:
        group = super()._for_stars(stars)
        group._parts = tuple(part._for_stars(stars) for part in self._parts)
        return group

    def _more_columns(self) -> Any:
        parts = [part._columns for part in self._parts]
        return described_table(*subgroup_columns(parts)).columns if parts else {}

    def _metadata(self) -> dict[str, Any]:
        return super()._metadata() | {"subgroups": [part._metadata() for part in self._parts]}

    def _rotated(self, rotation: Floats) -> dict[str, Any]:
        return rotated_numbers(self._solution, rotation)

    def _facts(self) -> dict[str, Any]:
        numbers = self._solution
        galactic = rotation_between(self._stars._frame, Galactic())
        uvw_covariance = propagate(galactic, numbers["velocity_covariance"])
        return super()._facts() | {
            "found": self.found,
            "significance": self.significance,
            "center_deg": np.degrees(lon_lat(numbers["center"])).tolist(),
            "distance_pc": float(numbers["distance"]),
            "velocity_km_s": numbers["velocity"].tolist(),
            "velocity_error_km_s": self.velocity_error.value.tolist(),
            "uvw_km_s": (galactic @ numbers["velocity"]).tolist(),
            "uvw_error_km_s": np.sqrt(np.diag(uvw_covariance)).tolist(),
            "velocity_dispersion_km_s": float(numbers["dispersion"]),
            "velocity_dispersion_error_km_s": float(numbers["dispersion_error"]),
            "cut_in_motion": numbers["cut"],
            "kinematics": self.kinematics,
            "subgroups": [part._facts() for part in self._parts],
            **{
                f"{name}{suffix}_{unit}": getattr(self, name + suffix).value.tolist()
                for name, unit in _WITH_ERRORS.items()
                for suffix in ("", "_error")
            },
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
        cause = "there is no parallax and no distance"
        if self._stars._astrometry.has("parallax").any():
            cause = "the parallaxes have no errors, which parallax_error= can supply"
        details = {"center": place, "velocity": f"unknown: {cause}"}
        if np.isfinite(self.speed):
            error = facts["velocity_dispersion_error_km_s"]
            details = {
                "center": f"{place} at {self.distance.value:.4g} pc",
                "velocity": _VELOCITY.format(
                    *facts["velocity_km_s"], *facts["velocity_error_km_s"]
                ),
                "UVW": _VELOCITY.format(*facts["uvw_km_s"], *facts["uvw_error_km_s"])
                + ", Galactic, from the Sun",
                "speed": f"{self.speed.value:.2f} +/- {self.speed_error.value:.2f} km/s",
                "dispersion": f"{self.velocity_dispersion.value:.3f} "
                + (f"+/- {error:.3f} km/s" if error else "km/s, as given"),
            }
        chosen = self._settings.get("kinematics") == "auto"
        details["kinematics"] = (
            f"{self.kinematics}" + chosen * ", the simplest that the data support"
        )
        details |= significant_terms(self._solution)
        source = "perspective alone, which assumes no expansion or shear"
        if used := int(self._solution["radial_velocities"]):
            source = f"the radial velocities of {counted(used, 'member')}, and perspective"
        elif self.expansion_error > 0:
            source = "perspective alone; the errors allow for an unknown expansion"
        details["radial"] = f"from {source}"
        if cut := self._solution["cut"]:
            details["cut"] = f"allows for a cut to a {cut} in proper motion"
        if np.isfinite(self.significance):
            details["significance"] = f"{self.significance:.1f} sigma"
        for index, part in enumerate(self._parts[:_PARTS_SHOWN]):
            details[f"subgroup {index}"] = part._in_brief()
        if len(self._parts) > _PARTS_SHOWN:
            details["..."] = f"and {len(self._parts) - _PARTS_SHOWN} more"
        return details

    def _in_brief(self) -> str:
        facts = self._facts()
        text = "{:,} members round ({:.2f}, {:.2f}) deg".format(
            self.members.sum(), *facts["center_deg"]
        )
        if np.isfinite(self.speed):
            text += " at {:.4g} pc, UVW ({:.1f}, {:.1f}, {:.1f}) km/s".format(
                facts["distance_pc"], *facts["uvw_km_s"]
            )
        return text
