"""Read the rows of a text table: with astropy if they are regular, and mended if not."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import ascii
from astropy.table import MaskedColumn, Table

from astro_cp._base.errors import InputError, warn
from astro_cp._base.wording import counted, listed
from astro_cp._io.columns import cells
from astro_cp._io.columns.unit_names import parse_unit
from astro_cp._io.formats.header import NUMBER, RULE, Layout, find_layout, is_comment, split

_HEAD_BYTES = 2**19
_HEAD_LINES = 1000
# Astropy's quick number parser can be off in the last binary digit, so small files do without.
_EXACT_BELOW_BYTES = 2**24
_SUMMARY_ROWS = ("total", "totals", "sum", "mean", "average", "median")
_BLANK_CELLS = ("", "null", "NULL", "None", "NA", "N/A", "--", "---", "...")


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
    layout = find_layout([line.decode() for line in head], file, hints)
    body = str(
        memoryview(content)[sum(len(line) + 1 for line in head[: layout.first_row]) :], "utf-8"
    )
    if not body or body.isspace():
        raise InputError(f"'{file}' has a header but no rows: check the query that made it.")
    table = _read_regular(body, layout)
    if table is None:
        table = _parse_rows(_mended_rows(body, layout, file), layout)
    empty_rows = np.logical_and.reduce([_blank(column) for column in table.itercols()])
    table = table[~empty_rows] if empty_rows.any() else table
    while len(table) and (label := str(table[-1][0])).lower().rstrip(":") in _SUMMARY_ROWS:
        warn(f"The last row of '{file.name}' is labelled '{label}': it is not taken for a star.")
        table = table[:-1]
    for column, unit in zip(table.itercols(), layout.units or (), strict=False):
        if parse_unit(unit) != "":
            column.unit = parse_unit(unit) or unit
    # Beside columns with decimal points, a comma may just as well separate thousands.
    has_points = any(column.dtype.kind == "f" for column in table.itercols())
    for name in table.colnames:
        if layout.delimiter != "," and not has_points and table[name].dtype.kind == "U":
            _convert_decimal_commas(table, name)
    return table


def _astropy_read(text: Any, delimiter: str, names: list[str]) -> Any:
    blanks = [(blank, "0") for blank in _BLANK_CELLS]
    table = ascii.read(
        text,
        format="no_header",
        delimiter=delimiter,
        comment="#",
        guess=False,
        fast_reader={"enable": "force", "use_fast_converter": len(text) > _EXACT_BELOW_BYTES},
        fill_values=blanks,
    )
    if len(table.columns) != len(names):
        raise ascii.InconsistentTableError
    table.rename_columns(table.colnames, [f"\0{i}" for i in range(len(names))])
    table.rename_columns(table.colnames, names)
    table.meta.clear()
    return table


def _read_regular(body: str, layout: Layout) -> Any:
    """Read a table whose rows all fit the header with astropy's C reader, or return None."""
    if not body.isascii() or "```" in body[-9:] or ('"' in body and body.count('"') % 2):
        return None
    if layout.delimiter == " " and "\t" in body:
        body = body.replace("\t", " ")
    if layout.delimiter == "\t" and (body.startswith("\t") or "\n\t" in body):
        return None  # The C reader would trim the empty first cell away.
    with suppress(ascii.InconsistentTableError, ascii.cparser.CParserError):
        text = body if body.endswith("\n") else body + "\n"
        table = _astropy_read(text, layout.delimiter, layout.names)
        first = table.columns[0]
        # Files that were joined end to end repeat their header.
        return None if first.dtype.kind == "U" and (first == first.name).any() else table
    return None


def _mended_rows(body: str, layout: Layout, file: Path) -> list[list[str]]:
    """Split the rows in Python, and name the first that cannot be made to fit the header."""
    numbered = [
        (number, line)
        for number, line in enumerate(body.split("\n"), layout.first_row + 1)
        if line.strip() and not is_comment(line) and not RULE.fullmatch(line)
    ]
    width = len(layout.names)
    if layout.delimiter == " ":
        rows = [(number, split(line, " ")) for number, line in numbered]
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


def _cut_aligned(lines: list[str], layout: Layout, file: Path) -> list[list[str]]:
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


def _parse_rows(rows: list[list[str]], layout: Layout) -> Any:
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
    if not any("," in text for text in sample) or not all(map(NUMBER.fullmatch, sample)):
        return
    texts = np.asarray(column)
    if (np.strings.find(texts, ".") < 0).all():
        with suppress(ValueError):
            values = np.where(_blank(column), "0", np.strings.replace(texts, ",", ".")).astype(
                float
            )
            table[name] = MaskedColumn(values, mask=_blank(column), unit=column.unit)
