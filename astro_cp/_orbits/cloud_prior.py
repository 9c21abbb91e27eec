"""The parameters of a cloud of stars, and what each history of a group expects of them."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

import numpy as np

from astro_cp._base.geometry import Floats, Mask
from astro_cp._orbits.phase_space import COMPANIONS

# Where each parameter is in the vector.
#: Today's mean place and velocity, from the group's centre, and the radial velocities' zero point.
MEAN, OFFSET = np.s_[:6], 6
#: The logs of the shares of the stars with each of the `SCATTERS`, and of intruders.
KINDS = np.s_[7:13]
#: At birth: the logs of the mean widths in place and in velocity, and how far each is from round.
SIZE, DISPERSION, SHAPES = 13, 14, np.s_[15:25]
#: Of the Galaxy, as `Flow` takes them.
FREQUENCIES = np.s_[25:27]
#: The variance of today's velocities that never spread the cloud, over that at birth. It comes
#: from close pairs, unseen companions and understated errors.
STIR = 27
#: The velocity gradient at birth, row by row.
GRADIENT = np.s_[28:37]
PARAMETERS = 37

#: The scatter of each kind of star. The last has a radial velocity that is simply wrong.
SCATTERS = np.vstack([COMPANIONS, (0, 50)])
#: Imaginary stars of each kind, and intruders, which keep the single stars the most.
_PRIOR_STARS = np.array([8, 0.5, 0.5, 0.5, 0.25, 0.5])
#: Gravitational and convective shifts reach about 0.6 km/s (Couture et al. 2023, ApJ 946, 6), and
#: surveys differ in how much of that they take out.
OFFSET_LEEWAY_KM_S = 0.5
#: The Galaxy's angular speed in km/s/pc, which sets the gradients in any old group.
GALACTIC_RATE = 0.028
#: Wide enough for any gradient that a group can show, in km/s/pc.
_ANY_RATE = 0.5
_ANY_OFFSET_KM_S = 10.0
#: A birth size is expected within a factor of ten of 3 pc, and a dispersion of 1 km/s.
_USUAL_WIDTHS, _WIDTHS_LEEWAY = (3.0, 1.0), np.log(10)
#: With this a cloud is typically twice as long as it is wide.
_SHAPE_LEEWAY = 0.3
#: The mean of the stir's exponential prior, and its limit. With more, a bound cluster could pass
#: for a slow expansion that the stir hides.
_USUAL_STIR, _MOST_STIR = 0.5, 1.0
#: Widths and frequencies stay within so many errors: further out, rounding ruins the covariance.
_WIDTHS_REACH, _FREQUENCIES_REACH = 2.5, 4


class History(Enum):
    """How a group came to look as it does. All but the first describe it as it is, at age 0."""

    #: It was born some time ago with no gradient, and has spread freely since.
    expanding = auto()
    #: It holds itself together, and has no gradient.
    bound = auto()
    #: It has forgotten its birth. Its gradient may be any that the Galaxy could give it.
    old = auto()
    #: Any gradient at all, at the stated zero point, which is how a gradient is measured.
    unknown = auto()
    #: The same with any zero point of the radial velocities, which is how a wrong one is found.
    miscalibrated = auto()


@dataclass(frozen=True)
class Prior:
    """Independent Gaussians within bounds, but for the kinds of star and the stir."""

    centre: Floats
    leeway: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, history: History, widths: Floats, *, fit_offset: bool) -> Self:
        """Return the prior for a group that is roughly so wide today, in place and velocity."""
        centre = np.zeros(PARAMETERS)
        centre[KINDS] = np.log(_PRIOR_STARS)
        centre[[SIZE, DISPERSION]] = np.log(_USUAL_WIDTHS)
        leeway = np.ones(PARAMETERS)
        leeway[MEAN] = 10 * widths
        leeway[OFFSET] = OFFSET_LEEWAY_KM_S
        if history is History.unknown:
            fit_offset = False
        elif history is History.miscalibrated:
            fit_offset = True
            leeway[OFFSET] = _ANY_OFFSET_KM_S
        leeway[[SIZE, DISPERSION]] = _WIDTHS_LEEWAY
        leeway[SHAPES] = _SHAPE_LEEWAY
        leeway[STIR] = _USUAL_STIR
        leeway[GRADIENT] = GALACTIC_RATE if history is History.old else _ANY_RATE
        reach = np.full(PARAMETERS, np.inf)
        reach[OFFSET] = np.inf if fit_offset else 0
        reach[[SIZE, DISPERSION]] = _WIDTHS_REACH * _WIDTHS_LEEWAY
        reach[GRADIENT] = 0 if history in (History.expanding, History.bound) else np.inf
        # At age 0 the Galaxy has done nothing, and a stir is only more dispersion.
        reach[FREQUENCIES] = _FREQUENCIES_REACH if history is History.expanding else 0
        reach[STIR] = _MOST_STIR if history is History.expanding else 0
        low = centre - reach
        low[STIR] = 0
        return cls(centre, leeway, low, centre + reach)

    @property
    def free(self) -> Mask:
        """Which parameters are fitted."""
        return self.low < self.high

    def at(self, vector: Floats) -> tuple[float, Floats]:
        """Return the log prior, less its constants, and its slope."""
        offsets = (vector - self.centre) / self.leeway
        offsets[KINDS] = offsets[STIR] = 0
        log_kinds = log_shares(vector)
        value = _PRIOR_STARS @ log_kinds - vector[STIR] / _USUAL_STIR - offsets @ offsets / 2
        slope = -offsets / self.leeway
        slope[KINDS] = _PRIOR_STARS - _PRIOR_STARS.sum() * np.exp(log_kinds)
        slope[STIR] = -1 / _USUAL_STIR
        return value, slope


def log_shares(vector: Floats) -> Floats:
    """Return the log of the share of the stars that are of each kind."""
    return vector[KINDS] - np.logaddexp.reduce(vector[KINDS])
