"""Small inputs with one fault each, through the command line as a user meets them."""

import json

import numpy as np
import pytest

from astro_cp._cli import main
from tests.support.samples import SHARED, needs_shared

pytestmark = needs_shared


@pytest.fixture
def run(capsys):
    def command(name, *options):
        status = main(["fit", str(SHARED / "faults" / name), *options])
        return status, *capsys.readouterr()

    return command


@pytest.fixture
def facts(run):
    def of(name, *options):
        status, out, err = run(name, "--json", "--output-frame", "icrs", *options)
        assert status == 0, err
        return json.loads(out), err

    return of


ERRORS = ("--parallax-error", "0.04", "--radial-velocity-error", "0.5")


@pytest.mark.parametrize(
    ("name", "options", "warning"),
    [
        ("split_angles.csv", (), ""),
        ("split_angles_beside_degrees.csv", (), ""),
        ("both_frames.csv", (), ""),
        ("galpy_motions.csv", (), ""),
        ("galpy_motions.csv", ("--column", "pmra=pmll", "--column", "pmdec=pmbb"), ""),
        ("rv_other_name.csv", (), ""),
        ("repeated_rows.csv", (), "Repeated rows"),
        ("no_parallax_error.csv", ERRORS, ""),
        ("distance_column.csv", (), ""),
    ],
)
def test_the_same_stars_give_the_same_result(facts, name, options, warning):
    (got, err), (wanted, _) = facts(name, *options), facts("clean.csv")
    np.testing.assert_allclose(got["velocity_km_s"], wanted["velocity_km_s"], atol=0.01)
    np.testing.assert_allclose(got["velocity_error_km_s"], wanted["velocity_error_km_s"], 0.02)
    assert got["counts"]["member"] == wanted["counts"]["member"]
    assert warning in err if warning else not err


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("rv_zero_filled.csv", "radial_velocity is 0 ± 0 in 20 rows"),
        ("minus_nine.csv", "parallax is -9 ± -9 in 4 rows"),
        ("cross_match.csv", "'pmra' over 'pmRA*'"),
        ("gaia_bulk_null.csv", ""),
        ("dashes.csv", ""),
    ],
)
def test_files_with_gaps(facts, name, warning):
    got, err = facts(name)
    np.testing.assert_allclose(got["velocity_km_s"], (-6.1, 45.7, 5.4), atol=0.4)
    assert warning in err if warning else not err


def test_text_view(facts):
    got, wanted = facts("cds_text_view.dat", "--kinematics", "rigid")[0], facts("clean.csv")[0]
    np.testing.assert_allclose(got["convergent_point_deg"], wanted["convergent_point_deg"], atol=2)
    assert got["read_from"]["pmdec_error"] == "e_pmDE"


@pytest.mark.parametrize("named", [(), ("--column", "pmra=pmra", "--column", "pmdec=pmdec")])
def test_frame_is_not_the_way_to_uvw(run, named):
    status, _, err = run("both_frames.csv", "--frame", "galactic", *named)
    assert status == 1
    assert all(words in err for words in ("UVW", "--output-frame galactic"))
    assert "--column" not in err


def test_parallaxes_without_errors(run):
    _, out, err = run("no_parallax_error.csv")
    assert "the parallaxes have no errors, which --parallax-error" in out
    assert "--parallax-error" in err


def test_truncated_download(run):
    assert "OVERFLOW" in run("truncated_download.ecsv")[2]
