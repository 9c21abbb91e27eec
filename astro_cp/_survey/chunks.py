"""The files in which stars wait for their tiles, sorted so that a tile reads little but its own.

If the input is in no order, every tile needs a few stars of every chunk. So a chunk is an Arrow
stream of small blocks, with an index in front by which any of them can be read alone and checked
for damage. Parquet can do that too, but is slow with so many row groups.
"""

import io
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from astro_cp._io.output import replacing
from astro_cp._survey import columns
from astro_cp._survey.tiles import Places, Tile

_BLOCK_STARS = 256
#: Stars are sorted within these bands of parallax, so that a near tile reads few far stars.
_BANDS = (1, 2, 4)
#: For each block: its first and last pixel, its greatest parallax, and its offset after the head.
_INDEX = np.dtype([("first", "<i8"), ("last", "<i8"), ("nearest", "<f8"), ("offset", "<i8")])
#: Each part of the file starts with its length and its checksum.
_LABEL = struct.Struct("<II")


def write_chunk(table: Any, path: Path) -> Places:
    """Write some stars with their places, and return those."""
    places = Places.of(columns.astrometry_of(table))
    order = np.lexsort([places.pixel, np.digitize(places.greatest_parallax, _BANDS)])
    table = table.take(order)
    places = places.take(order)
    for name, values in (places._asdict() | {"star": np.arange(len(order))}).items():
        table = table.append_column(name, pa.array(values))
    (whole,) = table.combine_chunks().to_batches()
    starts = np.arange(0, len(order), _BLOCK_STARS)
    blocks = [whole.slice(start, _BLOCK_STARS).serialize() for start in starts]
    index = np.empty(len(blocks), _INDEX)
    index["first"] = np.minimum.reduceat(places.pixel, starts)
    index["last"] = np.maximum.reduceat(places.pixel, starts)
    index["nearest"] = np.maximum.reduceat(places.greatest_parallax, starts)
    index["offset"] = np.cumsum([0, *(_LABEL.size + len(block) for block in blocks[:-1])])
    with replacing(path, overwrite=True) as stream:
        for part in (index.tobytes(), _head_of(whole), *blocks):
            stream.writelines([_LABEL.pack(len(part), zlib.crc32(part)), part])
    return places


def loaded(tile: Tile, chunks: Mapping[int, Path]) -> Any:
    """Return a tile's stars. Each one's ``star`` is a number that no other chunk's has."""
    runs = tile.ranges()
    tables = []
    for number, path in chunks.items():
        with columns.own_file(path):
            table = _blocks_in(runs, tile.farthest, path)
        is_in_a_run = runs.ravel().searchsorted(table["pixel"].to_numpy(), "right") % 2 == 1
        table = table.filter(is_in_a_run & (table["greatest_parallax"].to_numpy() >= tile.farthest))
        numbers = pa.array(table["star"].to_numpy() + (number << 32))
        tables.append(table.drop_columns("star").append_column("star", numbers))
    return columns.joined(tables).combine_chunks()


def _head_of(stars: Any) -> bytes:
    """Return the start of a stream: the schema and the files' names, which all its blocks share."""
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, stars.schema) as writer:
        writer.write_batch(stars.slice(0, 0))
        return sink.getvalue()


def _blocks_in(runs: np.ndarray, farthest: float, path: Path) -> Any:
    """Return the blocks that may have stars in some runs of pixels, as one table."""
    with path.open("rb") as stream:
        index = np.frombuffer(_next_part(stream), _INDEX)
        parts = [_next_part(stream)]
        on_sky = ((index["first"] < runs[:, 1:]) & (index["last"] >= runs[:, :1])).any(axis=0)
        for offset in stream.tell() + index["offset"][on_sky & (index["nearest"] >= farthest)]:
            stream.seek(offset)
            parts.append(_next_part(stream))
    return pa.ipc.open_stream(b"".join(parts)).read_all().combine_chunks()


def _next_part(stream: BinaryIO) -> bytes:
    label = stream.read(_LABEL.size)
    if len(label) < _LABEL.size:
        raise OSError("it ends too soon")
    length, checksum = _LABEL.unpack(label)
    part = stream.read(length)
    # A power cut can leave zeros, which is also the checksum of nothing.
    if not length or zlib.crc32(part) != checksum:
        raise OSError("a checksum is wrong")
    return part
