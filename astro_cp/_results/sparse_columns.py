"""A group's values for each star, kept only for the stars near it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._base.units import KM_S
from astro_cp._results.base import ColumnMeanings, Status

COLUMNS: ColumnMeanings = {
    "probability": (None, "Posterior probability of membership"),
    "residual": (None, "Error-weighted proper motion across the group's direction"),
    "kinematic_parallax": (u.mas, "Parallax from the proper motion and the group's velocity"),
    "kinematic_parallax_error": (u.mas, "Standard error of the kinematic parallax"),
    "astrometric_radial_velocity": (KM_S, "The group's velocity along the line to the star"),
    "astrometric_radial_velocity_error": (KM_S, "Its standard error, with the dispersion"),
}


@dataclass(frozen=True, eq=False)
class SparseColumns(Mapping[str, np.ndarray]):
    """A group's columns, stored for the stars near it and filled out for the rest on demand."""

    #: Each input row's status if it is no member. All the groups of one catalogue share this.
    outside: np.ndarray
    rows: Indices
    stored: Mapping[str, Floats]

    def without(self, *names: str) -> "SparseColumns":
        """Return the columns with NaN throughout some of them."""
        blank = dict.fromkeys(names, np.full(len(self.rows), np.nan))
        return replace(self, stored={**self.stored, **blank})

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "status":
            status = self.outside.copy()
            status[self.rows[self.stored["probability"] > 0.5]] = Status.member
            return status
        if name not in COLUMNS:
            raise KeyError(name)
        column = np.where((self.outside == Status.rejected) & (name == "probability"), 0, np.nan)
        column[self.rows] = self.stored.get(name, np.nan)
        return column

    def __iter__(self) -> Iterator[str]:
        return iter(("status", *COLUMNS))

    def __len__(self) -> int:
        return 1 + len(COLUMNS)


def subgroup_columns(
    parts: Sequence[Mapping[str, np.ndarray]],
) -> tuple[dict[str, np.ndarray], ColumnMeanings]:
    """Return the parts' values as plain columns. A star has all but its probability in one part."""
    members = np.array([part["status"] == Status.member for part in parts])
    columns = {"subgroup": np.where(members.any(axis=0), members.argmax(axis=0), -1)}
    meanings: dict[str, tuple[Any, str]] = {
        "subgroup": (None, "Index of the star's subgroup, or -1")
    }
    for name, (unit, meaning) in COLUMNS.items():
        values = [part[name] for part in parts]
        named = {f"subgroup_{name}": np.select(list(members), values, np.nan)}
        if name == "probability":
            named = {f"subgroup_{index}_{name}": own for index, own in enumerate(values)}
        columns |= named
        meanings |= dict.fromkeys(named, (unit, f"{meaning}, for the subgroup"))
    return columns, meanings


def subgroup_from(
    columns: Mapping[str, np.ndarray], index: int, outside: np.ndarray
) -> SparseColumns:
    """Undo `subgroup_columns` for one part."""
    probability = columns[f"subgroup_{index}_probability"]
    rows = np.flatnonzero(probability > 0)
    own = columns["subgroup"][rows] == index
    stored = {
        name: probability[rows]
        if name == "probability"
        else np.where(own, columns[f"subgroup_{name}"][rows], np.nan)
        for name in COLUMNS
    }
    return SparseColumns(outside, rows, stored)
