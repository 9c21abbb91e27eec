"""Published results on the Hyades, as Galli et al. 2012 and Gaia Collaboration 2018 give them."""

from typing import NamedTuple


class Solution(NamedTuple):
    """A convergent point in the ICRS, in degrees, with errors on (α cos δ, δ)."""

    name: str
    ra: float
    dec: float
    ra_error: float
    dec_error: float
    correlation: float
    members: int


_UNSTATED = float("nan")
SOLUTIONS = (
    Solution("Galli et al. 2012", 97.69, 6.30, 0.89, 0.36, -0.75, 217),
    Solution("de Bruijne 1999", 97.81, 6.74, 0.52, 0.21, -0.84, 213),
    Solution("Schwan 1991", 97.68, 5.98, 0.42, 0.18, _UNSTATED, 145),
    Solution("Gaia Collaboration 2018", 97.54, 6.81, _UNSTATED, _UNSTATED, _UNSTATED, 515),
)
#: The settings of Galli et al. 2012, Section 5.2, in km/s and pc. They give no t_min.
SETTINGS = {"velocity_dispersion": 2.0, "distance": 46.0, "epsilon_min": 0.954, "t_min": 1.7}
#: Their Fig. 11: the rms and mean of kinematic less Hipparcos parallaxes, in mas, by reduction.
PARALLAX_DIFFERENCES = {1997: (3.62, 1.18), 2007: (3.34, 0.02)}
#: Gaia Collaboration 2018, A&A 616, A10, table A.3.
SPEED_KM_S = 46.4
