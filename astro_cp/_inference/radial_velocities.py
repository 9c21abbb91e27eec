"""Keep a fit from locking on one radial velocity.

Their likelihood has heavy wings, for the sake of binaries. If they scatter far more than their
errors, it therefore has a sharp peak at each single star, with the rest as outliers. So each round
of a fit first measures their middle and their scatter, on the stars that astrometry alone makes
members.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from astro_cp._base.geometry import Floats
from astro_cp._base.quantiles import median, quantile, weighted_quantile
from astro_cp._model import student
from astro_cp._model.group import Group
from astro_cp._model.mixture import Mixture
from astro_cp._model.parameters import WARMEST_KM_S

#: An extra scatter is tried from this many times the expected one. Less is a matter for the wings.
_LEAST_EXCESS = 2
#: It takes so many stars to move a group, since one or two may be field stars.
_LEAST_STARS = 3


class RadialGaps(NamedTuple):
    """The radial velocities of the stars that astrometry alone makes members, less the model's."""

    gaps: Floats
    #: From their errors and the dispersion, without any extra scatter.
    variances: Floats
    #: From astrometry alone.
    log_odds: Floats
    #: The log density of each radial velocity if the star is in the field.
    log_field: Floats


def radial_gaps(mixture: Mixture) -> RadialGaps | None:
    """Return the radial velocities that test a group, if there are any."""
    log_odds = mixture.log_odds_from_astrometry
    rows = mixture.stars.radial_rows[log_odds > 0]
    stars = mixture.stars.take(rows)
    if not len(stars):
        return None
    group = mixture.group.with_radial_scatter(0)
    gaps, variances = group.per_star(stars, "radial_gap", "radial_variance")
    log_field = np.zeros(len(rows))
    if mixture.log_field_radial is not None:
        log_field = mixture.log_field_radial[rows]
    return RadialGaps(gaps, variances, log_odds[log_odds > 0], log_field)


def among_radial_velocities(mixture: Mixture) -> Group:
    """Return a group with the extra scatter of its radial velocities, and moved to their median.

    It moves only if it is far from that, and gains by it. A fast cluster whose first stars had no
    radial velocity would otherwise never reach those that the rest have.
    """
    group = mixture.group
    radial = radial_gaps(mixture)
    if radial is None:
        return group.with_radial_scatter(0)
    group = group.with_radial_scatter(_extra_scatter(radial))
    offset = float(weighted_quantile(radial.gaps, np.ones(len(radial.gaps)), 0.5))
    if (
        mixture.field is None
        or len(radial.gaps) < _LEAST_STARS
        or abs(offset) < _widest_gap(radial)
    ):
        return group
    moved = group.changed(bulk=group.values["bulk"] + (0, 0, offset))
    return max(group, moved, key=lambda one: mixture.with_group(one).star_gains().sum())


def _widest_gap(radial: RadialGaps) -> float:
    """Return the gap in km/s beyond which a group's own scatter and the errors are no excuse."""
    return float(max(WARMEST_KM_S, _LEAST_EXCESS * np.sqrt(median(radial.variances))))


def _extra_scatter(radial: RadialGaps) -> float:
    """Return the scatter in km/s that no group could have, but its radial velocities do, or 0.

    It is the s with the greatest likelihood once their common offset δ is integrated out,

        max over δ and ν of  Σ log(P t_ν(gap − δ; σ² + s²) + (1 − P) f)  −  ½ log Σ 1 / (σ² + s²),

    where P is a star's probability from astrometry, and f its density in the field. The second
    term is the width of the peak in δ. It counts against a peak that sits on one precise star.
    """
    least = _widest_gap(radial)
    if np.ptp(radial.gaps) < least:
        return 0.0
    scatters = np.append(0, np.geomspace(least, np.ptp(radial.gaps), 12))
    variances = radial.variances + scatters[:, None] ** 2
    offsets = quantile(radial.gaps, np.linspace(0.25, 0.75, 5))
    squares = (radial.gaps - offsets[:, None, None]) ** 2
    as_field = log_expit(-radial.log_odds) + radial.log_field
    best = np.full(len(scatters), -np.inf)
    for wings in (0.01, 1 / 3, 1):  # From a Gaussian to a Lorentzian.
        as_member = log_expit(radial.log_odds) + student.log_density(squares, variances, wings)
        best = np.maximum(best, np.logaddexp(as_member, as_field).sum(axis=2).max(axis=0))
    return float(scatters[np.argmax(best - 0.5 * np.log((1 / variances).sum(axis=1)))])
