"""Find the header and the delimiter of a text table, and hand the rest to astropy."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import ascii
from astropy.table import MaskedColumn, Table

from astro_cp._errors import InputError, warn
from astro_cp._io import cells
from astro_cp._io.names import KNOWN_KEYS, key
from astro_cp._io.unit_names import parse_unit, split_header
from astro_cp._wording import counted, listed

_DELIMITERS = "\t;|, "
_HEAD_BYTES = 2**19
_HEAD_LINES = 1000
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_RULE = re.compile(r"[-=+|:;,\s]*[-=]{3}[-=+|:;,\s]*")
_BLANK_CELLS = ("", "null", "NULL", "None", "NA", "N/A", "--", "---", "...")


@dataclass
class _Layout:
    delimiter: str
    header: str
    names: list[str]
    units: list[str] | None
    #: The index of the first line after the header, its units and rules.
    first_row: int


def split_vizier_tables(content: bytes) -> list[tuple[str, bytes]]:
    """Return the name and text of each table in a VizieR export. Other text is one table."""
    if not content[:_HEAD_BYTES].lstrip().startswith(b"#"):
        return [("table 0", content)]
    starts = list(re.finditer(rb"\n#Table\s+(\S*?):?[ \t]*\n(?:#Name: *(\S+))?", content))
    if len(starts) < 2:
        return [("table 0", content)]
    ends = [match.start() for match in starts[1:]] + [len(content)]
    return [
        ((match[2] or match[1]).decode(), content[match.start() : end])
        for match, end in zip(starts, ends, strict=True)
    ]


def read_delimited(content: bytes, file: Path, hints: Sequence[Any]) -> Any:
    """Read CSV and its relatives, or columns aligned with spaces."""
    head = content[:_HEAD_BYTES].split(b"\n", _HEAD_LINES)
    head = head[:-1] if len(head) > _HEAD_LINES or len(content) > _HEAD_BYTES else head
    layout = _find_layout([line.decode() for line in head], file, hints)
    body = content[sum(len(line) + 1 for line in head[: layout.first_row]) :]
    if not body or body.isspace():
        raise InputError(f"'{file}' has a header but no rows: check the query that made it.")
    table = _read_regular(body, layout)
    if table is None:
        table = _parse_rows(_mended_rows(body.decode(), layout, file), layout)
    empty_rows = np.logical_and.reduce([_blank(column) for column in table.itercols()])
    table = table[~empty_rows] if empty_rows.any() else table
    for column, unit in zip(table.itercols(), layout.units or (), strict=False):
        if parse_unit(unit) != "":
            column.unit = parse_unit(unit) or unit
    for name in table.colnames:
        if layout.delimiter != "," and table[name].dtype.kind == "U":
            _convert_decimal_commas(table, name)
    return table


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the name before it.
        return [
            f.strip('"') for f in re.findall(r'"[^"]*"|\S+(?: [(\[][^()\[\]]*[)\]](?!\S))?', line)
        ]
    fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def _is_comment(line: str) -> bool:
    return line.lstrip(" ").startswith("#")


def _find_layout(lines: list[str], file: Path, hints: Sequence[Any]) -> _Layout:
    """Take as the header the line that names most known columns and fits the rows below it."""
    known = KNOWN_KEYS | {key(split_header(str(hint))[0]) for hint in hints if hint}
    filled = [i for i, line in enumerate(lines) if line.strip() and not _RULE.fullmatch(line)]
    rows = [i for i in filled if not _is_comment(lines[i])]
    choices = []
    for rank, delimiter in enumerate(_DELIMITERS):
        widths = Counter(len(_split(lines[i], delimiter)) for i in rows[-50:])
        usual_width = widths.most_common(1)[0][0] if widths else 0
        for i in filled:
            header = re.sub(r"^ *#+", lambda match: " " * len(match[0]), lines[i])
            if delimiter not in header.strip(" "):
                continue
            fields = _split(header, delimiter)
            if sum(bool(_NUMBER.fullmatch(field)) for field in fields) > len(fields) / 3:
                if not _is_comment(lines[i]) and len(fields) > 3:
                    break
                continue
            hits = len({key(split_header(field)[0]) for field in fields} & known)
            fits, plain = len(fields) == usual_width, not _is_comment(lines[i])
            if len(fields) > 1 and (hits or (fits and plain)):
                score = (hits >= 2 and fits, hits, fits, plain, -rank, -i)
                choices.append((score, i, delimiter, header, fields))
    if not choices:
        raise InputError(
            f"'{file}' has no line that names its columns: add one, such as "
            "'ra,dec,pmra,pmdec,pmra_error,pmdec_error'. A CDS table needs its ReadMe beside it."
        )
    _, line, delimiter, header, fields = max(choices, key=lambda choice: choice[0])
    layout = _Layout(delimiter, header, _unique(fields), None, line + 1)
    for i in range(line + 1, len(lines)):
        if i in filled:
            units = _unit_row(lines[i], layout) if layout.units is None else None
            if units is None and not _is_comment(lines[i]):
                break
            layout.units = units or layout.units
        layout.first_row = i + 1
    return layout


def _unit_row(line: str, layout: _Layout) -> list[str] | None:
    line = re.sub(r"^ *#+", lambda match: " " * len(match[0]), line)
    fields = line.split() if layout.delimiter == " " else _split(line, layout.delimiter)
    units = [parse_unit(field) for field in fields if not _NUMBER.fullmatch(field)]
    if len(units) < len(fields) or sum(unit is not None and unit != "" for unit in units) < 2:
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
    for i, field in enumerate(fields):
        name = field or f"col{i}"
        while name in names:
            name += "'"
        names.append(name)
    return names


def _astropy_read(text: Any, delimiter: str, names: list[str]) -> Any:
    blanks = [(blank, "0") for blank in _BLANK_CELLS]
    table = ascii.read(
        text,
        format="no_header",
        delimiter=delimiter,
        comment="#",
        guess=False,
        fast_reader="force",
        fill_values=blanks,
    )
    if len(table.columns) != len(names):
        raise ascii.InconsistentTableError
    table.rename_columns(table.colnames, [f"\0{i}" for i in range(len(names))])
    table.rename_columns(table.colnames, names)
    table.meta.clear()
    return table


def _read_regular(body: bytes, layout: _Layout) -> Any:
    """Read a table whose rows all fit the header with astropy's C reader, or return None."""
    if not body.isascii() or (b'"' in body and body.count(b'"') % 2):
        return None
    if layout.delimiter == " " and b"\t" in body:
        body = body.replace(b"\t", b" ")
    if layout.delimiter == "\t" and (body.startswith(b"\t") or b"\n\t" in body):
        return None  # The C reader would trim the empty first cell away.
    with suppress(ascii.InconsistentTableError, ascii.cparser.CParserError):
        text = body.decode() if body.endswith(b"\n") else body.decode() + "\n"
        table = _astropy_read(text, layout.delimiter, layout.names)
        first = table.columns[0]
        # Files that were joined end to end repeat their header.
        return None if first.dtype.kind == "U" and (first == first.name).any() else table
    return None


def _mended_rows(body: str, layout: _Layout, file: Path) -> list[list[str]]:
    """Split the rows in Python, and name the first that cannot be made to fit the header."""
    numbered = [
        (number, line)
        for number, line in enumerate(body.split("\n"), layout.first_row + 1)
        if line.strip() and not _is_comment(line) and not _RULE.fullmatch(line)
    ]
    width = len(layout.names)
    if layout.delimiter == " ":
        rows = [(number, _split(line, " ")) for number, line in numbered]
        if any(len(row) != width for _, row in rows):
            return _cut_aligned([line for _, line in numbered], layout, file)
    else:
        lines = (f"{line}\n" for _, line in numbered)
        reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
        rows = [(numbered[reader.line_num - 1][0], [c.strip() for c in row]) for row in reader]
        if body.count('"') % 2 and "\n" in "".join(rows[-1][1]):
            raise InputError(f"'{file}' has a quotation mark that is never closed: remove it.")
    kept, short = [], []
    for number, row in rows:
        if any(row[width:]):
            raise InputError(
                f"Line {number} of '{file}' has {len(row)} cells, but the header names {width}. "
                f"Quote any cell that contains '{layout.delimiter}', or correct the line."
            )
        if any(row) and row[:width] != layout.names:
            kept.append((row + [""] * width)[:width])
            short += [number] if len(row) < width - layout.header.endswith(layout.delimiter) else []
    if short:
        warn(
            f"'{file.name}' has {counted(len(short), 'line')} with too few cells (line "
            f"{listed(short)}). Their last cells are taken as missing: check the file."
        )
    return kept


def _cut_aligned(lines: list[str], layout: _Layout, file: Path) -> list[list[str]]:
    """Cut fixed-width rows, which may have gaps, at the places where every line is blank."""
    lines = [line.expandtabs() for line in (layout.header, *lines)]
    inked = np.zeros(max(map(len, lines)), bool)
    for line in lines:
        inked[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    spans = [list(m.span()) for m in re.finditer("x+", "".join(np.where(inked, "x", " ")))]
    # A run with no name of its own, such as the minutes of an angle, joins its nearer neighbour.
    while nameless := [
        i for i, span in enumerate(spans) if not re.match(r" *[^ (\[]", lines[0][slice(*span)])
    ]:
        i = nameless[0]
        left = spans[i][0] - spans[i - 1][1] if i else np.inf
        right = spans[i + 1][0] - spans[i][1] if i + 1 < len(spans) else np.inf
        first = i - 1 if left <= right else i
        spans[first : first + 2] = [[spans[first][0], spans[first + 1][1]]]
    if len(spans) != len(layout.names):
        raise InputError(
            f"The rows of '{file}' neither have the header's {len(layout.names)} cells nor line up "
            "under it. Fill the gaps and quote names with spaces, or separate cells with commas."
        )
    return [[line[start:end].strip() for start, end in spans] for line in lines[1:]]


def _parse_rows(rows: list[list[str]], layout: _Layout) -> Any:
    table = Table()
    for name, texts in zip(layout.names, zip(*rows, strict=True), strict=False):
        values = np.array(texts)
        missing = np.isin(values, _BLANK_CELLS)
        # Python would read 1_000 as a number.
        digits = np.where(missing, "0", np.strings.replace(values, "_", "!"))
        for kind in (np.int64, np.float64):
            with suppress(ValueError):
                with suppress(OverflowError):  # Too long for an integer: text keeps every digit.
                    values = digits.astype(kind)
                break
        table[name] = MaskedColumn(values, mask=missing) if missing.any() else values
    return table


def _blank(column: Any) -> Any:
    return np.ma.getmaskarray(column)


def _convert_decimal_commas(table: Any, name: str) -> None:
    column = table[name]
    sample = [text for text in cells.cell_texts(column[:_HEAD_LINES]) if text]
    if not any("," in text for text in sample) or not all(map(_NUMBER.fullmatch, sample)):
        return
    texts = np.asarray(column)
    if (np.strings.find(texts, ".") < 0).all():
        with suppress(ValueError):
            values = np.where(_blank(column), "0", np.strings.replace(texts, ",", ".")).astype(
                float
            )
            table[name] = MaskedColumn(values, mask=_blank(column), unit=column.unit)
