"""Decide which column holds which quantity."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from astro_cp._base.errors import InputError, warn
from astro_cp._base.wording import listed
from astro_cp._io.columns import names
from astro_cp._io.columns.cells import cell_texts
from astro_cp._io.columns.measurements import ColumnReader
from astro_cp._io.columns.unit_names import split_header
from astro_cp._stars.astrometry import CORRELATIONS, PARAMETERS

REQUIRED = ("pmra", "pmdec", "ra", "dec")
VALUES = (*PARAMETERS, "radial_velocity")
# Positions of one star at two epochs agree to this, in degrees. Other values must match to
# two decimals.
_SAME_POSITION = 1 / 60
_SAME_VALUE = 0.0051
_ROWS_COMPARED = 500


class Headers:
    """The column names of a table, searchable by `names.key`."""

    def __init__(self, columns: Iterable[str]) -> None:
        self.all = list(columns)
        self._by_key = defaultdict(list)
        # VizieR's computed columns, which start with an underscore, come last.
        for column in sorted(self.all, key=lambda name: name.startswith("_")):
            self._by_key[names.key(split_header(column)[0])].append(column)

    def matching(self, wanted: Iterable[str]) -> list[str]:
        """Return the columns with any of these names, in the order of the names."""
        found: list[str] = []
        for name in wanted:
            found += sorted(self._by_key.get(names.key(name), ()), key=lambda c: c != name)
        return list(dict.fromkeys(found))

    def first(self, wanted: Iterable[str]) -> str | None:
        """Return the first of `matching`, if any."""
        return next(iter(self.matching(wanted)), None)


def choose_system(headers: Headers, given: Mapping[str, Any], frame: Any) -> str:
    """Return which set of names to look for: "equatorial", "galactic" or "any"."""

    def score(system: str) -> int:
        total = 0
        for field in REQUIRED:
            pool = Headers([given[field]]) if given.get(field) else headers
            total += bool(pool.matching(names.value_names(field, system)))
        return total

    if frame is None:
        return max(("equatorial", "galactic", "any"), key=score)
    own = {"icrs": "equatorial", "fk5": "equatorial", "galactic": "galactic"}.get(frame.name, "any")
    return max((own, "any"), key=score)


class Recogniser:
    """Completes the user's ``columns`` from the table's names."""

    def __init__(self, reader: ColumnReader, given: Mapping[str, Any], system: str) -> None:
        self._reader, self._system = reader, system
        self._headers = Headers(reader.table.colnames)
        self._found = dict(given)
        self._affixes = ("", "")
        self._convention: str | None = None

    def recognise(self) -> dict[str, str]:
        """Return the column of every quantity that the table has."""
        found = self._found
        named_by_user = "pmra" in found
        self._find_value("pmra")
        self._affixes = self._affixes_of("pmra")
        self._convention = names.convention_of("pmra", found["pmra"])
        if not named_by_user and split_header(found["pmra"])[0].lower() in names.COSINE_UNCLEAR:
            warn(
                f"The column '{found['pmra']}' is taken to include cos(latitude), as in "
                f"catalogues. If it does, confirm with columns={{'pmra': '{found['pmra']}'}}; "
                "if not, multiply it first."
            )
        for field in (*REQUIRED[1:], "parallax", "radial_velocity"):
            self._find_value(field)
        for field in VALUES:
            if found.get(field) and f"{field}_error" not in found:
                found[f"{field}_error"] = self._error_of(field)
        if not found["parallax"] and "parallax_error" not in found:
            # A covariance can come without the parallaxes themselves.
            found["parallax_error"] = self._headers.first(["parallax_error"])
        self._find_correlations()
        if "source_id" not in found:
            found["source_id"] = self._identifier()
        return {field: column for field, column in found.items() if column is not None}

    def _identifier(self) -> str | None:
        """Return the first column named like an identifier that is not a flag or mostly blank."""
        wanted = names.value_names("source_id", self._system)
        matches = self._headers.matching(self._affixed(wanted) + wanted)
        for name in matches:
            sample = self._reader.table[name][:_ROWS_COMPARED]
            if sample.ndim == 1 and len(set(cell_texts(sample))) > len(sample) / 2:
                return name
        return next((name for name in matches if self._reader.table[name].ndim == 1), None)

    def _affixed(self, wanted: Iterable[str]) -> list[str]:
        return [name.join(self._affixes) for name in wanted] if any(self._affixes) else []

    def _affixes_of(self, field: str) -> tuple[str, str]:
        """Return what surrounds the usual name in, say, "gaia_pmra_1": its fellows share it."""
        stem = split_header(self._found[field])[0]
        usual = sorted(names.value_names(field, self._system), key=len, reverse=True)
        if not Headers([stem]).matching(usual):
            for name in usual:
                if match := re.fullmatch(rf"(.*){re.escape(name)}(.*)", stem, re.IGNORECASE):
                    return match[1], match[2]
        return "", ""

    def _find_value(self, field: str) -> None:
        if field in self._found:
            return
        wanted = names.value_names(field, self._system)
        matches = self._headers.matching(self._affixed(wanted)) or self._headers.matching(wanted)
        matches = [column for column in matches if column not in self._found.values()]
        weak = (*names.WEAK, *names.COSINE_UNCLEAR, "")
        # Upper-case B is a magnitude wherever a lower-case b stands beside it.
        strong = [
            column
            for column in matches
            if split_header(column)[0].lower() not in weak and (column != "B" or "b" not in matches)
        ]
        matches = strong or matches
        if not matches and field in REQUIRED:
            matches = self._decorated(field, wanted)
        if not matches and field in REQUIRED:
            raise self._not_found(field)
        self._found[field] = self._settle(field, matches) if matches else None

    def _decorated(self, field: str, wanted: list[str]) -> list[str]:
        """Return columns such as "ra_1" or "gaia_pmra", for a table that has no plain one."""
        if field != "pmra":
            return self._headers.matching(n + s for n in wanted for s in names.JOIN_SUFFIXES)
        # The other columns will be looked for with the same prefix or suffix.
        pattern = r"(?i)(?:[a-z0-9]+_)?pmra(?:_[a-z0-9]+)?"
        found = [column for column in self._headers.all if re.fullmatch(pattern, column)]
        errors = self._headers.matching(e for n in ("pmra", *found) for e in names.error_names(n))
        return [
            column
            for column in found
            if column not in errors
            and re.search(r"(?i)gaia|dr\d|hip|_[12xy]$", column)
            and self._headers.matching([re.sub("(?i)pmra", "pmdec", column)])
        ]

    def _settle(self, field: str, matches: list[str]) -> str:
        """Choose among columns that could all be this quantity, or ask."""
        if len(matches) == 1:
            return matches[0]
        if field not in REQUIRED and self._convention is not None:
            fellows = [c for c in matches if names.convention_of(field, c) == self._convention]
            if len(fellows) == 1:
                return fellows[0]
        is_position = field in ("ra", "dec")
        table = self._reader.table
        step = max(1, len(table) // _ROWS_COMPARED) if is_position else 1
        sample = ColumnReader(table[matches][::step], self._reader.units, self._reader.equatorial)
        readings = {}
        for column in matches:
            with suppress(InputError):
                values = sample.read(field, column).values
                if np.isfinite(values).any():
                    readings[column] = values
        if not readings:
            return matches[0]
        best = max(readings, key=lambda column: np.isfinite(readings[column]).sum())
        for values in readings.values():
            gap = np.abs(values - readings[best])
            gap = gap[np.isfinite(gap)]
            if is_position:
                agree = len(gap) and np.median(np.minimum(gap, np.abs(360 - gap))) < _SAME_POSITION
            else:
                agree = len(gap) and gap.max() <= _SAME_VALUE
            if not agree:
                raise InputError(
                    f"The columns {listed(map(repr, readings))} could each be {field}, and they "
                    f"differ. Choose with columns={{'{field}': '{best}'}}."
                )
        return best

    def _rivals(self, field: str) -> list[str]:
        usual = self._headers.matching(names.value_names(field, self._system))
        return [column for column in usual if column != self._found[field]]

    def _error_of(self, field: str) -> str | None:
        stem = split_header(self._found[field])[0]
        usual = names.value_names(field, self._system)
        others = [e for name in usual for e in names.error_names(name)]
        others += names.ERROR_NAMES.get(field, "").split()
        own = names.error_names(stem)
        matches = self._headers.matching(own) or self._headers.matching(self._affixed(others))
        rivals = [split_header(column)[0] for column in self._rivals(field)]
        if not matches and not rivals:
            matches = self._headers.matching(others)
        theirs = {name for rival in rivals for name in names.error_names(rival)} - set(own)
        exact = [column for column in matches if split_header(column)[0] in own]
        matches = exact or [column for column in matches if split_header(column)[0] not in theirs]
        if matches:
            return self._settle(f"{field}_error", matches)
        following = self._headers.all[self._headers.all.index(self._found[field]) + 1 :][:1]
        bare = (c for c in following if c.lower().rstrip("'") in names.ERROR_OF_PREVIOUS)
        return next(bare, None)

    def _find_correlations(self) -> None:
        # Beside a second catalogue's proper motions, only names in the style of ours are ours.
        shared = bool(self._rivals("pmra"))
        for pair, field in CORRELATIONS.items():
            if field not in self._found:
                wanted = names.correlation_names(pair, self._system, None)
                plain = wanted if not shared else []
                if shared and self._convention is not None:
                    plain = names.correlation_names(pair, self._system, self._convention)
                self._found[field] = self._headers.first(self._affixed(wanted) + plain)

    def _not_found(self, field: str) -> InputError:
        what = "proper motions" if field.startswith("pm") else "positions"
        clue = {"pmra": "pm|mu", "pmdec": "pm|mu", "ra": "ra|alpha|lon", "dec": "de|lat"}[field]
        likely = [c for c in self._headers.all if re.search(clue, c, re.IGNORECASE)]
        return InputError(
            f"The table has no {what}: no column is recognised as {field}. Name it with "
            f"columns={{'{field}': ...}}, and give frame= unless it is ICRS. "
            f"{'Likely columns' if likely else 'Its columns'}: "
            f"{listed(likely or self._headers.all, 12)}."
        )
