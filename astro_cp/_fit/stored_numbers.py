"""The numbers that a `MovingGroup` stores, in km/s, pc and mas, and how a rotation changes them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats, propagate
from astro_cp._result.point import rotated_point

#: The shape of each, and whether it needs a distance. A 9×9 matrix is the covariance of the
#: elements of a 3×3 one, row by row.
_NUMBERS = {
    "point": ((3,), False),
    "covariance": ((2, 2), False),
    "center": ((3,), False),
    "radial_velocities": ((), False),
    "distance": ((), True),
    "parallax_error": ((), True),
    "motion": ((3,), False),
    "motion_covariance": ((3, 3), False),
    "velocity": ((3,), True),
    "velocity_covariance": ((3, 3), True),
    "gradient": ((3, 3), False),
    "gradient_covariance": ((9, 9), False),
    "gradient_in_use": ((3, 3), False),
    "dispersion": ((), True),
    "dispersion_error": ((), True),
    "dispersion_tensor": ((3, 3), True),
    "dispersion_tensor_covariance": ((9, 9), True),
    "shape": ((3, 3), True),
    "shape_covariance": ((9, 9), True),
}


def unknown_numbers() -> dict[str, Any]:
    """Return the numbers where there is no group."""
    numbers = {name: np.full(shape, np.nan)[()] for name, (shape, _) in _NUMBERS.items()}
    return numbers | {"kinematics": None, "cut": None, "systematics": None}


def without_scale(numbers: Mapping[str, Any]) -> dict[str, Any]:
    """Return the numbers with NaN for those that rest on a nominal distance."""
    scaled = (name for name, (_, needs_distance) in _NUMBERS.items() if needs_distance)
    return {**numbers, **{name: numbers[name] * np.nan for name in scaled}}


def rotated_numbers(numbers: Mapping[str, Any], rotation: Floats) -> dict[str, Any]:
    """Return the numbers in a rotated frame."""
    rotated = rotated_point(numbers, rotation)
    turns: dict[tuple[int, ...], Any] = {(3, 3): rotation, (9, 9): np.kron(rotation, rotation)}
    for name, (shape, _) in _NUMBERS.items():
        if shape == (3,):
            rotated[name] = rotation @ numbers[name]
        elif shape in turns:
            rotated[name] = propagate(turns[shape], numbers[name])
    return rotated


def completed_numbers(numbers: Mapping[str, Any], format_version: int) -> dict[str, Any]:
    """Complete the numbers of an earlier file. The groups of format 1 were all rigid and round."""
    completed = unknown_numbers() | dict(numbers)
    if "motion" not in numbers:
        across = np.cross(np.cross(numbers["center"], numbers["velocity"]), numbers["center"])
        completed["motion"] = 1000 / numbers["distance"] / AU_PER_YEAR * across
    if format_version > 1 or np.isnan(numbers["point"]).any():
        return completed
    slope = 2 * numbers["dispersion"] * numbers["dispersion_error"] * np.eye(3).ravel()
    return completed | {
        "kinematics": "rigid",
        "gradient": np.zeros((3, 3)),
        "gradient_in_use": np.zeros((3, 3)),
        "gradient_covariance": np.zeros((9, 9)),
        "dispersion_tensor": numbers["dispersion"] ** 2 * np.eye(3),
        "dispersion_tensor_covariance": np.outer(slope, slope),
    }
