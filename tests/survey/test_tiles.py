import astropy.units as u
import numpy as np
import pyarrow as pa
import pytest
from astropy.coordinates import SkyCoord
from scipy.spatial import KDTree

from astro_cp import InputError, Stars, find_moving_groups
from astro_cp._measurements.provenance import Provenance
from astro_cp._search.acceptance import Criteria
from astro_cp._search.blind import checked_settings
from astro_cp._survey.chunks import loaded, write_chunk
from astro_cp._survey.findings import Findings
from astro_cp._survey.merging import merged
from astro_cp._survey.tile_search import search_tile
from astro_cp._survey.tiles import Places, Tile, layout
from tests.support import discs
from tests.support.samples import quietly
from tests.support.surveys import surveyed


class SeedsEverywhere(Tile):
    def owns(self, stars):
        return np.ones(len(stars.pixel), bool)


def loaded_by(tile, places):
    on_sky = np.searchsorted(tile.ranges().ravel(), places.pixel, "right") % 2 == 1
    return on_sky & (places.greatest_parallax >= tile.farthest)


@pytest.fixture(scope="module")
def crowded():
    """Return a disc with a knot a hundred times as dense, and some stars without parallaxes."""
    table, rng = discs.disc(30_000, clusters=0), np.random.default_rng(0)
    table["ra"][:8000], table["dec"][:8000] = rng.normal(0, 1, (2, 8000))
    table["ra"] %= 360
    table["parallax"][::50] = np.nan
    places = Places.of(Stars.from_table(table)._astrometry)
    return table, places, layout(places, 1500)


def test_each_star_is_a_seed_once_and_no_tile_is_too_full(crowded):
    _, places, tiles = crowded
    assert (np.sum([tile.owns(places) for tile in tiles], axis=0) == 1).all()
    assert max(tile.order for tile in tiles) >= 5
    for tile, count in tiles.items():
        loaded = loaded_by(tile, places)
        assert loaded[tile.owns(places)].all()
        assert loaded.sum() == count <= 1501


def test_margins_reach_round_every_edge(crowded):
    table, places, tiles = crowded
    directions = SkyCoord(table["ra"], table["dec"], unit="deg").cartesian.xyz.value.T
    for tile in [tile for tile in tiles if tile.far == 0 and tile.owns(places).any()][::5]:
        nearest = KDTree(directions[tile.owns(places)]).query(directions[~loaded_by(tile, places)])[
            0
        ]
        # HEALPix cells are skewed, so a margin is in places narrower than its nominal width.
        assert nearest.min() > 0.6 * 2 * tile.quarters_margin
        assert not tile.on_rim(places.take(tile.owns(places))).any()


def test_groups_on_edges_are_found_once_and_whole(tmp_path):
    # Right ascension, declination and distance; stars; half-member radius.
    groups = {
        "30 degrees wide, across four tiles": ((0, 41.8, 60), 200, 7.0),
        "3 arcmin wide, on the same corner": ((0, 41.8, 2000), 80, 0.5),
        "on the south pole": ((0, -90, 500), 60, 2.0),
        "across 0 hours": ((0, 0, 300), 60, 2.0),
        "where near tiles hand over to far ones": ((120, -20, 195), 100, 5.0),
    }
    placed = [
        (SkyCoord(ra, dec, distance, unit=("deg", "deg", "pc")).galactic.cartesian.xyz.value, *rest)
        for (ra, dec, distance), *rest in groups.values()
    ]
    table = discs.disc(12_000, 2, clusters=0, placed=placed, radius=500)
    discs.write_in_pieces(table, tmp_path / "stars", 3)
    survey = surveyed(tmp_path / "stars", tmp_path / "found", tile_stars=10_000)
    assert "13 tiles" in repr(survey)
    rows, truth = discs.member_rows(survey, table), np.asarray(table["cluster"])
    assert (len(survey), discs.scored(rows, truth)) == (len(groups), (1, 0))
    assert all(len(own) > 0.9 * (truth == np.median(truth[own])).sum() for own in rows)
    assert not any("cut_by_tile" in flags for flags in survey.summary["flags"])
    blind = quietly(find_moving_groups, table)
    assert discs.agreement(rows, discs.member_rows(blind, table)) > 0.97
    distances = (np.sort(result.summary["distance"]) for result in (survey, blind))
    assert u.allclose(*distances, rtol=0.01)


def staged(table, path):
    """Write some stars as a survey does, and return their places in the table's order."""
    data = Stars.from_table(table)._astrometry
    rows = {"file": pa.repeat("a", len(data)).dictionary_encode(), "file_row": np.arange(len(data))}
    write_chunk(pa.table(data.fields | rows), path)
    return Places.of(data)


def test_a_tile_loads_just_its_stars(tmp_path):
    places = staged(discs.disc(30_000), chunk := tmp_path / "stars.chunk")
    for tile in (Tile(far=3), Tile(0, 5, 1.5, 3), Tile(2, 90), Tile(9, 0), Tile(far=1e6)):
        wanted = np.flatnonzero(loaded_by(tile, places))
        table = loaded(tile, {0: chunk})
        assert sorted(table["file_row"].to_pylist()) == wanted.tolist()
        assert table["file"].to_pylist() == ["a"] * len(wanted)


def test_damage_anywhere_in_a_chunk_is_noticed(tmp_path):
    staged(discs.disc(600, clusters=0), chunk := tmp_path / "stars.chunk")
    whole = chunk.read_bytes()
    for place in (*range(130), *range(130, len(whole), 997), len(whole) - 1):
        before, byte, after = whole[:place], whole[place], whole[place + 1 :]
        zeroed = before.ljust(len(whole), b"\0")
        for damaged in {before, zeroed, before + bytes([byte ^ 1]) + after} - {whole}:
            chunk.write_bytes(damaged)
            with pytest.raises(InputError, match="If it is damaged, delete it"):
                loaded(Tile(), {0: chunk})


def test_a_group_that_reaches_a_rim_is_flagged_and_gives_way_to_a_whole_one(cap, tmp_path):
    staged(cap, chunk := tmp_path / "stars.chunk")
    settings = checked_settings(0.01, "rigid", split=False, systematics=None, seed=0)
    findings, catalogue = [], {"provenance": Provenance(), "searched": len(cap)}
    # A cluster with a parallax of 2.5 mas lies across the far side of the first.
    for tile in (SeedsEverywhere(far=3.1), SeedsEverywhere(far=2.2)):
        search_tile(tile, {0: chunk}, catalogue, settings, tmp_path / "tile.parquet")
        findings.append(Findings.load(tmp_path / "tile.parquet"))
    cut, whole = (min(f.groups, key=lambda g: abs(g.estimates.distance - 400)) for f in findings)
    assert ("cut_by_tile" in cut.flags, "cut_by_tile" in whole.flags) == (True, False)
    kept = [
        group
        for group in merged(findings, Criteria(0.01, len(cap)))[0]
        if abs(group.estimates.distance - 400) < 20
    ]
    assert [group.estimates.distance for group in kept] == [whole.estimates.distance]
