"""The covariance of the members' velocities about the velocity field."""

import numpy as np
from scipy.special import exprel

from astro_cp._base.geometry import Floats
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import COLUMNS, ROWS, TRACELESS, dot, each_times, seen_by_stars
from astro_cp._model.term import Parameter, Step, Values, term

#: The least dispersion, as a fraction of the greatest.
_COLDEST = 0.005
_DIAGONAL = np.flatnonzero(ROWS == COLUMNS)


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
    scatter = np.zeros((6, *np.shape(variance)[:-1], len(stars)))
    scatter[_DIAGONAL] = variance

    def backward(d: Values) -> Values:
        xx, _, yy, _, _, rr = d["scatter"]
        return {"log_dispersion": 2 * variance * (xx + yy + rr)}

    return {"scatter": scatter}, backward


# The bounds keep radial velocities that are nonsense from passing for a dispersion.
@term(lambda _: {"anisotropy": Parameter(np.zeros(5), (0, 0.5), (-2, 2))})
def ellipsoidal_scatter(stars: Observations, scatter: Floats, anisotropy: Floats) -> Step:
    """Stretch a round scatter into an ellipsoid with the same mean variance.

    The covariance is 3 σ² exp(S) / trace exp(S), for the traceless, symmetric ``anisotropy`` S.
    """
    # NumPy's linear algebra wants the components last, so the axes are reversed for it.
    tensor, slopes = ellipsoid(anisotropy.T)
    seen = seen_by_stars(stars.projections, tensor[..., ROWS, COLUMNS].T)

    def backward(d: Values) -> Values:
        d_tensor = each_times(stars.projections.swapaxes(0, 1), d["scatter"]) * scatter[0]
        d_scatter = np.zeros(seen.shape)
        d_scatter[0] = dot(d["scatter"], seen)
        by_anisotropy = slopes[..., ROWS, COLUMNS].T.swapaxes(0, 1)
        return {"scatter": d_scatter, "anisotropy": each_times(by_anisotropy, d_tensor)}

    return {"scatter": scatter[0] * seen}, backward


def ellipsoid(anisotropy: Floats) -> tuple[Floats, Floats]:
    """Return the exponential of a traceless matrix, scaled to a trace of 3, and its derivatives.

    From the shape (..., 5), they have the shapes (..., 3, 3) and (..., 5, 3, 3).
    """
    matrix = (anisotropy @ TRACELESS.reshape(5, 9)).reshape(*anisotropy.shape[:-1], 1, 3, 3)
    logs, axes = np.linalg.eigh(matrix)
    logs = logs[..., None, :]
    variances = np.exp(logs)
    variances *= 3 / variances.sum(axis=-1, keepdims=True)
    back = axes.swapaxes(-1, -2)
    tensor = axes * variances @ back
    # On its own axes, each element's derivative is a divided difference of the eigenvalues.
    own = back @ TRACELESS @ axes * (variances * exprel(logs.swapaxes(-1, -2) - logs))
    growth = own.trace(axis1=-2, axis2=-1)[..., None, None] / 3
    return tensor[..., 0, :, :], axes @ own @ back - growth * tensor
