"""Fit a group on the border of tiles once, and never lose it.

Each tile that has a seed in a group finds it, but fits it only if it owns most of the members.
Otherwise the tile *defers* it, and keeps all that the fit would need. Once every tile is done, a
deferred group that no tile has delivered is fitted after all, from the tile that saw it best.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from astro_cp._base.geometry import Mask
from astro_cp._gaia.releases import RELEASES
from astro_cp._model.cut import Cut
from astro_cp._model.field_streams import Streams
from astro_cp._model.observations import Observations
from astro_cp._results.flags import Flag
from astro_cp._search.finishing import Neighbours, finished
from astro_cp._search.sharing import same_groups
from astro_cp._survey import columns
from astro_cp._survey.findings import Deferred, Findings
from astro_cp._survey.tiles import Tile

#: The number of a tile, and that of one of its deferred sets of neighbours.
Key = tuple[int, int]


def is_for_this_tile(neighbours: Neighbours, own: Mask) -> bool:
    """Return whether a tile owns most of the members of any of some neighbours."""
    return any(own[neighbours.rows[part]].mean() > 0.5 for part in neighbours.parts)


def defer(sets: list[Neighbours], table: Any, path: Path) -> list[Deferred]:
    """Save sets of neighbours, whose ``rows`` are rows of a tile's table."""
    if not sets:
        return []
    kept = table.take(np.concatenate([neighbours.rows for neighbours in sets]))
    measured = np.hstack([neighbours.stars.as_array() for neighbours in sets]).T
    lists = pa.FixedSizeListArray.from_arrays(measured.ravel(), measured.shape[1])
    stars = sets[0].stars
    streams = sets[0].streams
    notes = {
        "cut": stars.cut and asdict(stars.cut),
        "systematics": stars.systematics and stars.systematics.name,
        "doubtful_error": stars.doubtful_error,
        "streams": streams and asdict(streams),
        "sets": [(len(each.rows), each.parts, each.gains) for each in sets],
    }
    columns.write_with_notes(kept.append_column("observations", lists), notes, path)
    numbers = table["star"].to_numpy()
    return [
        Deferred([numbers[each.rows[part]] for part in each.parts], sum(each.gains))
        for each in sets
    ]


def undelivered(findings: list[Findings], waiting: Mapping[Key, Deferred]) -> list[Key]:
    """Return the deferred sets to fit next: the best of those with a group that no fit has given.

    A group that its tile has cut off does not count as given.
    """
    delivered = [
        found.table["star"].to_numpy()[group.members]
        for found in findings
        for group in found.groups
        if Flag.cut_by_tile not in group.flags
    ]
    keys = sorted(waiting, key=lambda key: -waiting[key].gain)
    if not keys:
        return []
    same = same_groups(delivered + [own for key in keys for own in waiting[key].members])
    is_in_hand = np.arange(same.shape[0]) < len(delivered)
    chosen = []
    first = len(delivered)
    for key in keys:
        parts = np.arange(first, first + len(waiting[key].members))
        first += len(parts)
        if not all(is_in_hand[same[[part]].indices].any() for part in parts):
            chosen.append(key)
            is_in_hand[parts] = True
    return chosen


def finish_deferred(
    tile: Tile, path: Path, numbers: list[int], settings: Mapping[str, Any], destination: Path
) -> None:
    """Fit some of the sets of neighbours that a tile has deferred, and keep the findings."""
    with columns.own_file(path):
        table, notes = columns.read_with_notes(path)
    measured = table["observations"].combine_chunks().flatten().to_numpy()
    cut = notes["cut"] and Cut(**_as_arrays(notes["cut"]))
    stars = Observations.from_array(measured.reshape(len(table), -1).T)
    stars = replace(stars, cut=cut, systematics=RELEASES.get(notes["systematics"]))
    stars = replace(stars, doubtful_error=notes["doubtful_error"], seed=settings["seed"])
    streams = notes["streams"] and Streams(**_as_arrays(notes["streams"]))
    ends = np.cumsum([size for size, _, _ in notes["sets"]])
    found = []
    for number in numbers:
        size, parts, gains = notes["sets"][number]
        rows = np.arange(ends[number] - size, ends[number])
        parts = [np.array(part) for part in parts]
        found += finished(Neighbours(stars.take(rows), rows, streams, parts, gains), settings)
    Findings.of(found, table.drop_columns("observations"), tile).save(destination)


def _as_arrays(values: Mapping[str, Any]) -> dict[str, Any]:
    return {k: np.array(v) if isinstance(v, list) else v for k, v in values.items()}
