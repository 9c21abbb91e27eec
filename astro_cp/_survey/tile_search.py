"""Search one tile, and keep what it finds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from astropy.coordinates import ICRS

from astro_cp._search.catalogue import LEAST_STARS, proposed
from astro_cp._search.finishing import Proposal, finished
from astro_cp._search.preparation import prepared
from astro_cp._search.verdicts import Verdict
from astro_cp._stars.stars import Stars
from astro_cp._survey import columns
from astro_cp._survey.borders import defer, is_for_this_tile
from astro_cp._survey.chunks import loaded
from astro_cp._survey.findings import Findings
from astro_cp._survey.tiles import Places, Tile


def search_tile(
    tile: Tile,
    chunks: Mapping[int, Path],
    catalogue: Mapping[str, Any],
    settings: Mapping[str, Any],
    destination: Path,
) -> None:
    """Search a tile's stars, which are in these staged chunks, as a piece of a whole catalogue."""
    table = loaded(tile, chunks)
    stars = Stars._assemble(columns.astrometry_of(table), ICRS(), table["star"].to_numpy())
    own = tile.owns(Places.in_table(table))
    repeated = stars._repeated()
    counts = {"repeated": int((own & repeated).sum()), "isolated": 0}
    proposals: list[Proposal] = []
    verdicts: list[Verdict] = []
    if (~repeated).sum() < LEAST_STARS:
        counts["isolated"] = int((own & ~repeated).sum())
    elif own.any():
        stars = stars._changed(provenance=catalogue["provenance"])
        data = prepared(
            stars,
            LEAST_STARS,
            settings["systematics"],
            use_radial_velocity=True,
            seed=settings["seed"],
        )
        proposals, verdicts = proposed(
            data.observations,
            own[data.rows],
            catalogue["searched"],
            settings,
            is_whole_sky=tile.order < 0,
        )
        proposals = [each._replace(rows=data.rows[each.rows]) for each in proposals]
        verdicts = [verdict.renumbered(data.rows) for verdict in verdicts]
    numbers = table["star"].to_numpy()
    verdicts = [each.renumbered(numbers) for each in verdicts if own[each.members].mean() > 0.5]
    ours = [each for each in proposals if is_for_this_tile(each, own)]
    others = [each for each in proposals if not is_for_this_tile(each, own)]
    deferred = defer(others, table, deferred_beside(destination))
    found = [group for each in ours for group in finished(each, settings)]
    findings = Findings.of(found, table, tile)
    findings._replace(deferred=deferred, counts=counts, verdicts=verdicts).save(destination)


def deferred_beside(findings: Path) -> Path:
    """Return the file for what a tile defers, from that for its findings."""
    return findings.with_name(f"deferred_{findings.name}")
