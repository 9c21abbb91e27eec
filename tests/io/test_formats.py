"""Each file format and each quirk gives the same stars as the clean table."""

import gzip
import io
import re
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits, votable
from astropy.table import MaskedColumn, Table

from astro_cp import InputError, InputWarning, Stars
from astro_cp._io import limits
from tests.support.samples import assert_same_stars, group

UNITS = {"ra": "deg", "dec": "deg", "parallax": "mas", "parallax_error": "mas"}
UNITS |= dict.fromkeys(["pmra", "pmdec", "pmra_error", "pmdec_error"], "mas/yr")
UNITS |= dict.fromkeys(["radial_velocity", "radial_velocity_error"], "km/s")


def clean():
    table = Table(group(8, center=(67, -3)), units=UNITS)
    table.round(4)
    table["radial_velocity"] = MaskedColumn(table["radial_velocity"], mask=np.arange(8) == 2)
    return table


def as_text(format="ascii.csv", **options):
    text = io.StringIO()
    clean().write(text, format=format, **options)
    return text.getvalue().replace("\r\n", "\n")


def read(content, name="stars.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Stars.read(name, **options)


WANTED = Stars.from_table(clean())
CSV = as_text()
HEADER, *ROWS = CSV.splitlines()
UNIT_ROW = ",".join(UNITS.get(name, "") for name in HEADER.split(","))
SEMICOLONS = CSV.replace(",", ";").replace(".", ",")


def lines(*parts):
    return "\n".join(parts) + "\n"


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyUserWarning:astropy")
@pytest.mark.parametrize("packed", [False, True], ids=["plain", "gzip"])
@pytest.mark.parametrize("name", ["stars", "stars.csv", "stars.fits"])
@pytest.mark.parametrize(
    "format",
    [
        "ascii.csv",
        "ascii.tab",
        "ascii.ecsv",
        "fits",
        "votable",
        "parquet",
        "ascii.basic",
        "ascii.commented_header",
        "ascii.fixed_width",
        "ascii.fixed_width_two_line",
        "ascii.ipac",
        "ascii.mrt",
        "ascii.rst",
        "ascii.latex",
        "ascii.aastex",
        "hdf5",
    ],
)
def test_format_is_told_from_the_content(format, name, packed):
    clean().write(
        "original",
        format=format,
        **({"path": "t", "serialize_meta": True} if format == "hdf5" else {}),
    )
    content = Path("original").read_bytes()
    assert_same_stars(read(gzip.compress(content) if packed else content, name), WANTED)


QUIRKS = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "code page": lines(HEADER + ",note", *(row + ",é°" for row in ROWS)).encode("cp1252"),
    "decimal commas": SEMICOLONS,
    "decimal commas with tabs": SEMICOLONS.replace(";", "\t"),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', SEMICOLONS).replace(";", ","),
    "spreadsheet hint": "sep=;\n" + SEMICOLONS,
    "crlf": CSV.replace("\n", "\r\n"),
    "bare cr": CSV.replace("\n", "\r"),
    "no final newline": CSV.rstrip(),
    "padding": CSV.replace(",", " , "),
    "blank rows": lines("", HEADER, "", *ROWS[:3], "", "," * 12, *ROWS[3:], "", " "),
    "title": lines("Table 2: Members, with proper motions", "", HEADER, *ROWS),
    "title padded with commas": lines("Members" + "," * 12, HEADER, *ROWS),
    "typographic minus": CSV.replace("-", "\u2212"),
    "commented rows": lines(HEADER, "#" + ROWS[0], *ROWS, "# " + ROWS[1]),
    "unit row": lines(HEADER, UNIT_ROW, *ROWS),
    "row of dashes for units": lines(HEADER, ",".join("-" * 13), *ROWS),
    "pasted from markdown": lines("```csv", HEADER, *ROWS, "```"),
    "markdown table": lines(
        *(f"|{row}|" for row in (HEADER, ",".join(["--:"] * 13), *ROWS))
    ).replace(",", "|"),
    "errors under a bare sign": CSV.replace("parallax_error", "+/-").replace(
        "radial_velocity_error", "+/-"
    ),
    "upper case": CSV.upper(),
    "trailing commas": CSV.replace("\n", ",\n"),
    "header repeated": lines(HEADER, *ROWS[:4], HEADER, *ROWS[4:]),
    "words for missing": CSV.replace(",,", ",n/a,"),
    "dashes for missing": CSV.replace(",,", ",-------,"),
    "ecsv with null": as_text("ascii.ecsv", delimiter=",").replace(",,", ",null,"),
    "ecsv with a mark": as_text("ascii.ecsv").encode("utf-8-sig"),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_quirk(quirk):
    assert_same_stars(read(QUIRKS[quirk]), WANTED)


def vizier_export(delimiter, name="I/355/gaiadr3"):
    names = "Source,RA_ICRS,DE_ICRS,Plx,e_Plx,pmRA,pmDE,e_pmRA,e_pmDE,pmRApmDEcor,RV,e_RV,Gmag"
    rows = [",".join(cell.rjust(8) for cell in row.split(",")) for row in ROWS]
    table = lines(names, UNIT_ROW, ",".join(["-----"] * 13), *rows).replace(",", delimiter)
    return f"\n#RESOURCE=yCat\n#Table\t{name.replace('/', '_')}:\n#Name: {name}\n{table}\n"


@pytest.mark.parametrize("delimiter", ["\t", ";", "|"])
def test_vizier_exports(delimiter):
    assert_same_stars(read("#\n# VizieR" + vizier_export(delimiter), "asu.tsv"), WANTED)


@pytest.mark.parametrize("kind", ["tsv", "fits", "votable"])
def test_several_tables(kind):
    if kind == "tsv":
        Path("many").write_text("#\n" + vizier_export(";") + vizier_export(";", "I/259/tyc2"))
    elif kind == "fits":
        tables = [fits.table_to_hdu(clean()) for _ in range(2)]
        fits.HDUList([fits.PrimaryHDU(), *tables]).writeto("many")
    else:
        file = votable.from_table(clean())
        file.resources[0].tables.append(votable.tree.TableElement.from_table(file, clean()))
        file.to_xml("many")
    with pytest.warns(InputWarning, match="holds 2 tables.*Took the first"):
        assert_same_stars(Stars.read("many"), WANTED)
    assert_same_stars(Stars.read("many", table=1), WANTED)
    if kind == "tsv":
        assert_same_stars(Stars.read("many", table="I/259/tyc2"), WANTED)
    with pytest.raises(InputError, match="table=2"):
        Stars.read("many", table=2)


def test_cds_table_with_its_readme_beside_it():
    description, _, rows = as_text("ascii.mrt").rpartition("-" * 80 + "\n")
    Path("ReadMe").write_text(description + "-" * 80 + "\n")
    assert_same_stars(read(rows, "table.dat"), WANTED)


def test_old_gaia_votable_units():
    clean().write("new.vot", format="votable")
    content = re.sub(r'unit="mas[^"]*yr[^"]*"', 'unit="mas.yr**-1"', Path("new.vot").read_text())
    assert_same_stars(read(content, "old.vot"), WANTED)


@pytest.mark.parametrize("kind", ["csv", "frame", "parquet", "fits"])
def test_long_identifiers_survive_a_gap(kind):
    table = clean()
    table["source_id"] = MaskedColumn(table["source_id"], mask=np.arange(8) == 1)
    frame = clean().to_pandas()
    frame["source_id"] = frame["source_id"].astype("Int64").where(frame.index != 1)
    if kind == "frame":
        stars = Stars.from_table(frame)
    elif kind == "parquet":
        frame.to_parquet("stars.parquet")
        stars = Stars.read("stars.parquet")
    else:
        table.write(f"stars.{kind}")
        stars = Stars.read(f"stars.{kind}")
    assert stars.ids.tolist() == table["source_id"].tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (lines(HEADER), "no rows"),
        (lines(*ROWS), "no line that names its columns"),
        (lines(HEADER, *ROWS, ROWS[0] + ",1,2"), "Line 10 .* has 15 cells"),
        (CSV.replace(",0.1,", ",oops,", 1), "'parallax_error' has 'oops' at row index 0"),
        ("<!DOCTYPE html><html>Sign in</html>", "web page"),
        (b"PK\x03\x04 and so on", "spreadsheet"),
        (bytes(range(256)) * 4, "not text"),
        (gzip.compress(CSV.encode())[:-20], "damaged gzip"),
        ('<?xml version="1.0"?><VOTABLE><RESOURCE><TAB', "Cannot read"),
    ],
    ids=range(10),
)
def test_bad_files(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_truncated_files_do_not_pass_unnoticed():
    group(200).write("whole.fits")
    with pytest.raises(InputError, match="cut short"):
        read(Path("whole.fits").read_bytes()[:-8000], "cut.fits")
    with pytest.warns(InputWarning, match=r"too few cells \(line 9\)"):
        read(CSV[:-10])


def test_a_stray_byte_spoils_no_other_text():
    rows = [f"Étoile {i}," + row.partition(",")[2] for i, row in enumerate(ROWS)]
    assert read(b"# \xe9\n" + lines(HEADER, *rows).encode()).ids[0] == "Étoile 0"


def test_a_comma_that_may_mark_thousands_is_not_guessed():
    rows = ["ra\tdec\tpmra\tpmdec", "60.5\t10.5\t1,107\t20", "61.5\t11.5\t980\t30"]
    with pytest.raises(InputError, match=r"'1,107'.*decimals or thousands"):
        read(lines(*rows))


def test_a_summary_row_is_not_a_star():
    with pytest.warns(InputWarning, match="labelled 'Mean'"):
        assert len(read(lines(HEADER, *ROWS, "Mean," + ROWS[0].partition(",")[2]))) == 8


def test_missing_file():
    with pytest.raises(InputError, match="There is no file"):
        Stars.read("absent.csv")


@pytest.mark.parametrize("format", ["csv", "fits", "parquet"])
def test_row_limit(monkeypatch, format):
    assert limits.MAX_ROWS >= 20_000_000
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    clean().write(f"stars.{format}")
    with pytest.raises(InputError, match="limit of 5 rows"):
        Stars.read(f"stars.{format}")


def test_gzip_that_expands_without_bound(monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 2**20)
    with pytest.raises(InputError, match="expands to more than the limit"):
        read(gzip.compress(b"0" * 2**23) * 1000)
    incompressible = gzip.compress(np.random.default_rng(0).bytes(2**20))
    with pytest.raises(InputError, match="expands to more than the limit"):
        read(incompressible + gzip.compress(b"0" * 2**23) + incompressible)


@pytest.mark.parametrize("packed", [False, True])
def test_one_enormous_line(packed):
    content = HEADER.encode() + b"\n" + b"1.5," * 2**21
    with pytest.raises(InputError, match="line longer than the limit"):
        read(gzip.compress(content, 1) if packed else content)


def as_votable(notice):
    clean().write("whole.vot", format="votable", overwrite=True)
    return Path("whole.vot").read_text().replace("</TABLE>", f"</TABLE>{notice}")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: as_votable('<INFO name="QUERY_STATUS" value="OVERFLOW"/>'), "row limit"),
        (lambda: as_votable("<INFO value='OVERFLOW' name='QUERY_STATUS'/>"), "row limit"),
        (lambda: as_votable('<INFO name="QUERY_STATUS" value="ERROR">Too slow</INFO>'), "Too slow"),
        (lambda: vizier_export(";") + "#INFO\tQUERY_STATUS=OVERFLOW\t\n", "row limit"),
        (lambda: vizier_export(";") + "#INFO Warning=truncated result (maxtup=8)", "row limit"),
        (
            lambda: as_text("ascii.ecsv").replace(
                "# sch", "# meta: {QUERY_STATUS: OVERFLOW}\n# sch"
            ),
            "row limit",
        ),
    ],
)
def test_truncated_downloads(make, message):
    with pytest.warns(InputWarning, match=message):
        assert_same_stars(read(make()), WANTED)


def test_a_whole_download_gets_no_warning():
    notes = '<INFO name="QUERY_STATUS" value="OK"/><INFO name="QUERY" value="select truncated"/>'
    assert_same_stars(read(as_votable(notes)), WANTED)


@pytest.mark.parametrize(
    "content",
    [
        '<VOTABLE><RESOURCE><INFO name="Error" value="{}"/></RESOURCE></VOTABLE>',
        "#\n# VizieR\n#INFO\tError={}\n",
    ],
)
def test_a_saved_outage(content):
    with pytest.raises(InputError, match=r"query failed.*database is not currently reachable"):
        read(content.format("The database is not currently reachable"))
