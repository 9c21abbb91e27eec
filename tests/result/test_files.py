import csv
import re
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5
from astropy.io import fits
from astropy.table import MaskedColumn, Table

import astro_cp
from astro_cp import InputError, InputWarning, read_result
from astro_cp._results import files
from tests.support.comparing import assert_equal, assert_identical
from tests.support.samples import find, group, sky

WHOLE = ["result.ecsv", "result.fits", "result.ecsv.gz", "result.fits.gz"]
NAMES = ["=1+1", "α Tau", 'it\'s & "so"', "#5", "-x", "@home", "+1", "a,b", " padded"]
GAP = np.arange(30) == 4


def awkward(ids=None):
    table = group(30, dispersion=3)
    table["pmra"][5] = np.nan
    if ids is not None:
        table["source_id"] = ids
    table["note"] = MaskedColumn((NAMES * 4)[:30], mask=GAP, description="It's a note, ±")
    table["G"] = MaskedColumn(np.linspace(5, 9, 30), mask=GAP, unit="mag", format="%.1f")
    table["count"] = MaskedColumn([999999, *range(29)], mask=GAP, dtype=np.int32)
    table["flux"] = np.ones(30) * u.electron / u.s
    table["binary"] = MaskedColumn(np.arange(30) % 2 == 0, mask=GAP)
    table["Member"], table["Δv"] = np.arange(30), np.arange(30.0)
    with pytest.warns(InputWarning, match="Left out"):
        return find(table)


@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.parametrize(
    "frame", ["icrs", "galactic", FK5(equinox="J1975"), sky(60, 20).skyoffset_frame(30 * u.deg)]
)
def test_round_trip(name, frame):
    result = awkward().transform_to(frame)
    assert result.warnings
    result.write(name)
    back = read_result(name)
    assert_identical(back, result)
    assert_equal(back.kinematic_parallax(), result.kinematic_parallax(), "parallaxes")


@pytest.mark.parametrize("name", WHOLE[:2])
@pytest.mark.parametrize(
    "ids",
    [
        [f"{NAMES[row % 9]}{row}" for row in range(30)],
        [f"{row:05}" for row in range(30)],
        MaskedColumn(999990 + np.arange(30), mask=GAP),
        MaskedColumn([f"star {row}" for row in range(30)], mask=GAP),
    ],
    ids=["text", "digits", "gap in numbers", "gap in text"],
)
def test_identifiers_round_trip(name, ids):
    result = awkward(ids)
    result.write(name)
    assert_identical(read_result(name), result)


@pytest.mark.parametrize("name", WHOLE[:2])
def test_carried_columns_round_trip(name):
    result = awkward()
    result.write(name, keep_columns=True)
    got, wanted = (r.to_table(keep_columns=True) for r in (read_result(name), result))
    assert "Member_input" in wanted.colnames
    for table in (got, wanted):
        table["note"] = np.strings.strip(table["note"].filled(""))
    assert_equal(got, wanted, "table")


def test_choosing_columns():
    result = awkward()
    assert result.to_table(keep_columns=["G", "pmra"]).colnames[-2:] == [
        "radial_velocity_error",
        "G",
    ]
    with pytest.raises(InputError, match=r"'V', but the input has no such column.*note"):
        result.write("result.csv", keep_columns=["V"])
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", [*WHOLE, "result.csv", "result.vot"])
def test_other_programs_get_plain_columns(name):
    result = awkward()
    result.write(name)
    table = Table.read(name, format="ascii.ecsv" if "ecsv" in name else None)
    assert table["id"].tolist() == result.stars.ids.tolist()
    assert all(column.ndim == 1 for column in table.itercols())
    np.testing.assert_allclose(table["residual"], result.table["residual"])
    np.testing.assert_allclose(astro_cp.Stars.read(name).covariance, result.stars.covariance)


def test_metadata():
    result = awkward()
    result.write("result.ecsv")
    result.write("result.fits")
    meta, header = Table.read("result.ecsv").meta["astro_cp"], fits.getheader("result.fits", 1)
    assert meta["format_version"] == header["ACP_FMT"] == files.FORMAT_VERSION
    assert meta["package_version"] == header["ACP_VER"] == astro_cp.__version__
    assert meta["settings"]["epsilon_min"] == 0.954


def test_formulas_stay_text_in_csv():
    awkward([f"={row}" for row in range(30)]).write("result.csv", keep_columns=True)
    rows = list(csv.DictReader(Path("result.csv").read_text("utf-8").splitlines()))
    assert rows[0]["id"] == "'=0"
    assert [rows[i]["note"] for i in (0, 1, 4, 5, 6, 13)] == [
        "'=1+1",
        "α Tau",
        "",
        "'@home",
        "'+1",
        "'-x",
    ]
    assert float(rows[0]["pmdec"]) < 0


def test_no_silent_overwrite_and_no_loss_on_failure(monkeypatch):
    result, file = awkward(), Path("result.ecsv")
    file.write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        result.write(file)

    def disk_fills_up(table, stream):
        stream.write(b"half")
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setitem(files._WRITERS, "ecsv", disk_fills_up)
        with pytest.raises(OSError, match="No space"):
            result.write(file, overwrite=True)
    assert [path.read_text() for path in Path().iterdir()] == ["precious"]
    result.write(file, overwrite=True)
    assert read_result(file).chi2 == result.chi2


@pytest.mark.parametrize(
    ("name", "message"), [("result.xlsx", "Cannot tell the format"), ("no/result.csv", "no folder")]
)
def test_bad_destinations(name, message):
    with pytest.raises(InputError, match=message):
        awkward().write(name)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: re.sub(r"format_version: \d+", "format_version: 99", text), "99.*upgrade"),
        (lambda text: text[: text.rindex("\n4000")], "cut short or edited"),
        (lambda text: text.replace("pm_parallel", "renamed"), "lacks 'pm_parallel'"),
        (lambda text: text.replace("astro_cp", "other"), "not a result file"),
    ],
)
def test_files_that_cannot_be_trusted(edit, message):
    file = Path("result.ecsv")
    awkward().write(file)
    file.write_text(edit(file.read_text()))
    with pytest.raises(InputError, match=message):
        read_result(file)
