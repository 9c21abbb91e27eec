"""Numbers from the columns that `Stars` keeps unread, such as photometry."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import Floats
from astro_cp._io.columns import cells
from astro_cp._io.columns.labels import Headers
from astro_cp._io.columns.names import key
from astro_cp._stars.stars import Stars

#: Gaia's names and VizieR's, and then those of tables made by hand.
G_MAGNITUDE = "phot_g_mean_mag Gmag G_mag mag_G G"
_SHORT = 4


def extra_columns(stars: Stars, wanted: Mapping[str, str]) -> dict[str, Any]:
    """Return those of the wanted quantities that a column holds, under any of their spellings."""
    columns = [] if stars._others is None else stars._others.colnames
    found = columns_holding(columns, wanted)
    table = stars._others[list(dict.fromkeys(found.values()))] if found else {}
    return {name: table[column] for name, column in found.items()}


def columns_holding(columns: list[str], wanted: Mapping[str, str]) -> dict[str, str]:
    """Return the name of the column for each wanted quantity that has one."""
    found = {
        name: spellings if spellings in columns else _column(columns, spellings.split())
        for name, spellings in wanted.items()
    }
    return {name: column for name, column in found.items() if column}


def extra_numbers(stars: Stars, wanted: Mapping[str, str]) -> dict[str, Floats]:
    """Return those `extra_columns` that hold numbers."""
    values = {}
    for name, column in extra_columns(stars, wanted).items():
        with suppress(InputError):
            values[name] = cells.numbers(column, name)[0]
    return {name: numbers for name, numbers in values.items() if np.isfinite(numbers).any()}


def _column(columns: list[str], spellings: list[str]) -> str | None:
    """Letter case tells Gaia's G from Sloan's g, so a short name must match exactly."""
    long = [name for name in spellings if len(key(name)) > _SHORT]
    exact = [name for name in spellings if name in columns]
    tagged = [c for c in columns if any(key(c).endswith(key(name)) for name in long)]
    tagged = [c for c in tagged if key(c).startswith("gaia")]
    return next(iter([*exact, *Headers(columns).matching(long), *tagged]), None)
