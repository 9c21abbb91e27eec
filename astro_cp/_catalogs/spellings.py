"""Find a cluster in a catalogue under any usual spelling of its name."""

import difflib
import re
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from astro_cp._base.advice import option
from astro_cp._base.errors import InputError, warn
from astro_cp._base.geometry import lon_lat, separation
from astro_cp._base.wording import listed
from astro_cp._catalogs.known_clusters import Catalogue, Extents, known_clusters

_GREEK = {"α": "alpha ", "χ": "chi ", "ω": "omega "}
#: Words that may come before a name. SIMBAD uses the last two.
_FILLERS = ("the", "cl", "name")
_SHORT_FORMS = {
    "messier": "m",
    "mel": "melotte",
    **dict.fromkeys(("cr", "col", "coll"), "collinder"),
    "tr": "trumpler",
    **dict.fromkeys(("be", "berk"), "berkeley"),
    **dict.fromkeys(("ru", "rup"), "ruprecht"),
    "alf": "alpha",
    "persei": "per",
    "berenices": "ber",
    "tucanae": "tuc",
    "centauri": "cen",
}
#: An entry is a well-known cluster if their centres agree within so many degrees or pc, and their
#: parallaxes within so many mas or such a share.
_SAME_DEGREES, _SAME_PC, _SAME_MAS, _SAME_SHARE = 0.25, 3, 0.1, 0.2


def cluster_named(name: str, catalogue: Catalogue) -> tuple[Catalogue, int]:
    """Return a cluster's row, in this catalogue or in the bundled one of well-known clusters.

    Catalogues give some famous names to other groups on the same line of sight, so such an entry
    must lie at the published place and distance.
    """
    published = _well_known()
    known = _designations().get(_plain(str(name)))
    if known is None:
        return catalogue, _usable(row_named(name, catalogue), catalogue)
    place = f"{name} is at {_whereabouts(published, known)}"
    if not any(_rows_named(_plain(text), catalogue) for text in (published.names[known], name)):
        doubt = f"{place}, and the catalogue does not list it."
    else:
        row = _usable(row_named(name, catalogue), catalogue)
        if _agree(catalogue.extents, row, published.extents, known):
            return catalogue, row
        entry = f"{catalogue.names[row]} is at {_whereabouts(catalogue, row)}"
        doubt = f"{place}, but the catalogue's {entry}."
        if _plain(name) == _plain(catalogue.names[row]):
            warn(f"{doubt} The catalogue's is fitted, since that is its own name.")
            return catalogue, row
    if np.isnan(published.extents.motion[known]).any():
        raise InputError(f"{doubt} Download a field there, and choose it with {option('near')}.")
    warn(f"{doubt} It is sought at its published place, distance and motion.")
    return published, known


def row_named(name: str, catalogue: Catalogue) -> int:
    """Return the catalogue's row for a name, or for the designation that a common name has."""
    if not isinstance(name, str) or not _plain(name):
        raise InputError(f"A cluster's name must be text, such as 'NGC 2516', not {name!r}.")
    wanted = _plain(name)
    known = _designations().get(wanted)
    rows = [] if known is None else _rows_named(_plain(_well_known().names[known]), catalogue)
    rows = rows or _rows_named(wanted, catalogue)
    if len(rows) == 1:
        return rows[0]
    if rows:
        each = listed(
            (f"{catalogue.names[row]} at {_whereabouts(catalogue, row)}" for row in rows), 10
        )
        is_repeated = len(set(catalogue.names[rows])) < len(rows)
        advice = (
            "Remove or rename all but one in the catalogue"
            if is_repeated
            else "Ask for one of those"
        )
        raise InputError(f"'{name}' is a name of {len(rows)} clusters: {each}. {advice}.")
    by_spelling = {_plain(text): str(text) for text in catalogue.names}
    # NGC 2451 is listed as NGC 2451A and NGC 2451B.
    close = [text for text in by_spelling if text.startswith(f"{wanted} ")]
    close = close or difflib.get_close_matches(wanted, by_spelling, cutoff=0.75)
    advice = (
        f"Check the name, or download a field and choose the group there with {option('near')}."
    )
    if close:
        advice = f"The nearest names are {listed([by_spelling[text] for text in close], 5)}."
    raise InputError(f"The catalogue has no cluster called '{name}'. {advice}")


def _rows_named(wanted: str, catalogue: Catalogue) -> list[int]:
    """An entry's own name goes before another entry's other names."""
    own = [row for row, text in enumerate(catalogue.names) if _plain(text) == wanted]
    others = enumerate(catalogue.other_names)
    return own or [row for row, text in others if wanted in map(_plain, text.split(","))]


def _usable(row: int, catalogue: Catalogue) -> int:
    extents = catalogue.extents
    for what, values in (("position", extents.center), ("proper motion", extents.motion)):
        if np.isnan(values[row]).any():
            raise InputError(
                f"The catalogue's row for {catalogue.names[row]} has no {what}. Fill that in, or "
                f"choose the group in your own field with {option('near')}."
            )
    return row


@cache
def _well_known() -> Catalogue:
    return known_clusters(Path(__file__).with_name("named_clusters.csv"))


@cache
def _designations() -> dict[str, int]:
    """Return the row of `_well_known` for each of its names."""
    names = zip(_well_known().names, _well_known().other_names, strict=True)
    return {
        _plain(n): row for row, (own, rest) in enumerate(names) for n in (own, *rest.split(","))
    }


def _agree(entries: Extents, row: int, published: Extents, known: int) -> bool:
    parallax = published.parallax[known]
    apart = separation(entries.center[row], published.center[known])
    is_far = apart > max(np.radians(_SAME_DEGREES), _SAME_PC * parallax / 1000)
    return not (
        is_far or abs(entries.parallax[row] - parallax) > max(_SAME_MAS, _SAME_SHARE * parallax)
    )


def _whereabouts(catalogue: Catalogue, row: int) -> str:
    ra, dec = np.degrees(lon_lat(catalogue.extents.center[row]))
    parallax = catalogue.extents.parallax[row]
    return f"RA {ra % 360:.2f}, Dec {dec:+.2f}" + (
        f" and {1000 / parallax:,.0f} pc" if parallax > 0 else ""
    )


@lru_cache(2**16)
def _plain(name: str) -> str:
    """Return one spelling for all: in small letters, with a space between words and numbers."""
    text = name.lower().translate(str.maketrans(_GREEK))
    words = [word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", text)]
    words = [_SHORT_FORMS.get(word, word) for word in words if word != "cluster"]
    return " ".join(words[1:] if words and words[0] in _FILLERS else words)
