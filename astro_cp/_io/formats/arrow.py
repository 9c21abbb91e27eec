"""Tables in Arrow's form: Parquet's, polars' and any other that has Arrow's interface."""

from typing import Any

import numpy as np
from astropy.table import Column, MaskedColumn, Table

from astro_cp._base.optional import library
from astro_cp._io.formats.lists import column_of_lists


def from_arrow(source: Any, first_row: int = 0) -> Any:
    """Return the table of anything with ``__arrow_c_stream__``, which may be part of a file.

    Astropy's own conversion would turn integers with gaps into floats, and so damage identifiers.
    """
    arrow = library("pyarrow", "parquet", "Reading an Arrow or polars table")
    stored = arrow.table(source)
    table = Table()
    # Pandas stores an index that counts upwards as its three numbers alone.
    for index in (stored.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["name"] and index["name"] not in stored.column_names:
            table[index["name"]] = index["start"] + index["step"] * (
                first_row + np.arange(len(stored))
            )
    for field, values in zip(stored.schema, stored.columns, strict=True):
        name = field.name
        while name in table.colnames:
            name += "'"
        unit = (field.metadata or {}).get(b"unit", b"").decode() or None
        array = _array(values, arrow)
        if values.null_count and array.ndim == 1:
            column = MaskedColumn(array, mask=values.is_null().to_numpy(), unit=unit, copy=False)
        else:
            column = Column(array, unit=unit, copy=False)
        table.add_column(column, name=name, copy=False)
    return table


def _array(values: Any, arrow: Any) -> np.ndarray:
    kinds = arrow.types
    if kinds.is_dictionary(values.type):
        values = arrow.chunked_array([arrow.array(values.to_pylist())])
    if kinds.is_decimal(values.type) and values.type.scale == 0:
        values = values.cast(arrow.string())  # Databases keep long identifiers so.
    elif kinds.is_decimal(values.type) or kinds.is_null(values.type):
        values = values.cast(arrow.float64())
    if kinds.is_floating(values.type):
        return values.to_numpy()
    if kinds.is_integer(values.type):
        return values.fill_null(0).to_numpy()
    if kinds.is_boolean(values.type):
        return values.fill_null(False).to_numpy()
    if kinds.is_nested(values.type):
        return column_of_lists(values.to_pylist())
    cells = values.to_numpy()
    cells = np.where(values.is_null().to_numpy(), "", cells.astype(object))
    return cells.astype("S" if "binary" in str(values.type) else str)
