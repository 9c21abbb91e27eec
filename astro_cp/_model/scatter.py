"""The covariance of the members' velocities about the velocity field."""

import numpy as np
from scipy.special import exprel

from astro_cp._base.geometry import Floats
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import COLUMNS, ROWS, TRACELESS
from astro_cp._model.term import Parameter, Step, Values, term

#: The least dispersion, as a fraction of the greatest.
_COLDEST = 0.005
_IDENTITY = np.eye(3)[ROWS, COLUMNS]


@term(
    lambda guess: {
        "log_dispersion": Parameter(
            np.log(guess.warmest / 4),
            (np.log(guess.warmest / 4), 2),
            (np.log(_COLDEST * guess.warmest), np.log(guess.warmest)),
        )
    }
)
def round_scatter(stars: Observations, log_dispersion: float) -> Step:
    """Return the same dispersion in every direction."""
    variance = np.exp(2 * log_dispersion)

    def backward(d: Values) -> Values:
        return {"log_dispersion": 2 * variance * _IDENTITY @ d["scatter"]}

    return {"scatter": np.broadcast_to(variance * _IDENTITY[:, None], (6, len(stars)))}, backward


# The bounds keep radial velocities that are nonsense from passing for a dispersion.
@term(lambda _: {"anisotropy": Parameter(np.zeros(5), (0, 0.5), (-2, 2))})
def ellipsoidal_scatter(stars: Observations, scatter: Floats, anisotropy: Floats) -> Step:
    """Stretch a round scatter into an ellipsoid with the same mean variance.

    The covariance is 3 σ² exp(S) / trace exp(S), for the traceless, symmetric ``anisotropy`` S.
    """
    tensor, slopes = ellipsoid(anisotropy)
    seen = tensor[ROWS, COLUMNS] @ stars.projections

    def backward(d: Values) -> Values:
        d_tensor = np.einsum("kn,kjn->jn", d["scatter"], stars.projections) * scatter[0]
        d_scatter = np.zeros((6, len(stars)))
        d_scatter[0] = np.einsum("kn,kn->n", d["scatter"], seen)
        return {"scatter": d_scatter, "anisotropy": slopes[:, ROWS, COLUMNS] @ d_tensor}

    return {"scatter": scatter[0] * seen}, backward


def ellipsoid(anisotropy: Floats) -> tuple[Floats, Floats]:
    """Return the exponential of a traceless matrix, scaled to a trace of 3, and its derivatives."""
    logs, axes = np.linalg.eigh((anisotropy @ TRACELESS.reshape(5, 9)).reshape(3, 3))
    variances = np.exp(logs) / np.exp(logs).mean()
    tensor = axes * variances @ axes.T
    # On its own axes, each element's derivative is a divided difference of the eigenvalues.
    slopes = axes @ (axes.T @ TRACELESS @ axes * variances * exprel(logs[:, None] - logs)) @ axes.T
    return tensor, slopes - np.einsum("kii->k", slopes)[:, None, None] / 3 * tensor
