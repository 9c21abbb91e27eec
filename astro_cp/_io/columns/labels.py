"""What a column's name says: its quantity, its coordinate system and its catalogue."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise

from astro_cp._io.columns import names
from astro_cp._io.columns.measurements import suits
from astro_cp._io.columns.names import key
from astro_cp._io.columns.split_angles import SplitAngle
from astro_cp._io.columns.unit_names import split_header

#: What a cross-match, or our own reader, adds to a name that two tables share.
_JOIN_MARK = re.compile(r"(?:_(?:\d|[xy]a?)|\.\d|'+)$")
#: Colours and the extinction law, which would reduce to the key of a radial velocity.
_NOT_MEASUREMENTS = ("V-R", "R-V", "R_V")
_CYLINDRICAL = {"vphi", "vt", "vtheta"}

#: The keys of what stands before and after a known name, as in "gaia.pmra" or "pmra_dr3".
Affixes = tuple[str, str]


@dataclass(frozen=True)
class Label:
    """One reading of a column's name."""

    field: str
    system: str | None
    #: The key of the known name, or for an error that of its value's name.
    base: str
    #: The place of the name in `names`, where the preferred come first.
    rank: int
    column: str = ""
    #: The place of the column in the table.
    place: int = 0
    #: The survey or other words beside the known name.
    tag: str = ""
    join_mark: str = ""

    @property
    def stem(self) -> str:
        """The column's name without a unit or a cross-match's mark."""
        return split_header(self.column.removesuffix(self.join_mark))[0]

    @property
    def is_weak(self) -> bool:
        """Whether the name often means something else. Upper-case B is mostly a magnitude."""
        doubtful = self.base in names.WEAK and split_header(self.column)[1] is None
        return doubtful or self.stem.lower() in names.COSINE_UNCLEAR or self.stem == "B"


class Headers:
    """The column names of a table, searchable by `names.key`."""

    def __init__(self, columns: Iterable[str]) -> None:
        self.all = list(columns)
        self._by_key = defaultdict(list)
        for column in self.all:
            for spelling in {key(column), key(split_header(column)[0])}:
                self._by_key[spelling].append(column)

    def matching(self, wanted: Iterable[str]) -> list[str]:
        """Return the columns with any of these names, in the order of the names."""
        return list(dict.fromkeys(c for name in wanted for c in self._by_key.get(key(name), ())))

    def first(self, wanted: Iterable[str]) -> str | None:
        """Return the first of `matching`, if any."""
        return next(iter(self.matching(wanted)), None)


def labels_of(
    columns: Iterable[str], given: Mapping[str, str | None], split: Mapping[str, SplitAngle]
) -> list[Label]:
    """Return every reading of these names. The user's ``columns`` teach further tags."""
    columns = list(columns)
    named = {field: named_label(field, column) for field, column in given.items() if column}
    tags = [t for x in named.values() if x.tag for t in key(x.stem).split(x.base, 1) if t]
    own_errors = {
        key(name): [replace(label, field=f"{field}_error", rank=-1)]
        for field, label in named.items()
        for name in names.error_names(label.stem)
    }
    cylindrical = _CYLINDRICAL & {key(split_header(column)[0]) for column in columns}
    lesser_parts = {part for angle in split.values() for part in angle.columns} - split.keys()
    labels = []
    for place, column in enumerate(columns):
        found = [label for label in named.values() if label.column == column]
        if not found and column not in lesser_parts:
            found = [
                label
                for label in _read(column, tags)
                if label.field.endswith("_error") or not (cylindrical and label.base == "vr")
            ]
        if column in split and column not in given.values():
            # Ranked last, so that degrees beside it are preferred.
            whole = found[0] if found else Label(split[column].field, "equatorial", "", 0)
            found = [replace(whole, base=key(column), rank=sys.maxsize)]
        found = found or own_errors.get(key(split_header(column)[0]), [])
        labels += [replace(label, column=column, place=place) for label in found]
    return labels


@lru_cache(maxsize=4096)
def is_known(name: str) -> bool:
    """Return whether a name is that of a measurement or its error."""
    return any(not label.field.endswith(("_id", "_corr")) for label in _read(name, ()))


def named_label(field: str, column: str) -> Label:
    """Return the label of a column that the user named: all beside a known name is its tag."""
    # A Galactic name is Galactic, even if it is given for the other component.
    kin = names.ON_SKY if field in names.ON_SKY else (field,)
    for label in _read(column, ()):
        if label.field in kin:
            return replace(label, field=field, column=column)
    words = [key(word) for word in re.findall(r"[^_. ]+", split_header(column)[0])]
    whole = "".join(words)
    # A short name must be a word, and one letter says too little but in "mu_x_l" or "coord.l".
    is_motion = whole.startswith(("pm", "mu"))
    short = [w for w in words if len(w) > 1 or is_motion or column.endswith(f".{w}")]
    short += [first + second for first, second in pairwise(words)]
    for name in sorted(_vocabulary(), key=len, reverse=True):
        label = _vocabulary()[name][0]
        if label.field in kin and name in (whole if len(name) > 3 else short):
            return replace(
                label, field=field, column=column, base=name, tag=whole.replace(name, "", 1)
            )
    return Label(field, None, key(column), -1, column)


def affixes_of(motion: str) -> Affixes:
    """Return the prefix and the suffix of the column that holds the first proper motion."""
    label = named_label("pmra", motion)
    before, known, after = key(label.stem).partition(label.base)
    return (before, after + key(label.join_mark)) if known else ("", "")


def _read(column: str, tags: Iterable[str]) -> Iterator[Label]:
    mark = match[0] if (match := _JOIN_MARK.search(column)) else ""
    name = column.removesuffix(mark)
    if name in _NOT_MEASUREMENTS:
        return
    stem, unit = split_header(name)
    extras = re.compile("|".join([*tags, names.SURVEYS, names.QUALIFIERS]))
    spelling = key(stem)
    attempts = [(key(name), "", None), (spelling, "", unit)]
    # The fewest words go first: that keeps the "helio" of "VHELIO_AVG", and the second "source"
    # of "gaia_source.source_id".
    words = list(extras.finditer(spelling))
    for count in range(1, len(words) + 1):
        for first in range(len(words) - count + 1):
            rest = spelling
            for word in reversed(words[first : first + count]):
                rest = rest[: word.start()] + rest[word.end() :]
            attempts.append((rest, "".join(w[0] for w in words[first : first + count]), unit))
    for spelling, tag, unit in attempts:
        for label in (known := _vocabulary().get(spelling, ())):
            if unit is None or name.strip()[-1] in ")]" or suits(label.field, unit):
                yield replace(label, tag=tag, join_mark=mark)
        if known:
            return


@cache
def _vocabulary() -> dict[str, list[Label]]:
    """Return the readings of each key. A value's name goes before an error's."""
    values = [(field, system, name, name) for field, system, name in names.value_names()]
    errors = [
        (f"{field}_error", system, error, name)
        for field, system, name, _ in values
        for error in names.error_names(name)
        + names.ERROR_NAMES.get(field, "").split() * (name == field)
        if field != "source_id"
    ]
    correlations = [(*entry, entry[2]) for entry in names.correlation_names()]
    vocabulary: dict[str, list[Label]] = defaultdict(list)
    for rank, (field, system, name, base) in enumerate([*values, *errors, *correlations]):
        readings = vocabulary[key(name)]
        if all(known.field == field and known.system != system for known in readings):
            readings.append(Label(field, system, key(base), rank))
    return dict(vocabulary)
