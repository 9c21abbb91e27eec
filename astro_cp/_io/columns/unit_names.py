"""Units as catalogues and people spell them."""

import re
import warnings
from functools import lru_cache
from typing import Any

import astropy.units as u

from astro_cp._base.units import KM_S, MAS_YR

_YEAR = r"(?:yr|y|a|years?)"
_PER_YEAR = rf"(?:(?:/|per|p){_YEAR}|{_YEAR}(?:-1)?)"
_SPELLINGS = {
    r"deg|degs|degrees?|d|°|d:m:s|dms|dd:mm:ss+": u.deg,
    r"h|hr|hrs|hours?|hourangle|h:m:s|hms|hh:mm:ss+": u.hourangle,
    r"rad|radians?": u.rad,
    r"mas|milliarcsec(?:onds?)?": u.mas,
    r"arcsec(?:onds?)?|\"|''|″": u.arcsec,
    rf"(?:mas|milliarcsec(?:onds?)?){_PER_YEAR}": MAS_YR,
    rf"(?:arcsec(?:onds?)?|as|\"|''|″){_PER_YEAR}": u.arcsec / u.yr,
    r"km(?:/|per|p)?s(?:ec)?(?:-1)?": KM_S,
    r"m(?:/s|s-1|pers)": u.m / u.s,
    r"pc|parsecs?": u.pc,
    r"kpc": u.kpc,
    r"|-+|none|nounit|j20000?|icrs": u.one,
}
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]([^()\[\]]*)")
#: A unit in a name runs to this many words, as in "pmra_mas_per_yr".
_MOST_WORDS = 3
_WORD = re.compile(r"[_ ][^_ ]+")


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Any:
    """Return the unit that the text names, or None if it names none."""
    text = text.strip()
    if labelled := re.fullmatch(r"(?:[A-Za-z ]*\[|\()(.*)[\])]", text):
        text = labelled[1]
    if (unit := _spelt_unit(text)) is not None:
        return unit
    with warnings.catch_warnings(action="ignore"):
        for syntax in ("generic", "cds", "vounit"):
            unit = u.Unit(text, format=syntax, parse_strict="silent")
            if unit is None:  # As VOUnit has it for "unknown".
                return None
            if not isinstance(unit, u.UnrecognizedUnit) and not getattr(unit, "_unknown", False):
                return unit if syntax != "vounit" or unit.physical_type != "unknown" else None
    return None


def _spelt_unit(text: str) -> Any:
    bare = re.sub(r"[\s_.*^{}$]", "", text.lower().replace("⁻¹", "-1"))
    bare = re.sub(r'^"(.+)"$', r"\1", bare)
    return next((unit for pattern, unit in _SPELLINGS.items() if re.fullmatch(pattern, bare)), None)


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, Any]:
    """Split "pmRA (mas/yr)" or "rv_kms_err" into the name and the unit, which may be None."""
    header = header.strip()
    if (match := _BRACKETED.fullmatch(header)) and (unit := parse_unit(match[2])) is not None:
        measured_in = (u.deg, MAS_YR, KM_S, u.s / u.yr, u.pc)
        if unit.is_equivalent(measured_in) or not match[2].strip("- "):
            return match[1] + match[3], unit
    words = [word for word in _WORD.finditer(header) if word.start()]
    for length in range(_MOST_WORDS, 0, -1):
        for first, last in reversed(list(zip(words, words[length - 1 :], strict=False))):
            unit = _spelt_unit(header[first.start() : last.end()])
            if unit is not None and unit != u.one:
                return header[: first.start()] + header[last.end() :], unit
    return header, None
