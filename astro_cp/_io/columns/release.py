"""Tell which Gaia release a table's astrometry is from, and whether it has been corrected."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import Floats
from astro_cp._io.columns import cells
from astro_cp._io.columns.names import key
from astro_cp._stars.stars import RELEASE_KEY, ZERO_POINT_COLUMN

#: EDR3 has the astrometry of DR3. DR4's epoch is from a draft, and only ever gives it a name.
_EPOCHS = {2015.0: "gaiadr1", 2015.5: "gaiadr2", 2016.0: "gaiadr3", 2017.5: "gaiadr4"}
_EPOCH_COLUMNS, _NAME_COLUMNS = ("refepoch", "epoch"), ("designation",)
_NAMED = re.compile(r"(?i)gaia[ _]?e?dr(\d)|^e?dr(\d)_?(?:name|source)|I[/_]345[/_]gaia(2)")
#: Columns that only one release has.
_OWN_COLUMNS = {
    "astrometricpseudocolour": "gaiadr2",
    "dr2radialvelocity": "gaiadr3",
    "rvdr2": "gaiadr3",
}
_ROWS_COMPARED = 500


def telling_columns(columns: Iterable[str]) -> list[str]:
    """Return the columns whose cells `release_of` and `zero_point_of` look at."""
    wanted = (*_EPOCH_COLUMNS, *_NAME_COLUMNS, key(ZERO_POINT_COLUMN))
    return [column for column in columns if key(column) in wanted]


def release_of(table: Any, columns: Sequence[str], position: str, ids: Sequence[str]) -> str | None:
    """Return a name such as ``"gaiadr3"``, or None if the best evidence is absent or divided.

    An epoch belongs to the astrometry itself, whereas a cross-match can bring names from anywhere.
    """
    sample = table[:: 1 + len(table) // _ROWS_COMPARED]
    named = [c for c in table.colnames if key(c) in _NAME_COLUMNS or c in ids]
    described = str(getattr(table[position].info, "description", None))
    evidence = (
        {table.meta[RELEASE_KEY]} if RELEASE_KEY in table.meta else set(),
        _of_epochs(_epochs(sample)),
        _of_epochs(re.findall(r"(?i)\bep(?:och)? ?=? ?J?(20\d\d\.\d)\b", described)),
        _of_names(str(table.meta.get(name)) for name in ("name", "ID", "EXTNAME")),
        _of_names(t for c in named if cells.is_text(table[c]) for t in cells.cell_texts(sample[c])),
        {_OWN_COLUMNS[key(column)] for column in columns if key(column) in _OWN_COLUMNS},
        _of_names(columns),
    )
    best: set[str] = next(filter(None, evidence), set())
    return best.pop() if len(best) == 1 and "unknown" not in best else None


def zero_point_of(table: Any) -> Floats | None:
    """Return what `correct_gaia` took from each parallax, if the table has been through it."""
    if ZERO_POINT_COLUMN not in table.colnames:
        return None
    return cells.numbers(table[ZERO_POINT_COLUMN], ZERO_POINT_COLUMN)[0]


def _epochs(table: Any) -> Iterable[float]:
    for column in (c for c in table.colnames if key(c) in _EPOCH_COLUMNS):
        with suppress(InputError):
            yield from np.unique(cells.numbers(table[column], column)[0])


def _of_epochs(epochs: Iterable[Any]) -> set[str]:
    """An earlier epoch is another survey's, or one that positions were moved to."""
    years = [year for year in map(float, epochs) if year in _EPOCHS or 2016 < year < 2025]
    return {_EPOCHS.get(year, "unknown") for year in years}


def _of_names(texts: Iterable[str]) -> set[str]:
    return {f"gaiadr{match[match.lastindex or 0]}" for match in map(_NAMED.search, texts) if match}
