"""Write the tables of a finished survey."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astro_cp._results.base import SHARED_COLUMNS, Status
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._results.groups import PAIR_COLUMNS, MovingGroups, member_of
from astro_cp._results.sparse_columns import COLUMNS
from astro_cp._search.preparation import Usable
from astro_cp._search.reporting import moving_group
from astro_cp._survey import columns
from astro_cp._survey.folder import MEMBERSHIP, SOLUTIONS, SUMMARY

_MEANINGS = {
    **SHARED_COLUMNS,
    **PAIR_COLUMNS,
    **columns.STAR_COLUMNS,
    "id": (None, "Identifier from the input, if it has any"),
}


def write_tables(
    found: list[FittedGroup],
    table: Any,
    origin: Mapping[str, Any],
    settings: Mapping[str, Any],
    folder: Path,
) -> dict[str, int]:
    """Write the groups, whose stars are rows of the table. Return each file's number of rows."""
    table = columns.with_one_id(table)
    table = table.select(["id", *(n for n in columns.STAR_COLUMNS if n in table.column_names)])
    table = table.set_column(table.column_names.index("file"), "file", table["file"].cast("string"))
    groups = []
    rows = [np.zeros(0, int)]
    for fitted in found:
        fitted = fitted.take(np.argsort(fitted.rows))
        rows.append(fitted.rows)
        stars = columns.stars_of(table.take(rows[-1]), origin)
        each = np.arange(len(rows[-1]))
        own = Usable(stars, np.full(len(stars), Status.rejected, np.int8), each)
        groups.append(moving_group(own, replace(fitted, rows=each), settings))
    values = {name: np.concatenate([[], *(g._columns[name] for g in groups)]) for name in COLUMNS}
    listed = table.take(np.concatenate(rows))
    first = {
        "group": np.repeat(np.arange(len(groups)), [len(own) for own in rows[1:]]),
        "id": listed["id"],
        "member": values["probability"] > 0.5,
    }
    membership = pa.table(first | values | {name: listed[name] for name in listed.column_names})
    membership = membership.append_column("member_of", [member_of(first)])
    summary = MovingGroups._assemble(columns.stars_of(table[:0], origin), groups, settings).summary
    solutions = pa.array([json.dumps(group._metadata()) for group in groups], pa.large_string())
    tables = {
        SUMMARY: columns.from_astropy(summary),
        MEMBERSHIP: columns.described(membership, _MEANINGS),
        SOLUTIONS: pa.table({"solution": solutions}),
    }
    for name, content in tables.items():
        columns.write(content, folder / name)
    return {name: len(content) for name, content in tables.items()}
