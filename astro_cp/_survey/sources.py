"""The files of a catalogue: a folder of them, or the partitions of a HATS catalogue."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from astro_cp._base.errors import InputError, MissingFileError, warn
from astro_cp._base.optional import library
from astro_cp._base.wording import counted, listed, one_line

#: Hidden files, and the notes and checksums that archives and libraries put beside their tables.
_NO_TABLE = re.compile(r"(?i)[._]|(readme|licen[cs]e|md5sums?|sha\d+sums?)(\.|$)")
_HATS_MARKS = ("hats.properties", "collection.properties", "properties")
#: Small files are read together, up to this size.
_BATCH_BYTES = 2**25


class Source(NamedTuple):
    """A catalogue's files, each with its size and time of change under its name in the folder."""

    folder: Path
    files: dict[str, list[int]]

    def batches(self) -> Iterator[dict[str, list[int]]]:
        """Yield the files in lots of about one size."""
        batch: dict[str, list[int]] = {}
        size = 0
        for name, state in self.files.items():
            if batch and size + state[0] > _BATCH_BYTES:
                yield batch
                batch = {}
                size = 0
            batch[name] = state
            size = size + state[0]
        yield batch


def source_at(path: Any, output: Path) -> Source:
    """List a folder with its subfolders, but for the ``output``; or a HATS catalogue, or a file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"source must be the path of a folder, not {type(path).__name__}. For stars in memory, "
            "use find_moving_groups."
        )
    place = Path(path).expanduser().absolute()
    if not place.exists():
        raise MissingFileError(f"There is no folder or file '{path}': check the path.")
    if place.resolve().is_relative_to(output):
        raise InputError(
            f"The source '{path}' is within the output: give that a folder of its own."
        )
    if not place.is_dir():
        place, files = place.parent, [place]
    elif any((place / mark).is_file() for mark in _HATS_MARKS):
        files = _hats_partitions(place)
    else:
        files = _tables_under(place, output)
    if not files:
        raise InputError(f"'{path}' holds no files of stars: check the path.")
    if missing := [file for file in files if not file.is_file()]:
        raise MissingFileError(
            f"The catalogue lacks {counted(len(missing), 'file')} that it lists or links to: "
            f"{listed(missing)}. Copy them again."
        )
    states = {Path(os.path.relpath(file, place)).as_posix(): file.stat() for file in files}
    return Source(place, {n: [s.st_size, s.st_mtime_ns] for n, s in sorted(states.items())})


def _tables_under(folder: Path, output: Path) -> list[Path]:
    tables: list[Path] = []
    others = []
    pending = [folder]
    seen = {output}
    while pending:
        seen.add((here := pending.pop()).resolve())
        for entry in sorted(here.iterdir()):
            if entry.is_dir() and entry.resolve() in seen:
                continue
            if _NO_TABLE.match(entry.name):
                others.append(entry.relative_to(folder))
            else:
                (pending if entry.is_dir() else tables).append(entry)
    if others:
        warn(f"Not read, since by their names they are no tables of stars: {listed(others, 10)}.")
    return tables


def _hats_partitions(folder: Path) -> list[Path]:
    """Return those of the main catalogue: its margins and indices would repeat the stars."""
    hats = library("hats", "hats", "Reading a HATS catalogue")
    try:
        catalog = hats.read_hats(folder)
        catalog = getattr(catalog, "main_catalog", catalog)
        suffix = catalog.catalog_info.npix_suffix
        base = catalog.catalog_base_dir
        places = [
            Path(str(hats.io.pixel_catalog_file(base, pixel, npix_suffix=suffix)))
            for pixel in catalog.get_healpix_pixels()
        ]
    except Exception as error:  # Its exceptions share no base class.
        raise InputError(
            f"Cannot read the HATS catalogue '{folder}': {one_line(error)} Check that it is whole."
        ) from error
    return [file for p in places for file in (sorted(p.glob("[!._]*")) or [p])]
