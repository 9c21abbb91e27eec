"""Tables with several catalogues' columns, or several frames'."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, QTable, Table, hstack

from astro_cp import InputError, InputWarning, Stars
from astro_cp._io.columns.hipparcos import unit_weight_error
from astro_cp.datasets import load_hyades
from tests.support.samples import MAS_YR, assert_same_stars, coord_of, group

GAIA = group(40)
GAIA.remove_column("true_parallax")
WANTED = Stars.from_table(GAIA)
VIZIER = "Source RA_ICRS DE_ICRS Plx e_Plx pmRA pmDE e_pmRA e_pmDE pmRApmDEcor RV e_RV"


def other(worse=30, rows=40):
    """Return another catalogue's measurements of the same stars, for the first so many."""
    table = Table(GAIA, masked=True)
    for name in ("parallax", "pmra", "pmdec", "radial_velocity"):
        table[name] += 1
        table[f"{name}_error"] *= worse
    table["ra"] += 1e-4
    table["pmra_pmdec_corr"] = MaskedColumn(np.full(40, 0.9))
    for column in table.itercols():
        column.mask[rows:] = True
    return table


def named(table, pattern):
    names = pattern.split() if " " in pattern else map(pattern.format, table.colnames)
    return Table(table, names=list(names))


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("{}", VIZIER),
        (VIZIER, "{}"),
        ("{}_1", "{}_2"),
        ("{}_y", "{}_x"),
        ("gaia_{}", "{}"),
        ("{}_dr3", "hip_{}"),
    ],
)
@pytest.mark.parametrize("rival", [other(), other(0.1, rows=5)], ids=["coarse", "sparse"])
def test_the_best_catalogue_is_taken_whole(ours, theirs, first, rival):
    table = hstack([named(GAIA, ours), named(rival, theirs)][:: 1 if first else -1])
    with pytest.warns(InputWarning, match=f"took '{named(GAIA, ours).colnames[5]}' over"):
        stars = Stars.from_table(table)
    assert_same_stars(stars, WANTED)
    assert set(stars.columns.values()) >= set(named(GAIA, ours).colnames[1:])


def test_errors_are_not_lent_to_another_catalogue():
    theirs = named(other()["pmra", "pmdec"], "pmRA* pmDE")
    with pytest.raises(InputError, match="no errors"):
        Stars.from_table(hstack([theirs, GAIA]), columns={"pmra": "pmRA*"})
    # A cross-match marks only the names that both tables have.
    table = hstack([other()["pmra", "pmdec"], GAIA])
    with pytest.warns(InputWarning, match="'pmra_2' over 'pmra_1'"):
        assert_same_stars(Stars.from_table(table), WANTED)


def test_one_message_lists_every_true_choice():
    table = hstack([GAIA, other(worse=1)])
    table.rename_columns(
        ["radial_velocity_1", "radial_velocity_error_1"], ["RV_galah", "e_RV_galah"]
    )
    table.rename_columns(["radial_velocity_2", "radial_velocity_error_2"], ["RV_rave", "e_RV_rave"])
    message = "'pmra_1', 'pmra_2' could each be pmra; 'RV_galah', 'RV_rave' could each be radial"
    with pytest.raises(InputError, match=message):
        Stars.from_table(table)
    chosen = {"pmra": "pmra_1", "radial_velocity": "RV_galah"}
    assert_same_stars(Stars.from_table(table, columns=chosen), WANTED)


def test_copies_and_other_epochs_are_no_rivals():
    table = GAIA.copy()
    table["RAJ2000"], table["DEJ2000"], table["ra_x"] = table["ra"] + 1e-4, table["dec"], 0.0
    table["pmRA"], table["pmDE"] = table["pmra"].round(2), table["pmdec"].round(2)
    assert_same_stars(Stars.from_table(table), WANTED)


def test_a_groups_mean_is_no_rival():
    table = GAIA.copy()
    table["pmra_avg"], table["pmdec_avg"], table["pmra_avg_error"] = 100.0, -20.0, 0.01
    assert_same_stars(Stars.from_table(table), WANTED)


def both_frames(motions="pmra pmdec"):
    """Return positions in both frames, and proper motions in the frame that their names give."""
    table, galactic = GAIA["ra", "dec", "pmra", "pmdec"], coord_of(GAIA).galactic
    table["l"], table["b"] = galactic.l.deg, galactic.b.deg
    if not motions.startswith("pmra"):
        table["pmra"], table["pmdec"] = galactic.pm_l_cosb.value, galactic.pm_b.value
    table.rename_columns(["pmra", "pmdec"], motions.split())
    return table


def read(table, frame=None, **columns):
    return Stars.from_table(table, columns=columns, frame=frame, pm_error=1 * MAS_YR)


@pytest.mark.parametrize("motions", ["pmll pmbb", "pm_l_cosb pm_b", "mu_l_corr mu_b_corr"])
def test_positions_follow_the_motions(motions):
    stars = read(both_frames(motions), **dict(zip(("pmra", "pmdec"), motions.split(), strict=True)))
    assert_same_stars(stars.transform_to("icrs"), read(both_frames()), rtol=1e-7)


@pytest.mark.parametrize(
    ("motions", "options", "message"),
    [
        ("pmra pmdec", {"ra": "l", "dec": "b"}, "mix frames"),
        ("pmra pmdec", {"dec": "b"}, "mix frames"),
        ("pmll pmbb", {"ra": "ra", "dec": "dec"}, "mix frames"),
        ("pmll pmbb", {"ra": "ra", "dec": "dec", "pmra": "pmll", "pmdec": "pmbb"}, "mix frames"),
        ("pmlon pmlat", {"pmra": "pmlon", "pmdec": "pmlat"}, "mix frames"),
        ("pmll pmbb", {"frame": "icrs"}, "not in icrs"),
        ("pmra pmdec", {"frame": "galactic"}, "UVW.*transform_to"),
        ("pmra pmdec", {"frame": "supergalactic"}, "not in supergalactic"),
        ("pmra pmdec", {"frame": "galactic", "pmra": "pmra", "pmdec": "pmdec"}, "UVW"),
        (
            "pmra pmdec",
            {"frame": "galactic", **{n: n for n in ("ra", "dec", "pmra", "pmdec")}},
            "UVW",
        ),
    ],
)
def test_frames_are_never_mixed(motions, options, message):
    with pytest.raises(InputError, match=message):
        read(both_frames(motions), **options)


def test_positions_of_one_frame_alone_with_motions_of_another():
    wanted = read(both_frames())
    assert_same_stars(read(both_frames()["l", "b", "pmra", "pmdec"]), wanted, rtol=1e-7)
    galactic = read(both_frames("pmll pmbb")["ra", "dec", "pmll", "pmbb"])
    assert galactic.coord.frame.name == "galactic"
    assert_same_stars(galactic.transform_to("icrs"), wanted, rtol=1e-7)
    table = QTable(both_frames()["pmra", "pmdec"])
    table["place"] = SkyCoord(
        *both_frames()["l", "b"].columns.values(), unit="deg", frame="galactic"
    )
    with pytest.raises(InputError, match="mix frames"):
        read(table, pmra="pmra", pmdec="pmdec")


def test_motions_whose_names_give_no_frame():
    table, columns = both_frames("m1 m2"), {"pmra": "m1", "pmdec": "m2"}
    with pytest.warns(InputWarning, match="do not say which frame"):
        read(table, **columns)
    stars = read(table, "galactic", **columns).transform_to("icrs")
    assert_same_stars(stars, read(both_frames()), rtol=1e-7)


def test_borrowed_names_are_read_if_all_are_named():
    names = {name: name for name in ("ra", "dec", "pmra", "pmdec")}
    with pytest.warns(InputWarning, match="read as galactic"):
        assert read(GAIA[*names], "galactic", **names).coord.l[0].deg == GAIA["ra"][0]


@pytest.mark.filterwarnings("ignore:The Hipparcos 2007 weight matrix does not give back")
def test_hipparcos_2007_as_the_gaia_archive_names_it():
    table = load_hyades(reduction=2007)
    wanted = Stars.from_table(table)
    weights = [name for name in table.colnames if name.startswith("UW")]
    assert wanted.covariance[:, 3, 4].any()
    archive = Table({"hip": table["HIP"], "ntr": table["Ntr"], "f2": table["F2"]})
    for name, own in {
        "ra_rad": "RArad",
        "de_rad": "DErad",
        "plx": "Plx",
        "pm_ra": "pmRA",
        "pm_de": "pmDE",
    }.items():
        archive[name], archive[f"e_{name}"] = table[own].value, table[f"e_{own}"].value
    with pytest.warns(InputWarning, match="without its weight matrix"):
        Stars.from_table(archive, columns={"pmra": "pm_ra"})
    for number, column in enumerate(np.column_stack([table[name] for name in weights]).T, 1):
        archive[f"u{number}"] = column
    assert_same_stars(Stars.from_table(archive, columns={"pmra": "pm_ra"}), wanted)


def test_unit_weight_error_of_beta_pictoris():
    # From Eq. B.1 of Michalik et al. 2014, as worked out for HIP 27321 by Brandt et al.'s htof.
    assert unit_weight_error(111, -1.81) == pytest.approx(0.875291, rel=1e-5)


def test_a_flag_is_not_taken_for_the_identifier():
    table = GAIA[GAIA.colnames[1:]]
    table["Source"], table["HIP"] = ["I", "S"] * 20, np.arange(40) + 7
    assert Stars.from_table(table).ids[0] == 7


def test_tycho_identifiers():
    table = GAIA[GAIA.colnames[1:]]
    table["HIP"] = MaskedColumn(np.arange(40), mask=np.arange(40) > 2)
    table["TYC1"], table["TYC2"], table["TYC3"] = 1269, np.arange(40) + 1246, 1
    stars = Stars.from_table(table)
    assert stars.ids[:2].tolist() == ["TYC 1269-1246-1", "TYC 1269-1247-1"]
    assert stars.columns["source_id"] == "TYC1, TYC2, TYC3"


@pytest.mark.parametrize(
    "spoil", [float, lambda n: int(float(n)), lambda n: f"{n:.5E}", lambda n: n // 10**4 * 10**4]
)
def test_an_exact_designation_beats_a_rounded_number(spoil):
    table, numbers = GAIA.copy(), [5123456789012345677 + 7654321 * i for i in range(40)]
    table["source_id"], table["designation"] = numbers, [f"Gaia DR3 {n}" for n in numbers]
    assert Stars.from_table(table).ids.tolist() == numbers
    table["source_id"] = list(map(spoil, numbers))
    assert Stars.from_table(table).ids.tolist() == table["designation"].tolist()


def test_identifier_warnings():
    table = GAIA.copy()
    table["source_id"][3] = table["source_id"][0]
    table["source_id"][5:9] = 0
    with pytest.warns(InputWarning, match=r"Repeated identifiers: 4000000000000000001\. "):
        Stars.from_table(table)
    table["source_id"] = 4e18 + 1e6 * np.arange(40)
    with pytest.warns(InputWarning, match="lost the last digits"):
        Stars.from_table(table)
