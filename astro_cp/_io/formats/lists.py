"""Columns whose cells are lists."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np


def column_of_lists(cells: Iterable[Any]) -> np.ndarray:
    """Return one array if all cells are numbers of one shape, and otherwise their text.

    The first can be a covariance. The second is of no use to a fit, but any format can keep it.
    """
    plain = [_plain(cell) for cell in cells]
    with suppress(ValueError):
        if (array := np.array(plain)).dtype.kind in "iufb" and array.size:
            return array
    return np.array(["" if cell is None else str(cell) for cell in plain])


def _plain(cell: Any) -> Any:
    if isinstance(cell, np.ndarray):
        cell = cell.tolist()
    return [_plain(item) for item in cell] if isinstance(cell, list | tuple) else cell
