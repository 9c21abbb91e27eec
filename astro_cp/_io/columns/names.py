"""The column names that are recognised. To support a catalogue, add it here."""

import re
from itertools import product

from astro_cp._stars.astrometry import CORRELATIONS, PARAMETERS

#: The names of each quantity by naming convention, the preferred first. Letter case and
#: punctuation do not count in matching.
CONVENTIONS: dict[str, dict[str, str]] = {
    "Gaia archive": {
        "source_id": "source_id designation",
        "ra": "ra",
        "dec": "dec",
        "parallax": "parallax",
        "pmra": "pmra",
        "pmdec": "pmdec",
        "radial_velocity": "radial_velocity dr2_radial_velocity",
    },
    "VizieR: Gaia, Hipparcos, Tycho-2, UCAC, journals": {
        "source_id": "Source GaiaDR3 GaiaEDR3 GaiaDR2 DR3Name EDR3Name DR2Name Gaia",
        "ra": "RA_ICRS RAdeg RArad RAmdeg RAJ2000 RAhms",
        "dec": "DE_ICRS DEdeg DErad DEmdeg DEJ2000 DEdms",
        "parallax": "Plx plx",
        "pmra": "pmRA pmRA*",
        "pmdec": "pmDE",
        "radial_velocity": "RV RVDR2 RVel HRV",
    },
    "SIMBAD": {
        "source_id": "id main_id",
        "parallax": "plx_value",
        "radial_velocity": "rvz_radvel rv_value radvel",
    },
    "by hand": {
        "source_id": "name star star_id object identifier gaia_id HIP TYC UCAC5 UCAC4 2MASS",
        "ra": "right_ascension RA2000 alpha_J2000 RA_degrees alpha",
        "dec": "declination decl DE DEC2000 DE2000 DEC_J2000 DEC_ICRS DECdeg delta_J2000 delta",
        "parallax": "varpi trig_parallax par pi",
        "pmra": "pm_ra_cosdec pmRAcosDE pmra_cosd pm_ra_cos_delta pmRAc mu_ra mu_ra_cosdec "
        "mu_alpha mu_alpha_star mu_alpha_cos_delta mu_alpha_cosdec pm_alpha proper_motion_ra",
        "pmdec": "mu_dec mu_de mu_delta pm_delta proper_motion_dec",
        "radial_velocity": "vrad vhelio vlos vr",
    },
}

#: Position and proper motion outside the equatorial frames.
GALACTIC = {
    "ra": "l GLON gal_lon galactic_longitude",
    "dec": "b GLAT gal_lat galactic_latitude",
    "pmra": "pm_l_cosb pml pmGLON mu_l mu_l_cosb mu_l_star",
    "pmdec": "pm_b pmGLAT mu_b",
}
ANY_FRAME = {
    "ra": "lon longitude",
    "dec": "lat latitude",
    "pmra": "pm_lon_coslat pmlon",
    "pmdec": "pm_lat",
}

#: Names that often mean something else, and so count only where no other is found.
WEAK = ("alpha", "delta", "par", "pi", "vr")
#: Names under which the rate of longitude is sometimes given without cos(latitude).
COSINE_UNCLEAR = ("pm_ra", "pm_l", "pm_lon", "mu_ra", "mu_alpha", "mu_l", "pm_alpha")

#: How the name of an error follows from that of its value.
ERROR_PATTERNS = (
    "{}_error e_{} {}_err err_{} error_{} {}_e sig_{} sigma_{} {}_sig {}_sigma {}_unc "
    "{}_uncertainty"
)
#: Headers that mean the error of the column before them.
ERROR_OF_PREVIOUS = ("+/-", "+-", "±", "err", "error", "sigma")
#: What a cross-match adds to the names that both of its tables have.
JOIN_SUFFIXES = ("_1", "_2", "_x", "_y")
#: Errors whose names follow no pattern.
ERROR_NAMES = {"radial_velocity": "rvz_err rvz_error"}
#: Error ellipses: the major axis, minor axis and position angle that replace two errors.
ELLIPSES = {
    ("ra", "dec"): ("coo_err_maj coo_err_maja", "coo_err_min coo_err_mina", "coo_err_angle"),
    ("pmra", "pmdec"): ("pm_err_maj pm_err_maja", "pm_err_min pm_err_mina", "pm_err_angle"),
}

_VIZIER_PARAMETERS = ("RA", "DE", "Plx", "pmRA", "pmDE")
_OTHER_PARAMETERS = (
    ("ra", "dec", "plx", "pmra", "pmdec"),
    ("l", "b", "parallax", "pml", "pmb"),
    ("lon", "lat", "parallax", "pmlon", "pmlat"),
)
_CORRELATION_PATTERNS = ("{}_{}_corr", "{}{}cor", "corr_{}_{}", "rho_{}_{}", "crl_{}_{}")
_GREEK = str.maketrans({"α": "alpha", "δ": "delta", "μ": "mu", "µ": "mu", "π": "pi", "ϖ": "varpi"})


def key(name: str) -> str:
    """Reduce a name to what counts in matching."""
    return re.sub(r"[^a-z0-9]", "", name.lower().translate(_GREEK))


def value_names(field: str, system: str) -> list[str]:
    """Return the names of a quantity, in the system "equatorial", "galactic" or "any"."""
    if system != "equatorial" and field in GALACTIC:
        return (GALACTIC if system == "galactic" else ANY_FRAME)[field].split()
    return [name for names in CONVENTIONS.values() for name in names.get(field, "").split()]


def error_names(value_name: str) -> list[str]:
    """Return the names that the error of a column may have."""
    return [pattern.format(value_name) for pattern in ERROR_PATTERNS.split()]


def correlation_names(pair: tuple[int, int], system: str, convention: str | None) -> list[str]:
    """Return the names of a correlation, within one convention if that is given."""
    i, j = pair
    vizier = [_VIZIER_PARAMETERS[axis] for axis in pair]
    by_convention = dict(
        zip(
            CONVENTIONS,
            ([CORRELATIONS[pair]], ["{}{}cor".format(*vizier), "{1}:{0}".format(*vizier)], [], []),
            strict=True,
        )
    )
    if convention is not None:
        return by_convention[convention]
    spellings = {
        "equatorial": (PARAMETERS, _VIZIER_PARAMETERS, _OTHER_PARAMETERS[0]),
        "galactic": _OTHER_PARAMETERS[1:2],
        "any": _OTHER_PARAMETERS[2:],
    }[system]
    names = [n for known in by_convention.values() for n in known if system == "equatorial"]
    for words, pattern in product(spellings, _CORRELATION_PATTERNS):
        names += [pattern.format(words[i], words[j]), pattern.format(words[j], words[i])]
    return names + (["pm_corr"] if pair == (3, 4) else [])


def convention_of(field: str, name: str) -> str | None:
    """Return the convention that spells a quantity exactly so."""
    spelt_so = (c for c, names in CONVENTIONS.items() if name in names.get(field, "").split())
    return next(spelt_so, None)


KNOWN_KEYS = frozenset(
    key(name)
    for field, system in product(
        (*PARAMETERS, "radial_velocity"), ("equatorial", "galactic", "any")
    )
    for value in value_names(field, system)
    for name in (value, *error_names(value))
)
