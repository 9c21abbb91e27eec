"""Expansion, rotation and shear, from a group's stored velocity gradient."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import chdtrc

from astro_cp._base.geometry import Floats, propagate
from astro_cp._fit.kinematics import HELD, SIGNIFICANT
from astro_cp._model.tensors import SPINS, TRACELESS

#: What to multiply the gradient's nine elements by.
_WEIGHTS = {
    "expansion": np.eye(3).reshape(1, 9) / 3,
    "rotation": SPINS.reshape(3, 9) / 2,
    "shear": TRACELESS.reshape(5, 9),
}


def term(numbers: Mapping[str, Any], name: str) -> tuple[Floats, Floats]:
    """Return the components of a term in km/s/pc, and their covariance."""
    weights = _WEIGHTS[name]
    return weights @ numbers["gradient"].ravel(), propagate(weights, numbers["gradient_covariance"])


def significant_terms(numbers: Mapping[str, Any]) -> dict[str, str]:
    """Return a line of the summary for each significant term of the model in use."""
    lines = {}
    for name in (name for name in _WEIGHTS if name not in HELD[numbers["kinematics"]]):
        values, covariance = term(numbers, name)
        if chdtrc(len(values), values @ np.linalg.solve(covariance, values)) > SIGNIFICANT:
            continue
        if name == "shear":
            rates = np.linalg.eigvalsh(np.tensordot(values, TRACELESS, 1))[::-1]
            lines[name] = f"{_listed(rates)} km/s/pc on its principal axes"
        else:
            lines[name] = f"{_listed(values)} +/- {_listed(np.sqrt(np.diag(covariance)))} km/s/pc"
    return lines


def _listed(values: np.ndarray) -> str:
    text = ", ".join(f"{value:.4f}" for value in values)
    return text if len(values) == 1 else f"({text})"
