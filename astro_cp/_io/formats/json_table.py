"""The cells of a table in JSON: as records, as columns, or as names with rows of data."""

import json
import re
from pathlib import Path
from typing import Any

from astro_cp._base.errors import InputError
from astro_cp._io.columns.labels import is_known

#: How JSON starts. A header such as "[Fe/H],ra" does not.
START = re.compile(rb'\s*(?:\[\s*[{\[\]]|\{\s*["}])')


def json_rows(content: str, file: Path) -> list[list[str]]:
    """Return the names, any units, and the rows."""
    try:
        value = json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        value = [json.loads(line) for line in content.split("\n") if line.strip()]
    if (rows := _rows(value)) is None:
        raise InputError(
            f"'{file}' is JSON, but not a table. Save a list with one object for each star, or "
            "an object with one list for each column."
        )
    return [["" if cell is None else str(cell) for cell in row] for row in rows]


def _rows(value: Any) -> list[list[Any]] | None:
    if _all(value, dict):
        names = list(dict.fromkeys(name for record in value for name in record))
        return [names, *([record.get(name) for name in names] for record in value)]
    if _all(value, list):
        return value
    if not isinstance(value, dict) or not value:
        return None
    # The Gaia archive and other TAP services describe the columns, and pandas may list them.
    fields: Any = value.get("metadata") or value.get("columns")
    if _all(value.get("data"), list) and _all(fields, dict):
        units = [field.get("unit") for field in fields]
        return [[field.get("name") for field in fields], units, *value["data"]]
    if _all(value.get("data"), list) and _all(fields, str):
        return _with_index(fields, value["data"], value.get("index"))
    parts = list(value.values())
    if _all(parts, dict):
        outer = list(value)
        inner = list(dict.fromkeys(name for part in parts for name in part))
        by_outer = [[part.get(name) for name in inner] for part in parts]
        # Pandas writes columns of stars, or on request stars of columns.
        if any(map(is_known, inner)):
            return _with_index(inner, by_outer, outer)
        return _with_index(outer, list(map(list, zip(*by_outer, strict=True))), inner)
    if tables := [part for part in parts if part and _all(part, dict)]:
        return _rows(max(tables, key=len))
    if _all(parts, list) and len(set(map(len, parts))) == 1:
        return [list(value), *map(list, zip(*parts, strict=True))]
    return None


def _with_index(names: Any, rows: list[list[Any]], index: Any) -> list[list[Any]]:
    if index is None:
        return [names, *rows]
    return [["index", *names], *([label, *row] for label, row in zip(index, rows, strict=True))]


def _all(items: Any, kind: type) -> bool:
    return isinstance(items, list) and all(isinstance(item, kind) for item in items)
