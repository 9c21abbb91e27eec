"""The column names that are recognised. To support a catalogue, add it here."""

import re
from collections.abc import Iterator
from functools import lru_cache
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
        "parallax": "plx_value plx_plx",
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
        "radial_velocity": "vrad vhelio vhel vlos radial_vel rad_vel vr",
        "distance": "distance dist r_est r_med_geo rgeo r_med_photogeo rpgeo distance_gspphot d",
    },
}

#: Position and proper motion outside the equatorial frames.
SYSTEMS = {
    "galactic": {
        "ra": "l GLON gal_lon galactic_longitude gal_l ll",
        "dec": "b GLAT gal_lat galactic_latitude gal_b bb",
        "pmra": "pm_l_cosb pml pmGLON mu_l mu_l_cosb mu_l_star pmll pmllcosbb pml_cos",
        "pmdec": "pm_b pmGLAT mu_b pmbb",
    },
    "ecliptic": {
        "ra": "ecl_lon ELON",
        "dec": "ecl_lat ELAT",
        "pmra": "pmELON pm_ecl_lon pm_lambda mu_lambda",
        "pmdec": "pmELAT pm_ecl_lat pm_beta mu_beta",
    },
    "unnamed": {
        "ra": "lon longitude",
        "dec": "lat latitude",
        "pmra": "pm_lon_coslat pmlon",
        "pmdec": "pm_lat",
    },
}

#: What a name may carry to say where its values are from, as in "RV_gaia" or "hip_pmra".
SURVEYS = (
    r"gaia(?:e?dr\d)?|e?dr\d+|tgas|hip(?:parcos)?[12]?|tyc(?:ho)?2?|ucac\d?|ppmxl?|hsoy|simbad"
    r"|apogee|galah|lamost|rave|ges|sdss|desi|lit(?:erature)?"
)
#: Words that leave a measurement what it is.
QUALIFIERS = (
    r"avg|obs(?:erved)?|(?:helio|bary)(?:centric)?|hel|trig|adopted|best|final|j?2000|icrs|source"
    r"|stellar|geometric"
)
#: What stands before and after the name of a column that a cross-match brought from Gaia.
GAIA_AFFIXES = [
    affixes
    for tag in ("gaiadr3", "gaiaedr3", "dr3", "edr3", "gaia", "gaiadr2", "dr2")
    for affixes in ((tag, ""), ("", tag))
]

#: Names that often mean something else, and so count only where no other is found.
WEAK = ("alpha", "delta", "par", "pi", "vr", "d")
#: Names under which the rate of longitude is sometimes given without cos(latitude).
COSINE_UNCLEAR = ("pm_ra", "pm_l", "pm_lon", "mu_ra", "mu_alpha", "mu_l", "pm_alpha")

#: How the name of an error follows from that of its value.
ERROR_PATTERNS = (
    "{}_error e_{} {}_err err_{} error_{} {}_e sig_{} sigma_{} {}_sig {}_sigma {}_unc "
    "{}_uncertainty unc_{} {}_me me_{} {}_ivar ivar_{} {}_invvar {}_inverse_variance {}_variance"
)
#: Words in an error's name which say that it is a power of the standard deviation.
ERROR_POWERS = {r"(?i)ivar|inv(?:erse)?[ _]?var": -2, r"(?i)(?<![a-z])var(?:iance)?(?![a-z])": 2}
#: Headers that mean the error of the column before them.
ERROR_OF_PREVIOUS = ("+/-", "+-", "±", "err", "error", "sigma")
#: Errors whose names follow no pattern. An ellipse's major axis stands for the whole ellipse.
ERROR_NAMES = {
    "radial_velocity": "rvz_err rvz_error VERR",
    "ra": "coo_err_maj coo_err_maja",
    "pmra": "pm_err_maj pm_err_maja",
}
#: How the names of a distance's lower and upper bounds follow from its own.
BOUNDS = (("b_{}", "B_{}"), ("{}_lower", "{}_upper"), ("{}_lo", "{}_hi"))
#: Error ellipses: the major axis, minor axis and position angle that replace two errors.
ELLIPSES = {
    ("ra", "dec"): ("coo_err_maj coo_err_maja", "coo_err_min coo_err_mina", "coo_err_angle"),
    ("pmra", "pmdec"): ("pm_err_maj pm_err_maja", "pm_err_min pm_err_mina", "pm_err_angle"),
}

ON_SKY = ("pmra", "pmdec", "ra", "dec")

_PARAMETER_WORDS = (
    ("equatorial", PARAMETERS),
    ("equatorial", ("RA", "DE", "Plx", "pmRA", "pmDE")),
    ("equatorial", ("ra", "dec", "plx", "pmra", "pmdec")),
    ("galactic", ("l", "b", "parallax", "pml", "pmb")),
    ("galactic", ("l", "b", "parallax", "pmll", "pmbb")),
    ("unnamed", ("lon", "lat", "parallax", "pmlon", "pmlat")),
)
_CORRELATION_PATTERNS = ("{}_{}_corr", "{}{}cor", "{}:{}", "corr_{}_{}", "rho_{}_{}", "crl_{}_{}")
_GREEK = str.maketrans({"α": "alpha", "δ": "delta", "μ": "mu", "µ": "mu", "π": "pi", "ϖ": "varpi"})


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Reduce a name to what counts in matching."""
    return re.sub(r"[^a-z0-9]", "", name.lower().translate(_GREEK))


def value_names() -> Iterator[tuple[str, str | None, str]]:
    """Yield every field with a coordinate system, if it has one, and a name."""
    for system, names in (*product(["equatorial"], CONVENTIONS.values()), *SYSTEMS.items()):
        for field, spellings in names.items():
            for name in spellings.split():
                yield field, system if field in ON_SKY else None, name


def error_names(value_name: str) -> list[str]:
    """Return the names that the error of a column may have."""
    return [pattern.format(value_name) for pattern in ERROR_PATTERNS.split()]


def correlation_names() -> Iterator[tuple[str, str, str]]:
    """Yield every correlation with a coordinate system and a name."""
    for (i, j), field in CORRELATIONS.items():
        for (system, words), pattern in product(_PARAMETER_WORDS, _CORRELATION_PATTERNS):
            yield field, system, pattern.format(words[i], words[j])
            yield field, system, pattern.format(words[j], words[i])
    yield from ((CORRELATIONS[3, 4], system, "pm_corr") for system in ("equatorial", *SYSTEMS))


def convention_of(name: str) -> str | None:
    """Return the convention that spells a name exactly so."""
    spelt_so = (c for c, names in CONVENTIONS.items() if name in " ".join(names.values()).split())
    return next(spelt_so, None)
