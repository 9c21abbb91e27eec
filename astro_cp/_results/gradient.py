"""Expansion, rotation and shear, from a group's stored velocity gradient."""

import numpy as np
from scipy.special import chdtrc

from astro_cp._base.geometry import Floats, propagate
from astro_cp._base.statistics import SIGNIFICANT
from astro_cp._model.tensors import SPINS, TRACELESS
from astro_cp._model.velocity_field import HELD
from astro_cp._results.fitted_group import GroupEstimates

#: What to multiply the gradient's nine elements by.
_WEIGHTS = {
    "expansion": np.eye(3).reshape(1, 9) / 3,
    "rotation": SPINS.reshape(3, 9) / 2,
    "shear": TRACELESS.reshape(5, 9),
}


def components(estimates: GroupEstimates, name: str) -> tuple[Floats, Floats]:
    """Return the expansion, rotation or shear in km/s/pc, and their covariance."""
    weights = _WEIGHTS[name]
    return weights @ estimates.gradient.ravel(), propagate(weights, estimates.gradient_covariance)


def gradient_lines(estimates: GroupEstimates) -> dict[str, str]:
    """Return a line of the summary for each that the model in use has, if it is significant."""
    lines = {}
    for name in (name for name in _WEIGHTS if name not in HELD[estimates.kinematics or "rigid"]):
        values, covariance = components(estimates, name)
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
