"""Read the input once, and keep its usable stars in order of place, so that a tile's are quick."""

import threading
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from astropy.coordinates import ICRS

from astro_cp._base.advice import option
from astro_cp._base.errors import AstroCPWarning, InputError, NoStarsError, warn
from astro_cp._base.frames import frame_from_dict
from astro_cp._base.geometry import Floats, Mask
from astro_cp._gaia.corrections import corrected_stars
from astro_cp._io.columns.names import GAIA, MAGNITUDES, PHOTOMETRY, RUWE, Extra
from astro_cp._io.pieces import parts_in_pieces
from astro_cp._measurements.provenance import ZERO_POINT_COLUMN
from astro_cp._results.groups import SURVEY_SETTING_UNITS
from astro_cp._search.preparation import warn_of_unweighed
from astro_cp._stars.extras import extra_numbers
from astro_cp._stars.stars import Stars
from astro_cp._survey import columns
from astro_cp._survey.chunks import write_chunk
from astro_cp._survey.folder import write_json
from astro_cp._survey.tiles import coarse_cells

#: The layout of the tiles rests on a sample, with so many stars in a full tile.
SAMPLED_IN_TILE = 1500
_CHUNK_STARS = 500_000
#: Python's filters of warnings are shared by all threads.
_ONE_READER = threading.Lock()
_NO_STARS = {"searched": 0, "with_parallax": 0}


@dataclass(frozen=True)
class Batch:
    """Some files, and where their notes go once all their stars are staged."""

    folder: Path
    files: Mapping[str, list[int]]
    notes: Path


def sampling_step(settings: Mapping[str, Any]) -> int:
    """Return how many stars each one of the sample stands for."""
    return max(1, settings["tile_stars"] // SAMPLED_IN_TILE)


def stage(batch: Batch, settings: Mapping[str, Any]) -> dict[str, str]:
    """Stage a batch. If any file cannot be used, return the reasons by name instead."""
    notes: dict[str, Any] = {"chunks": {}, "sample": [], "pieces": [], "warnings": []}
    waiting: list[Any] = []
    failures = {}

    def flush() -> None:
        chunk = batch.notes.with_suffix(f".{len(notes['chunks'])}.chunk")
        places = write_chunk(columns.joined(waiting), chunk)
        notes["chunks"][chunk.name] = np.unique(coarse_cells(places.pixel)).tolist()
        step = sampling_step(settings)
        sample = places.take(slice(len(places.pixel) * 7919 % step, None, step))
        notes["sample"].append([values.tolist() for values in sample])
        waiting.clear()

    for name in batch.files:
        with _ONE_READER, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AstroCPWarning)
            try:
                for table, facts in _pieces(batch.folder, name, settings):
                    notes["pieces"].append(facts)
                    if table is not None and len(table):
                        waiting.append(table)
                    if sum(map(len, waiting)) >= _CHUNK_STARS:
                        flush()
            except InputError as error:
                failures[name] = str(error)
        ours = [w.message for w in caught if isinstance(w.message, AstroCPWarning)]
        notes["warnings"] += [(name, warning._kind, str(warning)) for warning in ours]
    if not failures:
        if waiting:
            flush()
        write_json(notes, batch.notes)
    return failures


def _pieces(folder: Path, name: str, settings: Mapping[str, Any]) -> Iterator[tuple[Any, Any]]:
    """Yield the stars that pass the cuts, if a piece has any, with facts about all its rows."""
    named = dict(settings["columns"])
    first_row = 0
    wanted = {band: PHOTOMETRY[band] for band in ("G", "BP", "RP", "BP − RP")}
    magnitude = named.pop("magnitude", None)
    wanted["magnitude"] = Extra(magnitude, *MAGNITUDES) if magnitude else wanted["G"]
    wanted["ruwe"] = RUWE._replace(spellings=named.pop("ruwe", None) or RUWE.spellings)
    errors = {
        k: settings[k] and settings[k] * u for k, u in SURVEY_SETTING_UNITS.items() if "error" in k
    }
    frame = settings["frame"] and frame_from_dict(settings["frame"])
    reading = settings["format"], settings["table"], named, settings["units"], frame
    needed = wanted | (GAIA if settings["correct_gaia"] else {})
    for parts in parts_in_pieces(folder / name, *reading, errors["pm_error"], needed):
        if isinstance(parts, NoStarsError):
            warn("There is no star with a proper motion, so it counts as missing data.")
            first_row += parts.rows
            yield None, _NO_STARS | {"file": name, "rows": parts.rows, "missing_data": parts.rows}
            continue
        stars = Stars._of_parts(parts)._with_errors(**errors | {"pm_error": None})
        if settings["correct_gaia"]:
            chosen = settings["systematics"]
            stars = corrected_stars(stars, None if chosen == "auto" else chosen)
        stars, extras = stars.transform_to(ICRS()), extra_numbers(stars, wanted)
        complete = stars._astrometry.complete()
        warn_of_unweighed(stars._astrometry, complete, use_radial_velocity=True)
        table = _table(stars, extras, name, first_row)
        kept = complete & _passing(stars, extras, settings)
        first_row += len(stars)
        yield (
            table.filter(kept),
            {
                "file": name,
                **asdict(stars._provenance),
                "is_corrected": stars._zero_point is not None,
                "read_from": [[field, *source] for field, source in stars._reading.items()],
                "rows": len(stars),
                "missing_data": int((~complete).sum()),
                "searched": int(kept.sum()),
                "with_parallax": int(
                    stars._astrometry.has("parallax", "parallax_error")[kept].sum()
                ),
            },
        )


def _passing(stars: Stars, extras: Mapping[str, Floats], settings: Mapping[str, Any]) -> Mask:
    """Return which stars pass the cuts. One without the value does not."""
    values = {"parallax": stars._astrometry["parallax"], **extras}
    passing = np.ones(len(stars), bool)
    for cut in ("min_parallax", "max_parallax", "max_magnitude", "max_ruwe"):
        if (limit := settings[cut]) is not None:
            side, name = cut.split("_")
            if name not in values:
                raise InputError(
                    f"{option(cut)} needs each star's {name}, and no column of numbers is known "
                    f"to hold it: name one with {option('columns', {name: ...})}."
                )
            passing &= values[name] <= limit if side == "max" else values[name] >= limit
    return passing


def _table(stars: Stars, extras: Mapping[str, Floats], file: str, first_row: int) -> Any:
    data = stars._astrometry
    values: dict[str, Any] = {name: data[name] for name in columns.FIELDS if name in data.fields}
    for name in values.keys() & {"parallax", "radial_velocity"}:
        values[name] = np.where(data.has(f"{name}_error"), values[name], np.nan)
    colour = extras["BP"] - extras["RP"] if extras.keys() >= {"BP", "RP"} else None
    values |= {
        ZERO_POINT_COLUMN: stars._zero_point,
        "file": pa.repeat(file, len(stars)).dictionary_encode(),
        "file_row": first_row + np.arange(len(stars)),
        "phot_g_mean_mag": extras.get("G"),
        "bp_rp": extras.get("BP − RP", colour),
        "ruwe": extras.get("ruwe"),
    }
    present = {name: column for name, column in values.items() if column is not None}
    return pa.table(columns.id_columns(stars) | present)
