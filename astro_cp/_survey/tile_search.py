"""Search one tile, and keep what it finds."""

import json
import operator
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from astropy.coordinates import ICRS
from pyarrow import dataset
from scipy.special import logit

from astro_cp._base.errors import InputError
from astro_cp._base.wording import one_line
from astro_cp._results.fitted_group import FittedGroup, GroupEstimates
from astro_cp._results.flags import Flag
from astro_cp._results.groups import LEAST_LISTED
from astro_cp._search.catalogue import LEAST_STARS, searched
from astro_cp._search.preparation import prepared
from astro_cp._stars.stars import Stars
from astro_cp._survey import columns
from astro_cp._survey.tiles import Places, Tile

#: A group is taken to go on beyond a tile if this share of its members is on the rim.
_ON_THE_RIM = 0.03
_CUT_BY_TILE = (
    "The group reaches the edge of the largest tile that shows it, so some of it may be missing. "
    "Fit it in a wider field with fit_moving_group, or raise tile_stars."
)


class Findings(NamedTuple):
    """A tile's groups, whose ``rows`` are rows of ``table``, and counts of its own stars."""

    groups: list[FittedGroup]
    #: Its column ``star`` has a number that is the star's in every tile.
    table: Any
    counts: dict[str, int]

    def save(self, path: Path) -> None:
        """Write all of it to one file."""
        groups = [
            {
                "rows": group.rows.tolist(),
                "log_odds": group.log_odds.tolist(),
                "columns": {name: values.tolist() for name, values in group.columns.items()},
                "estimates": group.estimates.stored(),
                "gain": group.gain,
                "flags": group.flags,
            }
            for group in self.groups
        ]
        notes = json.dumps([groups, self.counts])
        columns.write(self.table.replace_schema_metadata({"findings": notes}), path)

    @classmethod
    def load(cls, path: Path) -> "Findings":
        """Undo `save`."""
        table = columns.read(path)
        stored, counts = json.loads(table.schema.metadata[b"findings"])
        groups = [
            FittedGroup(
                GroupEstimates.restored(group["estimates"]),
                np.array(group["rows"], int),
                np.array(group["log_odds"]),
                {name: np.array(values) for name, values in group["columns"].items()},
                {Flag(code): sentence for code, sentence in group["flags"].items()},
                group["gain"],
            )
            for group in stored
        ]
        return cls(groups, table.replace_schema_metadata(), counts)


def search_tile(
    tile: Tile,
    chunks: Mapping[int, Path],
    catalogue: Mapping[str, Any],
    settings: Mapping[str, Any],
    destination: Path,
) -> None:
    """Search a tile's stars, which are in these staged chunks, as a piece of a whole catalogue."""
    table = _loaded(tile, chunks)
    places = Places(*(table[name].to_numpy() for name in Places._fields))
    stars = Stars._assemble(columns.astrometry_of(table), ICRS(), table["star"].to_numpy())
    own = tile.owns(places)
    repeated = stars._repeated()
    counts = {"repeated": int((own & repeated).sum()), "isolated": 0}
    candidates = []
    if (~repeated).sum() < LEAST_STARS:
        counts["isolated"] = int((own & ~repeated).sum())
    elif own.any():
        stars = stars._changed(provenance=catalogue["provenance"])
        data = prepared(stars, LEAST_STARS, settings["systematics"], use_radial_velocity=True)
        found = searched(
            data.observations,
            own[data.rows],
            catalogue["searched"],
            settings,
            is_whole_sky=tile.order < 0,
        )
        candidates = [_listed(candidate, data.rows, tile, places) for candidate in found]
    rows = np.unique(np.concatenate([np.zeros(0, int), *(c.rows for c in candidates)]))
    groups = [replace(c, rows=rows.searchsorted(c.rows)) for c in candidates]
    table = table.drop_columns(list(Places._fields)).take(rows)
    Findings(groups, table, counts).save(destination)


def _loaded(tile: Tile, chunks: Mapping[int, Path]) -> Any:
    pixel = dataset.field("pixel")
    tables = []
    on_sky = reduce(operator.or_, ((pixel >= a) & (pixel < b) for a, b in tile.ranges().tolist()))
    wanted = on_sky & (dataset.field("greatest_parallax") >= tile.farthest)
    checks = dataset.ParquetFragmentScanOptions(page_checksum_verification=True, pre_buffer=False)
    for number, path in chunks.items():
        try:
            table = dataset.dataset(path).to_table(
                filter=wanted, use_threads=False, fragment_scan_options=checks
            )
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(
                f"Cannot read the survey's own file '{path}' ({one_line(error)}). Every worker "
                "must see the output at that path. If it is damaged, delete it and run again."
            ) from error
        star = pa.array(table["star"].to_numpy() + (number << 32))
        tables.append(table.drop_columns("star").append_column("star", star))
    return columns.joined(tables).combine_chunks()


def _listed(group: FittedGroup, rows: np.ndarray, tile: Tile, places: Places) -> FittedGroup:
    """Cut a group down to the stars that are listed, as rows of the tile's table."""
    is_cut = tile.on_rim(places.take(rows[group.members])).mean() > _ON_THE_RIM
    group = group.take(group.log_odds >= logit(LEAST_LISTED))
    flags = group.flags | ({Flag.cut_by_tile: _CUT_BY_TILE} if is_cut else {})
    return replace(group, rows=rows[group.rows], flags=flags)
