"""What the mixture fit returns."""

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactic, SkyCoord

from astro_cp._base.errors import InputError
from astro_cp._base.frames import direction, rotation_between
from astro_cp._base.geometry import Floats, lon_lat, propagate, separation, tangent_axes
from astro_cp._base.units import KM_S, KM_S_PC, MAS_YR
from astro_cp._fit.concerns import CONCERNS, is_distant
from astro_cp._fit.gradient_terms import term
from astro_cp._fit.sparse_columns import COLUMNS, subgroup_columns
from astro_cp._fit.stored_numbers import completed_numbers, rotated_numbers
from astro_cp._fit.summary import summary_lines
from astro_cp._result.base import ColumnMeanings, described_table
from astro_cp._result.point import PointResult
from astro_cp._stars.skycoord import cartesian_places
from astro_cp._stars.stars import Stars

if TYPE_CHECKING:
    from astro_cp._discovery.groups import MovingGroups
NO_NAME = "none"
GROUP_NAME: ColumnMeanings = {"group_name": (None, "The known cluster that the group matches")}
#: More attributes for the JSON, with the unit that ends their keys.
_WITH_ERRORS = {
    "parallax": "mas",
    "distance": "pc",
    "proper_motion": "mas_yr",
    "radial_velocity": "km_s",
    "half_member_radius": "deg",
    "velocity_gradient": "km_s_pc",
    "expansion": "km_s_pc",
    "rotation": "km_s_pc",
    "dispersion_tensor": "km2_s2",
    "shape": "pc2",
}


class MovingGroup(PointResult):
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
    def distance_error(self) -> u.Quantity:
        """The standard error of the `distance`, to first order. NaN without parallaxes."""
        return self._solution["parallax_error"] * self._solution["distance"] ** 2 / 1000 * u.pc

    @property
    def parallax(self) -> u.Quantity:
        """The members' mean parallax at the `center`. NaN if no parallax entered the fit."""
        is_measured = self._stars._astrometry.take(self.members).has("parallax", "parallax_error")
        return (1000 / self._solution["distance"] if is_measured.any() else np.nan) * u.mas

    @property
    def parallax_error(self) -> u.Quantity:
        """The standard error of the `parallax`."""
        return self._solution["parallax_error"] * u.mas

    @property
    def proper_motion(self) -> u.Quantity:
        """The members' mean proper motion at the `center`, in lon·cos lat and in lat."""
        return tangent_axes(self._solution["center"]) @ self._solution["motion"] * MAS_YR

    @property
    def proper_motion_error(self) -> u.Quantity:
        """The standard errors of the `proper_motion`."""
        on_sky = tangent_axes(self._solution["center"])
        return np.sqrt(np.diag(propagate(on_sky, self._solution["motion_covariance"]))) * MAS_YR

    @property
    def radial_velocity(self) -> u.Quantity:
        """The `velocity` along the line of sight. Without measured ones it is barely known."""
        return self._solution["center"] @ self._solution["velocity"] * KM_S

    @property
    def radial_velocity_error(self) -> u.Quantity:
        """The standard error of the `radial_velocity`."""
        line = self._solution["center"]
        return np.sqrt(line @ self._solution["velocity_covariance"] @ line) * KM_S

    @property
    def half_member_radius(self) -> u.Quantity:
        """The angle from the `center` that holds half the members in the input."""
        return self._radii[1] * u.deg

    @property
    def half_member_radius_error(self) -> u.Quantity:
        """The standard error of the `half_member_radius`, from the number of members."""
        return (self._radii[2] - self._radii[0]) / 2 * u.deg

    @property
    def systematics(self) -> str | None:
        """The Gaia release whose correlated errors are included in all errors, or `None`."""
        return self._solution["systematics"]

    @property
    def significance(self) -> float:
        """How far the group stands above chance in the whole search, in Gaussian sigma.

        It measures the likelihood gained over a smooth field, in the fit and the blind search
        alike. It is NaN with ``field=False``.
        """
        return float(self._solution["significance"])

    @cached_property
    def _radii(self) -> Floats:
        """The median radius in degrees, between the ranks that are one binomial σ either side."""
        places = self._stars._astrometry.take(self.members).triad()[2]
        if not len(places):
            return np.full(3, np.nan)
        ranks = 0.5 + np.array([-0.5, 0, 0.5]) / np.sqrt(len(places))
        return np.degrees(np.quantile(separation(places, self._solution["center"]), ranks))

    @property
    def _is_distant(self) -> bool:
        is_measured = np.isfinite(self._solution["parallax_error"])
        return is_measured and is_distant(self._solution["distance"], self._radii[1])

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

    def _named(self, names: Iterator[str]) -> Self:
        """Return the group with the next of some names, and its parts with those that follow."""
        group = copy.copy(self)
        group._solution = {**self._solution, "name": next(names) or None}
        group._parts = tuple(part._named(names) for part in self._parts)
        return group

    def _more_columns(self) -> Any:
        parts = [part._columns for part in self._parts]
        more = described_table(*subgroup_columns(parts)).columns if parts else {}
        if name := self._solution.get("name"):
            named = {"group_name": np.where(self.members, name, NO_NAME)}
            more = {**more, **described_table(named, GROUP_NAME).columns}
        return more

    def _metadata(self) -> dict[str, Any]:
        return super()._metadata() | {"subgroups": [part._metadata() for part in self._parts]}

    def _rotated(self, rotation: Floats) -> dict[str, Any]:
        return rotated_numbers(self._solution, rotation)

    @staticmethod
    def _upgraded(solution: dict[str, Any], format_version: int) -> dict[str, Any]:
        return completed_numbers(solution, format_version)

    def _facts(self) -> dict[str, Any]:
        numbers = self._solution
        galactic = rotation_between(self._stars._frame, Galactic())
        uvw_covariance = propagate(galactic, numbers["velocity_covariance"])
        return super()._facts() | {
            "found": self.found,
            "name": numbers.get("name"),
            "systematics": self.systematics,
            "zero_point_corrected": self._stars._zero_point is not None,
            "flag_concerns": {flag: list(CONCERNS[flag]) for flag in self.flags},
            "significance": self.significance,
            "center_deg": np.degrees(lon_lat(numbers["center"])).tolist(),
            "velocity_km_s": numbers["velocity"].tolist(),
            "velocity_error_km_s": self.velocity_error.value.tolist(),
            "uvw_km_s": (galactic @ numbers["velocity"]).tolist(),
            "uvw_error_km_s": np.sqrt(np.diag(uvw_covariance)).tolist(),
            "velocity_dispersion_km_s": float(numbers["dispersion"]),
            "velocity_dispersion_error_km_s": float(numbers["dispersion_error"]),
            "radial_velocities": int(np.nan_to_num(numbers["radial_velocities"])),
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
        name = self._solution.get("name")
        return ("Moving group" + f": {name}" * bool(name)) if self.found else "No moving group"

    def _lines(self, shared: dict[str, str]) -> dict[str, str]:
        return summary_lines(self, shared) if self.found else shared
