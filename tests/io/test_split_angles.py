"""Angles in several columns, against astropy's own sexagesimal."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import Angle
from astropy.table import Table

from astro_cp import InputError, InputWarning, Stars
from tests.support.samples import assert_same_stars, group

PLAIN = group(20, center=(67, -0.5), radius=3)[
    "ra", "dec", "pmra", "pmdec", "pmra_error", "pmdec_error"
]
WANTED = Stars.from_table(PLAIN)


def split(names, ra_unit=u.hourangle):
    """Return the table with text parts. A seventh name makes the sign a column of its own."""
    style = {"sep": " ", "precision": 8, "pad": True}
    ra = [text.split() for text in Angle(PLAIN["ra"], u.deg).to_string(ra_unit, **style)]
    dec = Angle(PLAIN["dec"], u.deg).to_string(alwayssign=True, **style)
    assert any(text.startswith("-00") for text in dec)
    dec = [(f"{t[0]} {t[1:]}" if len(names.split()) == 7 else t).split() for t in dec]
    parts = Table(rows=[a + b for a, b in zip(ra, dec, strict=True)], names=names.split())
    parts.add_columns(list(PLAIN.columns.values())[2:])
    return parts


@pytest.mark.parametrize("format", [None, "ascii.csv", "ascii.basic", "ascii.latex"])
@pytest.mark.parametrize(
    "names",
    [
        "RA_h RA_m RA_s Dec_d Dec_m Dec_s",
        "RAh RAm RAs DE- DEd DEm DEs",
        "RAh RAm RAs DEd DEm DEs",
        "ra_hour ra_min ra_sec dec_sign dec_deg dec_arcmin dec_arcsec",
        "RAh2000 RAm2000 RAs2000 DE-2000 DEd2000 DEm2000 DEs2000",
        "RA(h) RA(m) RA(s) sign Dec(d) Dec(m) Dec(s)",
        "RA RAm RAs Dec Decm Decs",
    ],
)
def test_parts_are_joined(names, format):
    table = split(names)
    if format:
        table.write("stars", format=format)
    stars = Stars.read("stars") if format else Stars.from_table(table)
    assert_same_stars(stars, WANTED)
    assert f"{stars.columns['ra']}, {stars.columns['dec']}" == ", ".join(names.split())


def test_right_ascension_in_degrees():
    assert_same_stars(Stars.from_table(split("RAd RAm RAs DEd DEm DEs", u.deg)), WANTED)


def test_naming_the_first_part_brings_the_others():
    table = split("RA_h RA_m RA_s Dec_d Dec_m Dec_s")
    options = {"columns": {"ra": "RA_h", "dec": "Dec_d"}, "units": {"ra": "hour"}}
    assert_same_stars(Stars.from_table(table, **options), WANTED)


@pytest.mark.parametrize("whole", ["ra dec", "RAdeg DEdeg"])
def test_degrees_beside_the_parts_are_preferred(whole):
    table = split("RAh RAm RAs DE- DEd DEm DEs")
    table.add_columns([PLAIN["ra"], PLAIN["dec"]], names=whole.split())
    stars = Stars.from_table(table)
    assert [stars.columns["ra"], stars.columns["dec"]] == whole.split()


def test_a_sign_that_whole_numbers_have_lost():
    table = split("RAh RAm RAs DEd DEm DEs")
    table["DEd"] = table["DEd"].astype(int)
    with pytest.warns(InputWarning, match="lost their sign"):
        Stars.from_table(table)
    table["DEm"] = np.copysign(table["DEm"].astype(float), PLAIN["dec"])
    assert_same_stars(Stars.from_table(table), WANTED)


def test_parts_that_cannot_be_joined():
    table = split("RAh RAm RAs DEd DEm DEs")
    table["RAm"][2] = "75"
    with pytest.raises(InputError, match=r"exceed 60 in 1 row \(index 2\)"):
        Stars.from_table(table)
    table = split("RA_h x y Dec_d z w")
    table["RA_h"][0] = "05"
    with pytest.warns(InputWarning, match="whole hours"):
        Stars.from_table(table)
