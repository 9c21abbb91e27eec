"""Choose, or build, the column that names the stars."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from astro_cp._io.columns import cells, names
from astro_cp._io.columns.labels import Label
from astro_cp._stars.identity import is_rounded

_TYCHO_PART = re.compile(r"(?i)TYC(?:ID)?_?[123]")
_ROWS_COMPARED = 500


def tycho_parts(columns: Iterable[str]) -> list[str]:
    """Return the three columns of a Tycho identifier, if there are such."""
    parts = sorted(filter(_TYCHO_PART.fullmatch, columns), key=lambda name: name[-1])
    return parts if [name[-1] for name in parts] == ["1", "2", "3"] else []


def identifier_columns(table: Any, labels: Sequence[Label], motion: Label) -> list[str]:
    """Return the first column, or Tycho's three, that is exact and tells most stars apart."""
    found = [x for x in labels if x.field == "source_id" and table[x.column].ndim == 1]
    found = [x for x in found if x.tag in ("", motion.tag) or x.base == "sourceid"]
    found.sort(key=lambda x: (x.tag != motion.tag, x.join_mark != motion.join_mark, x.rank))
    choices = [[label.column] for label in found]
    if parts := tycho_parts(table.colnames):
        # Tycho's tables have a HIP number too, for one star in twenty.
        before = [label.base in ("hip", "tyc", "ucac5", "ucac4", "2mass") for label in found]
        choices.insert([*before, True].index(True), parts)
    sample = table[:_ROWS_COMPARED]
    exact = [columns for columns in choices if not _lost_digits(sample, columns[0])]
    for columns in exact + choices:
        if len(set(cells.cell_texts(identifiers(sample, columns)))) > len(sample) / 2:
            return columns
    return next(iter(exact + choices), [])


def identifiers(table: Any, columns: Sequence[str]) -> Any:
    """Return the one column, or Tycho's three joined as in "TYC 1269-1246-1"."""
    if len(columns) == 1:
        return table[columns[0]]
    parts = np.array([cells.numbers(table[name], name)[0] for name in columns])
    joined = ["TYC {}-{}-{}".format(*row) for row in np.nan_to_num(parts).astype(int).T.tolist()]
    return np.where(np.isnan(parts).any(axis=0), "", joined)


def _lost_digits(sample: Any, column: str) -> bool:
    """Return whether numbers have been through floating point, even if they are whole again."""
    if is_rounded(np.ma.filled(np.ma.array(sample[column]), 0)).any():
        return True
    designation = next((c for c in sample.colnames if names.key(c) == "designation"), column)
    for number, name in zip(
        *(cells.cell_texts(sample[c]) for c in (column, designation)), strict=True
    ):
        digits = name.rpartition(" ")[2]
        if re.fullmatch(r"[\d.,]+[eE]\+?1\d", number):
            return True
        if number != digits and len(number) == len(digits) > 15 and number[:14] == digits[:14]:
            return True
    return False
