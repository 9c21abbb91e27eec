"""Simulate one sample as a table."""

from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable

from astro_cp._base.errors import InputError
from astro_cp._base.frames import as_frame, one_place, rotation_between
from astro_cp._base.geometry import Floats, lon_lat
from astro_cp._base.types import FrameLike
from astro_cp._base.units import (
    KM_S,
    KM_S_PC,
    MAS_YR,
    array_in,
    one_of,
    scalar_in,
    switch,
    vector_in,
    whole_number,
)
from astro_cp._model.tensors import SPINS
from astro_cp._stars.stars import Stars
from astro_cp.simulation._population import CONFIGURATIONS, draw, generator


def simulate_group(
    configuration: str = "A",
    *,
    center: SkyCoord | None = None,
    distance: u.Quantity | None = None,
    size: u.Quantity | None = None,
    depth: u.Quantity | None = None,
    members: int | None = None,
    field_stars: int | None = None,
    field_distance: u.Quantity | None = None,
    velocity: u.Quantity | None = None,
    velocity_dispersion: u.Quantity | None = None,
    dispersion_tensor: u.Quantity | None = None,
    shape: u.Quantity | None = None,
    expansion: u.Quantity | None = None,
    rotation: u.Quantity | None = None,
    velocity_gradient: u.Quantity | None = None,
    field_dispersion: u.Quantity | None = None,
    solar_motion: bool = True,
    galactic_rotation: bool = True,
    pm_error: u.Quantity | None = None,
    position_error: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    radial_velocity_error: u.Quantity | None = None,
    correlated_errors: bool = False,
    noise: bool = True,
    frame: FrameLike = "icrs",
    seed: int | np.random.Generator | None = None,
) -> QTable:
    """Simulate a moving group among field stars, as in Galli et al. 2012, Section 4.1.

    Parameters
    ----------
    configuration : {"A", "B", "C"}
        The defaults of ``distance``, ``size``, ``members`` and ``field_stars``: 100 pc, 20°, 200
        and 1,000 for A; 200 pc, 15°, 100 and 500 for B; 400 pc, 10°, 50 and 250 for C.
    center : `~astropy.coordinates.SkyCoord`, optional
        The centre of the field. The default is (l, b) = (180°, 0°).
    distance, field_distance : `~astropy.units.Quantity`, optional
        The mean distance of the members, and of the field stars, by default the same.
    size : `~astropy.units.Quantity`, optional
        The side of the square, along l and b, that all the stars fill evenly. 360° is the sky.
    depth : `~astropy.units.Quantity`, optional
        The range of distances, taken as ±2σ of a Gaussian. The default is 30 pc.
    members, field_stars : int, optional
        How many of each. Either may be 0.
    velocity : `~astropy.units.Quantity`, optional
        The group's (U, V, W) relative to the standard of rest. The default is 20 km/s in a
        random direction.
    velocity_dispersion : `~astropy.units.Quantity`, optional
        The members' dispersion on each axis. The default is 1 km/s.
    dispersion_tensor : `~astropy.units.Quantity`, optional
        In its place, the 3×3 covariance of the members' velocities, on Galactic axes.
    shape : `~astropy.units.Quantity`, optional
        The 3×3 covariance of the members' places, on Galactic axes. They then form a Gaussian
        cloud, whatever ``size`` and ``depth`` are.
    expansion, rotation, velocity_gradient : `~astropy.units.Quantity`, optional
        One rate, an angular velocity, and a 3×3 matrix ∂vᵢ/∂xⱼ, in km/s/pc on Galactic axes. They
        add to each other, and to ``galactic_rotation``.
    field_dispersion : `~astropy.units.Quantity`, optional
        The field's dispersion on each axis about the standard of rest. The default, 11.5 km/s,
        gives it the group's speed as its rms.
    solar_motion, galactic_rotation : bool
        Whether to add the reflex of the Sun's motion, (10.00, 5.23, 7.17) km/s, and first-order
        rotation with Oort's A = 14.82 and B = −12.37 km/s/kpc.
    pm_error, position_error : `~astropy.units.Quantity`, optional
        The mean standard errors, 1 mas/yr and 1 mas by default. They vary by 20% between stars.
    parallax_error, radial_velocity_error : `~astropy.units.Quantity`, optional
        The same for parallaxes and radial velocities, which the table has only if these are given.
    correlated_errors : bool
        Whether each star's five errors have random correlations, of about ±0.3.
    noise : bool
        Whether the errors are added to the values, or only stated.
    frame : str or frame
        The frame of the table.
    seed : int or `numpy.random.Generator`, optional
        The same seed gives the same stars.

    Returns
    -------
    `~astropy.table.QTable`
        Members first, with the columns of `Stars.to_table <astro_cp.Stars.to_table>` and the truth
        in ``true_member``, ``true_parallax`` and ``true_radial_velocity``. Its ``meta`` has, in
        the table's frame, ``true_velocity_km_s`` at the group's centre,
        ``true_velocity_gradient_km_s_pc`` and ``true_convergent_point_deg``, and also
        ``true_distance_pc`` and ``true_dispersion_km_s``.

    Examples
    --------
    >>> from astro_cp.simulation import simulate_group
    >>> table = simulate_group("B", field_stars=20, seed=1)
    >>> len(table), int(table["true_member"].sum())
    (120, 100)
    """
    changes: dict[str, Any] = {
        name: scalar_in(unit, value, name, allow_zero=allow_zero)
        for name, value, unit, allow_zero in (
            ("distance", distance, u.pc, False),
            ("field_distance", field_distance, u.pc, False),
            ("size", size, u.deg, False),
            ("depth", depth, u.pc, True),
            ("velocity_dispersion", velocity_dispersion, KM_S, True),
            ("field_dispersion", field_dispersion, KM_S, True),
            ("pm_error", pm_error, MAS_YR, True),
            ("position_error", position_error, u.mas, True),
            ("parallax_error", parallax_error, u.mas, True),
            ("radial_velocity_error", radial_velocity_error, KM_S, True),
        )
        if value is not None
    }
    for name, count in (("members", members), ("field_stars", field_stars)):
        if count is not None:
            changes[name] = whole_number(0, count, name)
    if velocity is not None:
        changes["velocity"] = tuple(vector_in(KM_S, velocity, "velocity"))
    changes["velocity_gradient"] = _gradient(expansion, rotation, velocity_gradient)
    if shape is not None:
        changes["shape"] = _covariance(u.pc**2, shape, "shape")
    if dispersion_tensor is not None:
        if velocity_dispersion is not None:
            raise InputError(
                "Both dispersion_tensor= and velocity_dispersion= were given: pass one."
            )
        tensor = _covariance(KM_S**2, dispersion_tensor, "dispersion_tensor")
        changes |= {
            "dispersion_tensor": tensor,
            "velocity_dispersion": float(np.trace(tensor) / 3) ** 0.5,
        }
    if center is not None:
        galactic = one_place(center, "center").galactic
        changes["center"] = galactic.l.deg, galactic.b.deg
    population = replace(
        CONFIGURATIONS[one_of(CONFIGURATIONS, configuration, "configuration")],
        solar_motion=switch(solar_motion, "solar_motion"),
        galactic_rotation=switch(galactic_rotation, "galactic_rotation"),
        correlated_errors=switch(correlated_errors, "correlated_errors"),
        noise=switch(noise, "noise"),
        **changes,
    )
    if population.members + population.field_stars == 0:
        raise InputError("members and field_stars are both 0: ask for at least one star.")
    if population.size > 360:
        raise InputError(f"size must be at most 360°, the whole sky, but is {size}.")
    frame = as_frame(frame)
    to_frame = rotation_between(as_frame("galactic"), frame)
    sample = draw(population, generator(seed), to_frame)

    table = Stars._assemble(sample.measured, frame, np.arange(len(sample.member))).to_table()
    table["true_member"] = sample.member
    table["true_parallax"] = sample.parallax * u.mas
    table["true_radial_velocity"] = sample.radial_velocity * KM_S
    table.meta |= {
        "true_velocity_km_s": sample.velocity.tolist(),
        "true_velocity_gradient_km_s_pc": sample.gradient.tolist(),
        "true_convergent_point_deg": np.degrees(lon_lat(sample.velocity)).tolist(),
        "true_distance_pc": float(population.distance),
        "true_dispersion_km_s": population.velocity_dispersion,
    }
    return table


def _gradient(expansion: Any, rotation: Any, gradient: Any) -> Floats:
    total = np.zeros((3, 3))
    if expansion is not None:
        total += array_in(KM_S_PC, expansion, "expansion", ()) * np.eye(3)
    if rotation is not None:
        total += np.tensordot(vector_in(KM_S_PC, rotation, "rotation"), SPINS, 1)
    if gradient is not None:
        total += array_in(KM_S_PC, gradient, "velocity_gradient", (3, 3))
    return total


def _covariance(unit: u.UnitBase, quantity: Any, name: str) -> Floats:
    matrix = array_in(unit, quantity, name, (3, 3))
    if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] < -1e-12:
        raise InputError(
            f"{name} must be a covariance: symmetric, with no negative variance. For widths "
            "along the axes, pass np.diag(widths) ** 2."
        )
    return matrix
