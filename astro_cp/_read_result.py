"""Rebuild a result from its file."""

import os
from typing import Any

import numpy as np

from astro_cp._astrometry import UNITS, Astrometry
from astro_cp._convergence.result import ConvergentPointResult
from astro_cp._errors import InputError
from astro_cp._frames import frame_from_dict
from astro_cp._result.base import STATUS_NAMES
from astro_cp._result.files import read_stored
from astro_cp._stars import Stars, column_name
from astro_cp._units import filled_floats
from astro_cp._wording import one_line

_TYPES = {kind._KIND: kind for kind in (ConvergentPointResult,)}


def read_result(path: str | os.PathLike[str]) -> Any:
    """Read a result that was saved with its ``write`` method.

    Parameters
    ----------
    path : str or path
        An ECSV or FITS file from this or any earlier release.

    Returns
    -------
    ConvergentPointResult
        With every attribute as it was.

    Examples
    --------
    >>> import astro_cp
    >>> astro_cp.reproduce_hyades().result.write("hyades.ecsv")
    >>> astro_cp.read_result("hyades.ecsv").dof
    215
    """
    table, meta = read_stored(path)
    try:
        return _rebuild(table, meta)
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else one_line(error)
        raise InputError(
            f"'{path}' was cut short or edited after it was written: {cause}. Write it again, or "
            "read what is left with Table.read."
        ) from error


def _rebuild(table: Any, meta: dict[str, Any]) -> Any:
    kind = _TYPES[meta["kind"]]
    status = (np.asarray(table["status"])[:, None] == STATUS_NAMES).nonzero()[1].astype(np.int8)
    counts = np.bincount(status, minlength=len(STATUS_NAMES)).tolist()
    if len(status) != len(table) or counts != [meta["counts"][name] for name in STATUS_NAMES]:
        raise ValueError(f"its {len(table):,} rows are not those that its metadata counts")
    columns = {"status": status} | {name: _native(table[name]) for name in kind._COLUMNS}
    solution = {name: np.array(value, float)[()] for name, value in meta["solution"].items()}
    return kind._assemble(
        _stars(table, meta),
        columns,
        solution,
        meta["settings"],
        dict(zip(meta["flags"], meta["warnings"], strict=True)),
        meta["package_version"],
    )


def _stars(table: Any, meta: dict[str, Any]) -> Stars:
    frame, carried = frame_from_dict(meta["frame"]), meta["input_columns"]
    fields = {
        field: _native(table[column_name(field, frame)])
        for field in UNITS
        if field in meta["fields"]
    }
    ids = table["id"]
    if ids.dtype.kind == "U":
        ids = np.array(np.ma.filled(ids, ""))
    else:
        missing = np.ma.getmaskarray(ids)
        ids = np.array(ids, np.int64)
        ids = np.ma.array(ids, mask=missing) if missing.any() else ids
    others = table[carried] if carried else None
    reading = {field: (column, unit) for field, column, unit in meta["read_from"]}
    return Stars._assemble(Astrometry(fields), frame, ids, others, reading)


def _native(column: Any) -> np.ndarray:
    if column.dtype.kind == "f":
        return filled_floats(column)
    return np.array(column, column.dtype.newbyteorder("="))
