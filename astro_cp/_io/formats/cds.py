"""The text formats of the CDS: byte-by-byte descriptions, its text view and VizieR's exports."""

import fnmatch
import re
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from astro_cp._io.columns.labels import is_known
from astro_cp._io.columns.unit_names import parse_unit
from astro_cp._io.formats import text
from astro_cp._io.formats.header import inked_spans

DESCRIPTION = re.compile(r"(?im)^Byte-by-byte Description of file:\s*(.*)$")

_VIZIER_TABLE = re.compile(rb"#Table[ \t]+(\S*?):?[ \t]*\n(?:#Name: *(\S+))?")
_RULE = re.compile(r"#?[-=|+]*---[-=|+]*\s*")
_ROWS_COMPARED = 1000


def description_beside(file: Path) -> str | None:
    """Return the part of a neighbouring ReadMe that describes this file, if there is one."""
    readme = file.with_name("ReadMe")
    if not readme.is_file():
        return None
    content = b"".join(text.blocks([readme.read_bytes()], readme)).decode()
    for match in DESCRIPTION.finditer(content):
        patterns = re.split(r"[,\s]+", match[1].strip())
        if any(fnmatch.fnmatch(file.name.removesuffix(".gz"), p) for p in patterns):
            lines = content[match.start() :].split("\n")
            rules = [i for i, line in enumerate(lines) if line.startswith("------")]
            return "\n".join(lines[: rules[2] + 1])
    return None


def read_described(content: str, description: str | None) -> Any:
    """Read a CDS or AAS machine-readable table, with its description in it or given."""
    if description is not None:
        # Astropy cannot read a repeated format such as 15F7.2, so take that field as text.
        description = re.sub(
            r"(?m)^(\s*\d+-\s*\d+\s+)(\d+)[FEI](\d+)(?:\.\d+)?",
            lambda match: f"{match[1]}A{int(match[2]) * int(match[3])}",
            description,
        )
        content = f"{description}\n{content}"
    lines = [line for line in content.split("\n") if line.strip()]
    return Table.read(lines, format="ascii.cds", guess=False)


def vizier_sections(blocks: Iterable[bytes]) -> Iterator[tuple[int, str, bytes]]:
    """Yield the pieces of an export with their table's index and name, from -1 for the preamble."""
    index = -1
    name = ""
    for block in blocks:
        start = 0
        for match in _VIZIER_TABLE.finditer(block):
            if block[match.start() - 1 : match.start()] in (b"\n", b""):
                yield index, name, block[start : match.start()]
                index = index + 1
                name = (match[2] or match[1]).decode()
                start = match.start()
        yield index, name, block[start:]


def text_view_header(lines: list[str]) -> slice | None:
    """Return which lines head a text view: they lie between rules, with bars in fixed places."""
    rules = [i for i, line in enumerate(lines) if _RULE.fullmatch(line)]
    for rule in rules:
        bars = _bars(lines[rule].replace("+", "|"))
        below = lines[rule + 1 : rule + 2]
        if bars and below and _bars(below[0]) == bars and re.search(r"\d\.\d", below[0]):
            start = rule
            while start and start - 1 not in rules and _bars(lines[start - 1])[: len(bars)] == bars:
                start -= 1
            return slice(start, rule) if start < rule and bars[0] > 0 else None
    return None


def text_view_rows(lines: list[str], header: slice) -> list[list[str]]:
    """Return the names and cells of a text view, which wraps a name to its column's width."""
    bars = _bars(lines[header.stop].replace("+", "|"))
    titles = [re.sub("^#", " ", line) for line in lines[header]]
    body = [line for line in lines[header.stop :] if line.strip() and line[0] != "#"]
    body = [line for line in body if not _RULE.fullmatch(line) and line not in lines[header]]
    units = None
    if len(titles) > 1 and _is_units(titles[-1]):
        *titles, units = titles
    spans = []
    for start, end in zip(
        [0, *(bar + 1 for bar in bars)], [*bars, max(map(len, body))], strict=True
    ):
        parts = _columns_between(*([line[start:end] for line in part] for part in (titles, body)))
        spans += [(start + left, start + right, name) for left, right, name in parts]
    rows = [[line[left:right].strip() for left, right, _ in spans] for line in [units or "", *body]]
    return [[name for _, _, name in spans], *rows]


def _bars(line: str) -> list[int]:
    return [match.start() for match in re.finditer(r"\|", line)]


def _is_units(line: str) -> bool:
    """Tell a row of units from the tails of wrapped names, which may be "m", "s" or "deg"."""
    words = re.findall(r"[^\s|]+", line)
    units = [word for word in words if parse_unit(word) is not None]
    return any(re.search("mas|arcsec|km", unit) for unit in units) and 2 * len(units) > len(words)


def _columns_between(titles: list[str], cells: list[str]) -> list[tuple[int, int, str]]:
    """Return the columns between two bars, where several may stand under their own names."""
    width = max(map(len, [*titles, *cells]))
    cells = cells[:_ROWS_COMPARED]

    def name_in(left: int, right: int) -> str:
        return "".join(title[left:right].strip() for title in titles)

    # A unit in brackets belongs to the name before it.
    glued = [re.sub(r" ?[(\[].*?[)\]]", lambda unit: "x" * len(unit[0]), t) for t in titles]
    named = inked_spans(glued)
    filled = inked_spans(cells)
    is_one = is_known(name_in(0, width)) or not any(is_known(name_in(*span)) for span in named)
    if is_one or len(filled) < len(named):
        return [(0, width, name_in(0, width))] if width else []
    cuts = [(before[1] + after[0]) // 2 for before, after in pairwise(filled)]
    if len(filled) > len(named):
        # Angles have gaps of their own. Cut before a sign, or else where the names part.
        signed = [any(cell[left : left + 1] in ("+", "-") for cell in cells) for left, _ in filled]
        between = [(before[1] + after[0]) / 2 for before, after in pairwise(named)]
        nearest = [cuts[np.abs(np.subtract(cuts, place)).argmin()] for place in between]
        cuts = list(compress(cuts, signed[1:])) if sum(signed[1:]) == len(between) else nearest
    return list(zip([0, *cuts], [*cuts, width], (name_in(*span) for span in named), strict=True))
