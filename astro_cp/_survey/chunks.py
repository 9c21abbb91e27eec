"""The files in which stars wait for their tiles, sorted so that a tile reads little but its own.

If the input is in no order, every tile needs a few stars of every chunk. So a chunk is cut into
small blocks. Parquet gives each a checksum, but is slow to open with so many row groups of many
columns. So it has one column, whose values are the blocks in Arrow's format, after their schema.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from astro_cp._survey import columns
from astro_cp._survey.tiles import Places, Tile

_BLOCK_STARS = 512
#: Stars are sorted within these bands of parallax, so that a near tile reads few far stars.
_BANDS = (1, 2, 4)


def write_chunk(table: Any, path: Path) -> Places:
    """Write some stars with their places, and return those."""
    places = Places.of(columns.astrometry_of(table))
    order = np.lexsort([places.pixel, np.digitize(places.greatest_parallax, _BANDS)])
    # A block would not hold the dictionary of the files' names.
    table = _with(table, "file", table["file"].cast(pa.string())).take(order)
    places = places.take(order)
    for name, values in (places._asdict() | {"star": np.arange(len(order))}).items():
        table = table.append_column(name, pa.array(values))
    (whole,) = table.combine_chunks().to_batches()
    starts = np.arange(0, len(order), _BLOCK_STARS)
    pieces = [whole.schema, *(whole.slice(start, _BLOCK_STARS) for start in starts)]
    blocks = pa.table({"block": [piece.serialize().to_pybytes() for piece in pieces]})
    extents = [
        np.minimum.reduceat(places.pixel, starts),
        np.maximum.reduceat(places.pixel, starts),
        np.maximum.reduceat(places.greatest_parallax, starts),
    ]
    options = {"row_group_size": 1, "use_dictionary": False, "write_statistics": False}
    columns.write_with_notes(blocks, extents, path, compression="lz4", **options)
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
        tables.append(_with(table, "star", pa.array(table["star"].to_numpy() + (number << 32))))
    table = columns.joined(tables).combine_chunks()
    return _with(table, "file", table["file"].dictionary_encode())


def _blocks_in(runs: np.ndarray, farthest: float, path: Path) -> Any:
    """Return the blocks that may have stars in some runs of pixels, as one table."""
    with parquet.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as stored:
        first, last, nearest = map(np.array, json.loads(stored.metadata.metadata[b"notes"]))
        on_sky = ((first < runs[:, 1:]) & (last >= runs[:, :1])).any(axis=0)
        wanted = 1 + np.flatnonzero(on_sky & (nearest >= farthest))
        blocks = stored.read_row_groups([0, *wanted.tolist()], use_threads=False)["block"]
    return pa.ipc.open_stream(b"".join(blocks.to_pylist())).read_all().combine_chunks()


def _with(table: Any, name: str, values: Any) -> Any:
    return table.set_column(table.column_names.index(name), name, values)
