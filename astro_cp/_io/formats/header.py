"""Find the header line, the delimiter and the row of units of a text table."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from astro_cp._base.errors import InputError
from astro_cp._io.columns.labels import is_known
from astro_cp._io.columns.names import key
from astro_cp._io.columns.unit_names import parse_unit, split_header

_DELIMITERS = "\t;|, "
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
RULE = re.compile(r"[-=+|:;,\s]*[-=]{2}[-=:][-=+|:;,\s]*|```\w*")


@dataclass
class Layout:
    """What the top of a text table says about the rest."""

    delimiter: str
    #: The line of names, under which cells may be aligned. Empty where they are strictly quoted.
    header: str
    names: list[str]
    units: list[str] | None
    #: The index of the first line after the header, its units and rules.
    first_row: int
    #: The columns that are text even if they look like numbers.
    text: Collection[str] = ()


def split(line: str, delimiter: str) -> list[str]:
    """Return the trimmed cells of one line."""
    if delimiter == " ":
        # A unit in brackets belongs to the name before it.
        return [
            f.strip('"') for f in re.findall(r'"[^"]*"|\S+(?: [(\[][^()\[\]]*[)\]](?!\S))?', line)
        ]
    fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def is_comment(line: str) -> bool:
    """Return whether a line is commented out."""
    return line.lstrip(" ").startswith("#")


def find_layout(lines: list[str], file: Path, hints: Sequence[Any]) -> Layout:
    """Take as the header the line that names most known columns and fits the rows below it."""
    hinted = {key(split_header(str(hint))[0]) for hint in hints if hint}
    filled = [i for i, line in enumerate(lines) if line.strip() and not RULE.fullmatch(line)]
    rows = [i for i in filled if not is_comment(lines[i])]
    choices = []
    for rank, delimiter in enumerate(_DELIMITERS):
        widths = Counter(len(split(lines[i], delimiter)) for i in rows[-50:])
        usual_width = widths.most_common(1)[0][0] if widths else 0
        for i in filled:
            header = _uncommented(lines[i])
            if delimiter not in header.strip(" "):
                continue
            fields = split(header, delimiter)
            if sum(bool(NUMBER.fullmatch(field)) for field in fields) > len(fields) / 3:
                if not is_comment(lines[i]) and len(fields) > 3:
                    break
                continue
            hits = sum(is_known(f) or key(split_header(f)[0]) in hinted for f in set(fields))
            fits = len(fields) == usual_width
            plain = not is_comment(lines[i])
            if len(fields) > 1 and (hits or (fits and plain)):
                score = (hits >= 2 and fits, hits, fits, plain, -rank, -i)
                choices.append((score, i, delimiter, header, fields))
    if not choices:
        raise InputError(
            f"'{file}' has no line that names its columns: add one, such as "
            "'ra,dec,pmra,pmdec,pmra_error,pmdec_error'. A CDS table needs its ReadMe beside it."
        )
    _, line, delimiter, header, fields = max(choices, key=lambda choice: choice[0])
    layout = Layout(delimiter, header, _unique(fields), None, line + 1)
    for i in range(line + 1, len(lines)):
        if i in filled:
            units = _unit_row(lines[i], layout) if layout.units is None else None
            if units is None and not is_comment(lines[i]):
                break
            layout.units = units or layout.units
        layout.first_row = i + 1
    return layout


def inked_spans(lines: Sequence[str]) -> list[list[int]]:
    """Return the stretches of aligned text in which some line is not blank."""
    inked = np.zeros(max(map(len, lines), default=0), bool)
    for line in lines:
        inked[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    return [list(m.span()) for m in re.finditer("x+", "".join(np.where(inked, "x", " ")))]


def _uncommented(line: str) -> str:
    """Blank out the comment mark, so that aligned columns stay in place."""
    return re.sub(r"^ *#+", lambda match: " " * len(match[0]), line)


def _unit_row(line: str, layout: Layout) -> list[str] | None:
    line = _uncommented(line)
    fields = line.split() if layout.delimiter == " " else split(line, layout.delimiter)
    units = [parse_unit(field) for field in fields if not NUMBER.fullmatch(field)]
    named = sum(unit is not None and unit != "" for unit in units)
    # Names are not units, so a row with a name in it must show two units to count.
    if len(units) < len(fields) or (named < 2 and None in units):
        return None
    if layout.delimiter != " " or len(fields) == len(layout.names):
        return fields
    # Columns without a unit leave gaps, so each unit goes to the name nearest above it.
    spans = [match.span() for match in re.finditer(r"\S+", layout.header)]
    placed = [""] * len(spans)
    for match in re.finditer(r"\S+(?: \S+)*?(?=  |$| (?![/y]|s-))", line):
        gaps = [max(start - match.end(), match.start() - end) for start, end in spans]
        placed[int(np.argmin(gaps))] += match[0]
    return placed


def _unique(fields: list[str]) -> list[str]:
    """Tell repeated names apart by a mark that matching ignores, so that they count as rivals."""
    names: list[str] = []
    for i, given in enumerate(fields):
        name = given or f"col{i}"
        while name in names:
            name += "'"
        names.append(name)
    return names
