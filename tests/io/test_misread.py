"""Ordinary tables that were once refused or misread, through the command line."""

import json

import numpy as np
import pytest

from astro_cp import Stars, correct_gaia
from astro_cp._cli import main
from tests.support.samples import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "misread"
READERS = {"parquet": "pyarrow", "hdf5": "h5py"}


@pytest.fixture
def run(capsys):
    def command(name, *options):
        status = main(["fit", str(FOLDER / name), *options])
        return status, *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    ("name", "identifier"),
    [
        ("archive_release.vot", "source_id"),
        ("dr2_id_beside_dr3.csv", "source_id"),
        ("suffixed_gaia.csv", "source_id_gaia_dr3"),
        ("text_minus.tex", "Name"),
        ("dotted_prefix_id.csv", "gaia_dr2_source.source_id"),
        ("source_is_not_an_id.csv", "TIC ID"),
        ("ragged_column.parquet", "source_id"),
        ("unknown_in_first_row.csv", "source_id"),
        ("distance_with_words.csv", "source_id"),
        ("simbad_parallax_me.csv", "source_id"),
        ("inverse_variances.csv", "SOURCE_ID"),
        ("galactic_places_equatorial_motions.csv", "source_id"),
        ("vaex_layout.hdf5", "source_id"),
        ("records.json", "source_id"),
    ],
)
def test_the_same_stars_are_read_without_a_warning(name, identifier):
    pytest.importorskip(READERS.get(name.rpartition(".")[2], "astropy"))
    stars = Stars.read(FOLDER / name)
    assert stars.columns["source_id"] == identifier
    got = stars.to_table()
    wanted = Stars.read(FOLDER / "clean_dr3.csv").to_table()
    for column in wanted.colnames[1:]:
        np.testing.assert_allclose(got[column].value, wanted[column].value, atol=3e-4)


@pytest.mark.parametrize("name", ["clean_dr3", "dr2_id_beside_dr3", "suffixed_gaia"])
@pytest.mark.filterwarnings("ignore:The table shows no release")
def test_the_zero_point(name):
    pytest.importorskip("zero_point")
    removed = correct_gaia(FOLDER / f"{name}.csv").to_table()["zero_point_removed"]
    assert np.median(removed.value) == pytest.approx(-0.0366, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "warning"),
    [
        ("dr2_id_beside_dr3.csv", ["--systematics", "gaiadr3"], ""),
        ("fillers_in_colours.csv", [], "Without a magnitude"),
        ("already_corrected_zpt.csv", [], "corrected twice"),
        ("archive_release.vot", [], "has no nu_eff"),
    ],
)
def test_corrections(run, name, options, warning):
    pytest.importorskip("zero_point")
    status, out, err = run(name, "--correct-gaia", "--json", *options)
    facts = json.loads(out)
    assert (status, facts["systematics"], facts["counts"]["member"]) == (0, "gaiadr3", 30)
    assert facts["distance_pc"] == pytest.approx(46.95, abs=0.1)
    assert warning in err if warning else not err


def test_a_parallax_in_an_impossible_unit(run):
    status, _, err = run("parallax_labelled_arcsec.ecsv")
    assert status == 1
    assert "in arcsec" in err
    advice = ["--unit", "parallax=mas", "--unit", "parallax_error=mas"]
    assert " ".join(advice) in err.replace("'", "")
    out = run("parallax_labelled_arcsec.ecsv", *advice, "--json")[1]
    assert json.loads(out)["distance_pc"] == pytest.approx(47.03, abs=0.01)


@pytest.mark.parametrize("options", [[], ["--correct-gaia"]])
def test_a_cone_inside_its_cluster(run, options):
    pytest.importorskip("zero_point")
    catalogue = SHARED / "catalogs/hunt_reffert2024.csv.gz"
    out = run("cone_inside_ngc225.csv.gz", "--identify", str(catalogue), *options)[1]
    assert all(words in out for words in ("NGC_225", "open cluster", "beyond the table"))
