"""Flags that apply to any convergent point."""

import numpy as np

from astro_cp._base.geometry import Floats

# Beyond this error X² is far from quadratic, and an ellipse no longer describes it.
_WIDEST_TRUSTED_DEG = 5.0


def point_flags(covariance: Floats) -> dict[str, str]:
    """Return a sentence for each flag that a covariance in deg² deserves."""
    widest = np.sqrt(np.linalg.eigvalsh(covariance)[-1])
    if widest <= _WIDEST_TRUSTED_DEG:
        return {}
    return {
        "poorly_constrained": f"The point is barely constrained: its error is {widest:.1f} deg in "
        "one direction, and may be larger still. The group is too small on the sky, or too slow."
    }
