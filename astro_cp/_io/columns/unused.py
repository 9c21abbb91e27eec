"""Say where a table seems to have parallaxes, distances or radial velocities that were not read."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import astropy.units as u
import numpy as np

from astro_cp._base.errors import InputError, warn
from astro_cp._base.geometry import Floats
from astro_cp._base.wording import counted, listed
from astro_cp._io.columns import cells
from astro_cp._io.columns.measurements import suits
from astro_cp._io.columns.unit_names import split_header

_CLUES = {
    "parallax": r"plx|parallax|varpi",
    "radial_velocity": r"(?<![a-z])h?rv|rv(?![a-z])|rad(?:ial)?_?vel|v_?(?:rad|hel|los|bar)|^vel",
}
_DISTANCE = re.compile(r"(?i)(?<![a-z])dist(?:ance)?(?![a-z])")
#: What marks a distance from something other than the Sun, or a bound or an error of one.
_OTHER_DISTANCES = re.compile(
    r"(?i)gal|gc|cent(?!ric)|clus|core|tidal|plane|proj|sep|ang|mod|err|unc|sig|std|kin"
    r"|(?<![a-z])(?:[a-z]|lo|hi|low|lower|upper|min|max)(?![a-z])|16|84"
)
#: What marks an error, a note or a derived value.
_OTHER_THINGS = re.compile(
    r"^(?:[a-z]|n[ob]?|ed?)_|^e(?:rv|plx|v)|err|sig|unc|std|scat|flag|ref|qual|cor|over|snr|_n$|_nb"
    r"|kin|astrometric|pred|model|true|zp|zero|offset|diff|^d(?:elta)?_?(?:rv|plx)|resid|prob|lsr|gsr"
    r"|gof|chi|dur|amp|temp|teff|logg|feh|s/n|fwhm|jd|date|time"
)


def suggests(column: str) -> str | None:
    """Return the quantity that a name hints at, with at most one word beside the hint."""
    name = split_header(column)[0].lower()
    for field, clue in _CLUES.items():
        if re.search(clue, name) and not _OTHER_THINGS.search(name):
            words = re.findall(r"[a-z]+", re.sub(rf"[a-z]*(?:{clue})[a-z]*", "", name))
            return field if len(words) < 2 else None
    return None


def suggests_distance(column: str) -> bool:
    """Return whether a name may be that of the distance from the Sun, whatever its other words."""
    name = split_header(column)[0]
    return bool(_DISTANCE.search(name)) and not _OTHER_DISTANCES.search(name)


def distance_by_its_words(table: Any) -> str | None:
    """Return the one column that `suggests_distance` and is in pc or kpc, and say what was done.

    This is for a table that has no parallax and no distance under a known name.
    """
    units = {
        column: getattr(table[column], "unit", None) or split_header(column)[1]
        for column in table.colnames
        if suggests_distance(column)
    }
    lengths = [column for column, unit in units.items() if unit in (u.pc, u.kpc)]
    if len(lengths) == 1:
        warn(
            f"The column '{lengths[0]}' is taken for the distance from the Sun. If it is not, "
            "pass columns={'distance': None}."
        )
        return lengths[0]
    if others := lengths or [column for column, unit in units.items() if unit is None]:
        warn(
            f"Not used, though it may be a distance: {listed(map(repr, others))}. If it is one, "
            f"pass columns={{'distance': '{others[0]}'}}."
        )
    return None


def warn_of_unused(
    table: Any, used: Collection[str], settled: Collection[str], fields: Mapping[str, Floats]
) -> None:
    """Warn of columns that would give stars a value. The user has ``settled`` some fields."""
    for field in (field for field in _CLUES if field not in settled):
        lacking = np.isnan(fields.get(field, np.nan))
        gains = {}
        for column in table.colnames:
            unit = getattr(table[column], "unit", None)
            if (
                column not in used
                and suggests(column) == field
                and (unit is None or suits(field, unit))
            ):
                with suppress(InputError):
                    values = cells.numbers(table[column], column)[0]
                    # Whole numbers are flags, counts or placeholders.
                    with np.errstate(invalid="ignore"):
                        gains[column] = int(np.sum(lacking & (values % 1 > 0)))
        if gains := {column: count for column, count in gains.items() if count}:
            columns = ", ".join(f"'{c}' for {counted(n, 'row')}" for c, n in gains.items())
            best = max(gains, key=gains.__getitem__)
            warn(
                f"Not used, though it may be a {field.replace('_', ' ')} of stars that have none: "
                f"{columns}. If it is one, pass columns={{'{field}': '{best}'}}.",
                about=field,
            )
