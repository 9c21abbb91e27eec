"""Numbers from the columns that `Stars` keeps unread, such as photometry."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import Floats
from astro_cp._io.columns import cells, names
from astro_cp._io.columns.labels import Affixes, Headers, affixes_of
from astro_cp._io.columns.names import key
from astro_cp._stars.stars import Stars

#: Letter case tells Gaia's G from Sloan's g, so a name of up to this length must match in case.
_SHORT = 4


class Extra(NamedTuple):
    """A quantity beside the astrometry."""

    #: Its names, the preferred first. Spaces part them, unless a column has this very name.
    spellings: str
    #: Every real value lies strictly between these. Any other number is a filler for a gap.
    low: float = -np.inf
    high: float = np.inf


#: Gaia's names and VizieR's, and then those of tables made by hand.
G_MAGNITUDE = Extra("phot_g_mean_mag Gmag G_mag mag_G G", 0, 30)


def extra_columns(stars: Stars, wanted: Mapping[str, Extra]) -> dict[str, Any]:
    """Return those of the wanted quantities that a column holds, under any of their spellings."""
    columns = [] if stars._others is None else stars._others.colnames
    found = columns_holding(columns, wanted, affixes_of(stars.columns.get("pmra", "")))
    table = stars._others[list(dict.fromkeys(found.values()))] if found else {}
    return {name: table[column] for name, column in found.items()}


def extra_numbers(stars: Stars, wanted: Mapping[str, Extra]) -> dict[str, Floats]:
    """Return those `extra_columns` that hold numbers, with NaN for gaps and fillers."""
    found = {}
    for name, column in extra_columns(stars, wanted).items():
        with suppress(InputError):
            values = cells.numbers(column, name)[0]
            is_real = (wanted[name].low < values) & (values < wanted[name].high)
            found[name] = np.where(is_real, values, np.nan)
    return found


def columns_holding(
    columns: Sequence[str], wanted: Mapping[str, Extra], affixes: Affixes
) -> dict[str, str]:
    """Return the name of the column for each wanted quantity that has one.

    A column with the ``affixes`` of the proper motions is from their catalogue, and goes first.
    """
    headers = Headers(columns)
    found = {name: _column(headers, extra.spellings, affixes) for name, extra in wanted.items()}
    return {name: column for name, column in found.items() if column}


def _column(headers: Headers, spellings: str, affixes: Affixes) -> str | None:
    if spellings in headers.all:
        return spellings
    for before, after in (affixes, ("", ""), *names.GAIA_AFFIXES):
        for name in spellings.split():
            for column in headers.matching([before + name + after]):
                if len(key(name)) > _SHORT or name in column:
                    return column
    return None
