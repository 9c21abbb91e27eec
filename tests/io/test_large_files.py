"""Large text is read in blocks and by column. Here a few kilobytes count as large."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from astropy.table import MaskedColumn, Table

from astro_cp import InputError, Stars
from astro_cp._io import files
from astro_cp._io.formats import loading, text
from tests.support.samples import assert_same_stars, find, group

SIZE = 120


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(files, "WHOLE_BELOW_BYTES", 1000)
    monkeypatch.setattr(text, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(loading, "_CHUNK_BYTES", 2000)
    monkeypatch.setattr("astro_cp._io.formats.delimited._HEAD_BYTES", 2000)


def wide():
    """Return columns whose types look different in their first and last blocks."""
    table, row = group(SIZE), np.arange(SIZE)
    table["radial_velocity"] = MaskedColumn(table["radial_velocity"], mask=row < 50)
    table["G"] = MaskedColumn(np.where(row < 60, row, row + 0.5), mask=row == 3)
    table["code"] = np.where(row < 100, row.astype(str), "é, x")
    table["note"] = np.where(row % 2, "two\nlines", "one")
    return table


@pytest.mark.parametrize("name", ["wide.csv", "wide.ecsv", "wide.csv.gz", "utf16.csv"])
def test_blocks_give_what_the_whole_does(name):
    wide().write(plain := name.removesuffix(".gz"))
    content = Path(plain).read_text("utf-8")
    content = content.encode("utf-16" if "16" in name else "utf-8")
    Path(name).write_bytes(gzip.compress(content) if name != plain else content)
    stars = Stars.read(name)
    assert_same_stars(stars, Stars.from_table(wide()))
    assert not isinstance(stars._others, Table)
    rows = np.arange(SIZE)[::-2]
    kept = find(stars[::-1][::2]).to_table(keep_columns=True)
    for column in ("G", "code", "note"):
        assert kept[column].tolist() == wide()[column][rows].tolist()


def test_ecsv_keeps_its_types_units_and_notices():
    table = wide()
    table["pmra"], table["pmdec"] = table["pmra"] / 1000, table["pmdec"] / 1000
    table["pmra"].unit = table["pmdec"].unit = "arcsec/yr"
    table["pmra_error"].unit = table["pmdec_error"].unit = "mas/yr"
    table["zone"], table["binary"] = "007", MaskedColumn(np.arange(SIZE) < 9, mask=table["G"].mask)
    table.meta["QUERY_STATUS"] = "OVERFLOW"
    table.write("wide.ecsv", delimiter=",")
    Path("wide.ecsv").write_bytes(Path("wide.ecsv").read_bytes().replace(b",,", b",null,"))
    with pytest.warns(UserWarning, match="row limit"):
        stars = Stars.read("wide.ecsv")
    assert_same_stars(stars, Stars.from_table(wide()))
    kept = find(stars).to_table(keep_columns=["zone", "binary"])
    assert (kept["zone"][0], kept["binary"].tolist()) == ("007", table["binary"].tolist())


def test_the_other_columns_outlast_the_file_but_not_a_change():
    wide().write("wide.csv")
    result = find("wide.csv")
    assert pickle.loads(pickle.dumps(result)).to_table(keep_columns="G")["G"][1] == 1
    Path("wide.csv").rename("moved.csv")
    assert result.to_table(keep_columns="G")["G"][1] == 1
    Path("moved.csv").write_text("something else")
    with pytest.raises(InputError, match="has changed"):
        result.to_table(keep_columns="G")
    assert len(result.to_table()) == SIZE


def test_a_bad_line_is_named_in_any_block():
    group(SIZE).write("stars.csv")
    lines = Path("stars.csv").read_text().splitlines()
    lines[99] += ",1"
    Path("stars.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="Line 100 "):
        Stars.read("stars.csv")
