import gzip
import io
import warnings

import astropy.units as u
import numpy as np
import pytest

import astro_cp
from astro_cp import InputError, Stars, survey_moving_groups
from tests.support import discs, gaia_cones
from tests.support.samples import quietly
from tests.support.surveys import assert_same_tables, surveyed


@pytest.fixture
def pole(cap):
    """Return a few hundred stars, with one cluster."""
    return cap[cap["dec"] > 75]


def test_a_hats_catalogue_gives_the_same_groups(cap, undisturbed, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        lsdb = pytest.importorskip("lsdb")
        catalog = lsdb.from_dataframe(cap.to_pandas(), partition_rows=3000, margin_threshold=3600)
        catalog.write_catalog(tmp_path / "hats", progress_bar=False)
    survey = surveyed(tmp_path / "hats", tmp_path / "found")
    counts = survey._facts()["counts"]
    assert (counts["files"] > 3, counts["rows"], counts["repeated"]) == (True, len(cap), 0)
    assert discs.agreement(discs.member_ids(survey), discs.member_ids(undisturbed)) > 0.99
    lost = tmp_path / "hats" / survey.membership["file"][0]
    lost.unlink()
    with pytest.raises(InputError, match=f"lacks 1 file .*{lost.name}"):
        surveyed(tmp_path / "hats", tmp_path / "again")


def test_formats_frames_and_identifiers_may_be_mixed(pole, tmp_path):
    (source := tmp_path / "stars" / "deeper").mkdir(parents=True)
    pole[::4].write(text := io.StringIO(), format="ascii.ecsv")
    bulk = text.getvalue().replace(" nan", " null")
    (source / "GaiaSource_0-1.csv.gz").write_bytes(gzip.compress(bulk.encode()))
    Stars.from_table(pole[1::4]).transform_to("galactic").to_table().write(source / "b.ecsv")
    pole[2::4].write(source.parent / "c.parquet")
    named = pole[3::4].copy()
    named["source_id"] = [f"star {number}" for number in named["source_id"]]
    named.write(source.parent / "d.vot", format="votable")
    pole[:7].write(source.parent / "overlap.csv")
    pole[:0].to_pandas().to_parquet(source / "empty.parquet")
    (source / "_MD5SUM.txt").write_text("0 file")
    with pytest.warns(astro_cp.AstroCPWarning) as caught:
        survey = survey_moving_groups(source.parent, source.parent / "found")
    said = " ".join(str(warning.message) for warning in caught)
    assert "no tables of stars: deeper/_MD5SUM.txt" in said
    assert "rows with the position and proper motion of another" in said
    (blind,) = quietly(astro_cp.find_moving_groups, pole)
    found = {int(name.removeprefix("star ")) for name in discs.member_ids(survey)[0]}
    assert found == set(pole["source_id"][blind.members])
    for row in survey.membership[:20]:
        stars = quietly(Stars.read, source.parent / row["file"])
        assert str(stars.ids[row["file_row"]]) == row["id"]
    assert_same_tables(surveyed(source.parent, source.parent / "found"), survey)


def test_one_tile_is_the_blind_search(pole, tmp_path, monkeypatch):
    monkeypatch.setattr("astro_cp._io.pieces._PIECE_ROWS", 100)
    monkeypatch.setattr("astro_cp._survey.staging._CHUNK_STARS", 250)
    pole.to_pandas().drop(columns="source_id").to_parquet(tmp_path / "stars.parquet")
    survey = surveyed(tmp_path / "stars.parquet", tmp_path / "found")
    blind = quietly(astro_cp.find_moving_groups, pole)
    assert survey.summary.colnames == blind.summary.colnames
    for name in ("distance", "U", "U_error", "dispersion", "significance", "half_member_radius"):
        assert u.allclose(survey.summary[name], blind.summary[name], rtol=1e-9)
    assert survey.membership["id"].mask.all()
    assert sorted(survey.membership["file_row"]) == list(blind.membership["row"])


def test_cuts_and_corrections(pole, tmp_path):
    table = gaia_cones.with_colours(pole.copy(), 0)
    table["RUWE"] = np.resize([1, 1.2, 2, np.nan, 1], len(table))
    table["pmra"][:3] = np.nan
    table.write(source := tmp_path / "stars.fits")
    cuts = {"min_parallax": 0.001 * u.arcsec, "max_parallax": 5 * u.mas, "max_magnitude": 18.5}
    survey = surveyed(source, tmp_path / "found", max_ruwe=1.4, correct_gaia=True, **cuts)
    parallax = quietly(astro_cp.correct_gaia, table).parallax.value
    kept = (abs(parallax - 3) <= 2) & (table["phot_g_mean_mag"] <= 18.5) & (table["RUWE"] <= 1.4)
    counts = survey._facts()["counts"]
    assert (counts["searched"], counts["missing_data"]) == (kept[3:].sum(), 3)
    rows = survey.membership["file_row"]
    np.testing.assert_allclose(survey.membership["parallax"].value, parallax[rows])
    assert u.isclose(survey.settings["min_parallax"], 1 * u.mas)
    assert survey[0].systematics == "gaiadr3"
    assert "zero_point" not in survey[0].flags
    assert astro_cp.plotting.plot_color_magnitude(survey[0]).has_data()


def test_a_cut_needs_its_column(pole, tmp_path):
    pole["the quality"] = np.resize([1, 1, 2], len(pole))
    pole.write(source := tmp_path / "stars.ecsv")
    with pytest.raises(InputError, match=r"stars.ecsv. max_ruwe= needs .* columns=\{'ruwe'"):
        surveyed(source, tmp_path / "found", max_ruwe=1.4)
    survey = surveyed(source, tmp_path / "found", max_ruwe=1.4, columns={"ruwe": "the quality"})
    assert survey._facts()["counts"]["cut"] == len(pole) // 3


def test_warnings_of_one_kind_are_given_once(pole, tmp_path):
    (source := tmp_path / "stars").mkdir()
    pole["parallax_error"][::11] = np.nan
    for start in range(3):
        pole[start::3].write(source / f"{start}.fits")
    (warning,) = surveyed(source, tmp_path / "found").warnings
    assert warning.startswith("In 0.fits, and likewise in 2 other files: parallax has no error")


def test_two_releases_are_refused(pole, tmp_path):
    (source := tmp_path / "stars").mkdir()
    pole[::2].write(source / "dr3.fits")
    pole["ref_epoch"] = 2015.5
    pole[1::2].write(source / "dr2.fits")
    with pytest.raises(InputError, match=r"differ in their Gaia release, as dr2.fits and dr3.fits"):
        surveyed(source, tmp_path / "found")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "nowhere"}, "There is no folder or file"),
        ({"source": "empty"}, "holds no files of stars"),
        ({"source": {"ra": [1]}}, "use find_moving_groups"),
        ({"output": "."}, "within the output"),
        ({"output": "stars.fits"}, "is a file"),
        ({"min_parallax": 1}, "must be a Quantity"),
        ({"min_parallax": 2 * u.mas, "max_parallax": 1 * u.mas}, "must be below"),
        ({"min_parallax": 1 * u.arcsec}, "fail the cuts"),
        ({"max_ruwe": "low"}, "must be a number"),
        ({"tile_stars": 10}, "tile_stars"),
        ({"false_alarm": 0}, "above 0"),
        ({"executor": "dask"}, "get_executor"),
        ({"columns": {"parallax": None}}, "needs parallaxes"),
    ],
)
def test_bad_input(pole, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pole.write("stars.fits")
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match=message):
        surveyed(**{"source": "stars.fits", "output": "found"} | options)
