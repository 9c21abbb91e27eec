"""Real stars whose membership of nearby groups is known, or known to be false."""

import numpy as np
from astropy.table import Table

from astro_cp import classify_stars
from tests.support.samples import SHARED, quietly

#: The groups of Gagné's list that are old enough to have red giants.
OLD = ("HYA", "CBER", "UMA")
ASTROMETRY = ["ra", "dec", "pmra", "pmdec", "pmra_error", "pmdec_error"]
PARALLAX = ["parallax", "parallax_error"]


def candidates():
    return Table.read(SHARED / "young/moca_candidates.csv.gz", format="ascii.csv")


def giants(nearby):
    """Return the red giants among the sky's stars within 200 pc."""
    absolute = nearby["vmag"] + 5 * np.log10(nearby["parallax"] / 100)
    return nearby[np.ma.filled((nearby["b_v"] > 0.9) & (absolute > 0) & (absolute < 2.5), False)]


def probabilities(table, *, parallaxes=True):
    """Classify with no radial velocities."""
    columns = ASTROMETRY + PARALLAX if parallaxes else ASTROMETRY
    return quietly(classify_stars, table[columns]).probabilities


def of_listed_group(table, **options):
    each = probabilities(table, **options)
    return np.array([each[name][row] for row, name in enumerate(table["group"])])


def of_a_young_group(table, groups, **options):
    """Return each star's highest probability for one of these groups that is not old."""
    each = probabilities(table, **options)
    return np.max([each[name] for name in groups if name not in OLD], axis=0)


def banyan_centres():
    """Return the centres in XYZUVW of BANYAN Σ's groups."""
    table = Table.read(SHARED / "young/banyan_sigma_parameters.fits")
    return {row["NAME"].strip(): np.array(row["CENTER_VEC"]) for row in table}
