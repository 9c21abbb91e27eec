"""Choose one catalogue's coherent set among a table's columns."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np

from astro_cp._base.errors import InputError, warn
from astro_cp._base.geometry import Floats
from astro_cp._base.wording import listed
from astro_cp._io.columns import names
from astro_cp._io.columns.cells import is_text
from astro_cp._io.columns.labels import Label
from astro_cp._io.columns.measurements import ColumnReader, header_unit
from astro_cp._stars.astrometry import CORRELATIONS, PARAMETERS

# Positions of one star at two epochs agree to this, in degrees. Other values must match to
# two decimals.
_SAME_POSITION = 1 / 60
_SAME_VALUE = 0.0051
_ROWS_COMPARED = 500
#: A column with less than this share of the fullest one's stars cannot win by its precision.
_LEAST_SHARE = 0.5
#: Columns whose total weights are closer than this ratio are equally good.
_EQUALLY_GOOD = 0.9


@dataclass
class _Candidate:
    label: Label
    #: NaN where a star has no value, or no error in a column that has errors.
    values: Floats
    typical_error: float | None

    @property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())

    @property
    def weight(self) -> float:
        return self.count / max(self.typical_error or 1, 1e-9) ** 2

    @property
    def differs_by_star(self) -> bool:
        values = self.values[np.isfinite(self.values)][:_ROWS_COMPARED]
        return len(np.unique(values)) > max(1, len(values) / 10)

    def agrees_with(self, other: "_Candidate") -> bool:
        gap = np.abs(self.values - other.values)
        gap = gap[np.isfinite(gap)]
        if self.label.field in ("ra", "dec"):
            return bool(len(gap) and np.median(np.minimum(gap, abs(360 - gap))) < _SAME_POSITION)
        return bool(len(gap) and gap.max() <= _SAME_VALUE)


class Recogniser:
    """Completes the user's ``columns``. The proper motions go first, and the rest follow them."""

    def __init__(
        self, reader: ColumnReader, labels: Sequence[Label], given: Mapping[str, Any], system: str
    ) -> None:
        self._reader = reader
        self._given = given
        self._labels = [
            x for x in labels if x.system in (system, None) or x.column in given.values()
        ]
        self.chosen: dict[str, Label] = {}
        self._undecided: list[list[_Candidate]] = []
        self._passed_over: list[str] = []

    def lacking(self) -> list[str]:
        """Return the positions, proper motions and errors that no column's name stands for."""
        lacking = [field for field in names.ON_SKY if not self._of(field)]
        for field in ("pmra", "pmdec", "parallax", "radial_velocity"):
            # Cells of text may hold their own errors.
            values = [self._reader.table[label.column] for label in self._of(field)]
            if not self._of(f"{field}_error") and not any(map(is_text, values)):
                lacking += [f"{field}_error"] if values or field in names.ON_SKY else []
        return lacking

    def recognise(self, all_columns: Sequence[str]) -> dict[str, str]:
        """Return the column of every measurement that the table has."""
        for field in (*names.ON_SKY, "parallax", "radial_velocity", "distance"):
            if self._is_sought(field) and (candidates := self._candidates(field)):
                self.chosen[field] = self._best(candidates)
        self._report()
        found = {field: label.column for field, label in self.chosen.items()}
        errors = {f"{field}_error": self._error_of(label) for field, label in self.chosen.items()}
        if "parallax" not in found and "distance" not in found:
            # A covariance can come without the parallaxes themselves.
            errors["parallax_error"] = next((c for c in all_columns if c == "parallax_error"), None)
        merged = found | errors | self._correlations() | dict(self._given)
        return {field: column for field, column in merged.items() if column is not None}

    def _is_sought(self, field: str) -> bool:
        if field in self._given:
            return self._given[field] is not None
        if field == "distance":
            parallax = self.chosen.get("parallax")
            may_stand_in = "parallax" not in self._given and bool(self._of(field))
            return may_stand_in and not (parallax and self._measured([parallax]))
        return not (field == "parallax" and self._given.get("distance"))

    def _of(self, field: str) -> list[Label]:
        return [label for label in self._labels if label.field == field]

    def _candidates(self, field: str) -> list[Label]:
        labels = self._of(field)
        if field in self._given:
            return [label for label in labels if label.column == self._given[field]]
        # "d" is a distance only with a unit of length.
        labels = [x for x in labels if x.base != "d" or self._in_parsecs(x.column)]
        labels = [label for label in labels if not label.is_weak] or labels
        if field == "pmra":
            if pmdec := [x for x in self._of("pmdec") if x.column == self._given.get("pmdec")]:
                return _top(labels, lambda label: _kinship(label, pmdec[0]))
            tags = {(label.tag, label.join_mark) for label in self._of("pmdec")}
            return [label for label in labels if (label.tag, label.join_mark) in tags] or labels
        motion = self.chosen["pmra"]
        if field in ("pmdec", "dec"):
            first = motion if field == "pmdec" else self.chosen["ra"]
            return _top(labels, lambda label: _as_second_component(label, first))[:1]
        if field == "ra":
            return _top(labels, lambda label: (_kinship(label, motion), label.column[0] != "_"))
        if len(labels) > 1:
            labels = [candidate.label for candidate in self._measured(labels)] or labels
        labels = _top(labels, lambda label: self._error_of(label) is not None)
        # Radial velocities are often another survey's, so only the catalogue's own have a claim.
        least = (True, True) if field == "radial_velocity" else (False, False)
        return _top(
            labels, lambda x: _kinship(x, motion) if _kinship(x, motion)[:2] >= least else ()
        )

    def _in_parsecs(self, column: str) -> bool:
        unit = getattr(self._reader.table[column], "unit", None) or header_unit("distance", column)
        return unit in (u.pc, u.kpc)

    def _measured(self, labels: Sequence[Label]) -> list[_Candidate]:
        """Read the columns that hold any values."""
        candidates = []
        for label in labels:
            reader = self._reader
            error = self._error_of(label)
            if label.field == "ra":
                step = max(1, len(reader.table) // _ROWS_COMPARED)
                reader = replace(reader, table=reader.table[::step])
                error = None
            with suppress(InputError):
                column = reader.read(label.field, label.column)
                errors = column.inline_errors
                if error is not None:
                    errors = reader.read(f"{label.field}_error", error, column.unit).values
                typical = None
                if errors is not None and (errors > 0).any():
                    typical = float(np.median(errors[errors > 0]))
                    column.values[~(errors > 0)] = np.nan
                candidates.append(_Candidate(label, column.values, typical))
        return [candidate for candidate in candidates if candidate.count]

    def _best(self, labels: Sequence[Label]) -> Label:
        """Return the column with errors whose stars weigh most, and note any real rival."""
        if len(labels) == 1 or not (everyone := self._measured(labels)):
            return labels[0]
        # A group's mean beside each of its stars can look very precise.
        everyone = _top(everyone, lambda candidate: candidate.differs_by_star)
        running = _top(everyone, lambda candidate: candidate.typical_error is not None)
        fullest = max(candidate.count for candidate in running)
        running = [c for c in running if c.count >= _LEAST_SHARE * fullest]
        heaviest = max(candidate.weight for candidate in running)
        running = [c for c in running if c.weight >= _EQUALLY_GOOD * heaviest]
        running = _top(running, lambda c: not (c.label.tag or c.label.join_mark))
        best = max(running, key=lambda candidate: (candidate.weight, -candidate.label.rank))
        rivals = [c for c in everyone if c is not best and not c.agrees_with(best)]
        if tied := [c for c in rivals if best.label.field == "ra" or any(c is r for r in running)]:
            self._undecided.append([best, *tied])
        elif rivals:
            others = listed(repr(candidate.label.column) for candidate in rivals)
            self._passed_over.append(f"'{best.label.column}' over {others}")
        return best.label

    def _report(self) -> None:
        if self._undecided:
            choices = "; ".join(
                f"{listed((repr(c.label.column) for c in tied), 20)} could each be "
                f"{tied[0].label.field}"
                for tied in self._undecided
            )
            first = {tied[0].label.field: tied[0].label.column for tied in self._undecided}
            raise InputError(
                f"The columns {choices}. They differ, and none is more complete or precise. "
                f"Choose, as in columns={first}: each brings its fellows."
            )
        if self._passed_over:
            warn(
                "The table has columns of several catalogues. By their completeness and precision, "
                f"took {'; '.join(self._passed_over)}. Choose others with columns=."
            )
        motion = self.chosen["pmra"]
        if "pmra" not in self._given and motion.stem.lower() in names.COSINE_UNCLEAR:
            warn(
                f"The column '{motion.column}' is taken to include cos(latitude), as in "
                f"catalogues. If it does, confirm with columns={{'pmra': '{motion.column}'}}; "
                "if not, multiply it first."
            )

    def _owner(self, attached: Label, field: str) -> Label | None:
        """Return the column of values that an error or a correlation belongs to."""

        def claim(value: Label) -> tuple[Any, ...]:
            same_survey = value.tag == attached.tag
            spelling = value.stem in attached.column, value.base == attached.base
            marks = value.join_mark == attached.join_mark and bool(value.join_mark)
            return same_survey, marks, *spelling, _nearness(value, attached)

        values = [
            value
            for value in self._of(field)
            if attached.tag in ("", value.tag) and attached.join_mark in ("", value.join_mark)
        ]
        return max(values, key=claim, default=None)

    def _error_of(self, value: Label) -> str | None:
        field = f"{value.field}_error"
        if field in self._given and value.field in self._given:
            return self._given[field]
        own = [error for error in self._of(field) if self._owner(error, value.field) is value]
        if own:
            return max(
                own, key=lambda e: (e.base == value.base, value.stem in e.column, -e.rank)
            ).column
        following = self._reader.table.colnames[value.place + 1 :][:1]
        return next(
            (c for c in following if c.lower().rstrip("'") in names.ERROR_OF_PREVIOUS), None
        )

    def _correlations(self) -> dict[str, str]:
        found: dict[str, str] = {}
        motion = self.chosen["pmra"]
        for pair, field in CORRELATIONS.items():
            values = [self.chosen.get(PARAMETERS[axis], motion) for axis in pair]
            if "distance" in self.chosen and 2 in pair:
                continue
            for label in self._of(field):
                foreign = any(
                    value.tag not in ("", label.tag, motion.tag) and value.field not in self._given
                    for value in values
                )
                if self._owner(label, "pmra") is motion and not foreign:
                    found.setdefault(field, label.column)
        return found


def _top(items: Sequence[Any], merit: Callable[[Any], Any]) -> list[Any]:
    best = max(map(merit, items), default=None)
    return [item for item in items if merit(item) == best]


def _kinship(label: Label, other: Label) -> tuple[bool, bool, bool]:
    """Return how surely two columns are of one catalogue: by tag, then by style of name."""
    same_tag = (label.tag, label.join_mark) == (other.tag, other.join_mark)
    convention = names.convention_of(label.stem)
    same_style = convention is not None and convention == names.convention_of(other.stem)
    return same_tag, same_style, not (label.tag or label.join_mark)


def _nearness(before: Label, after: Label) -> tuple[bool, int]:
    """Rank columns by their places: a catalogue's stand together, and in their usual order."""
    return before.place < after.place, -abs(after.place - before.place)


def _as_second_component(label: Label, first: Label) -> tuple[Any, ...]:
    shared_ending = max(
        n
        for n in range(len(first.column) + 1)
        if label.column.endswith(first.column[len(first.column) - n :])
    )
    return _kinship(label, first), shared_ending, _nearness(first, label)
