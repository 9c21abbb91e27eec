"""Tables that the user holds in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import MaskedColumn, Table

from astro_cp._base.errors import InputError
from astro_cp._io.limits import check_rows


def own_table(source: Any) -> Any:
    """Return a table that shares the data but whose set of columns is free to change."""
    if all(hasattr(source, name) for name in ("iloc", "columns", "isna")):
        source = _from_dataframe(source)
    elif isinstance(source, Mapping) or (isinstance(source, np.ndarray) and source.dtype.names):
        try:
            source = Table(source)
        except (TypeError, ValueError) as error:
            raise InputError(f"The columns do not form a table: {error}") from None
    if not isinstance(source, Table):
        raise InputError(
            "The stars must be a Stars, a SkyCoord with proper motions, a Table, a DataFrame or a "
            f"path, not {type(source).__name__}."
        )
    if len(source) == 0:
        raise InputError("The table has no rows, so no stars: check the query or the selection.")
    check_rows(len(source), "The table")
    return source.copy(copy_data=False)


def _from_dataframe(frame: Any) -> Any:
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    if frame.columns.has_duplicates:
        raise InputError("The DataFrame has repeated column names: rename or drop them.")
    table = Table()
    for name, series in frame.items():
        missing = series.isna().to_numpy()
        # Pandas' nullable integers would pass through floats, and lose digits, by default.
        dtype = getattr(series.dtype, "numpy_dtype", series.dtype)
        if getattr(dtype, "kind", "O") in "iufb":
            values = (
                series.to_numpy(dtype=dtype, na_value=0)
                if missing.any()
                else series.to_numpy(dtype)
            )
        elif len(series) and isinstance(series.iloc[0], np.ndarray):
            values = np.stack(series.to_list())
            missing = np.False_
        else:
            values = series.to_numpy(dtype=object).astype(str)
        table[str(name)] = MaskedColumn(values, mask=missing) if missing.any() else values
    return table
