"""A table with several groups: what the single fit says of the rest, and how ``near`` picks one."""

import json
import re

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import vstack

import astro_cp
from astro_cp import InputError, ResultWarning, fit_moving_group
from astro_cp._cli import main
from tests.support import associations, fields
from tests.support.associations import Cloud
from tests.support.complexes import f1
from tests.support.samples import SHARED, needs_shared, quietly, sky

#: Galactic longitude and latitude, distance in pc, velocity in km/s, and members. The last lies
#: behind the first.
CLUSTERS = [
    (177, 2, 150, (-20, -10, 5), 120),
    (183, -3, 200, (5, -25, -12), 50),
    (177, 2, 240, (-10, 15, -20), 25),
]


def place_of(label):
    return SkyCoord(*CLUSTERS[label][:2], unit="deg", frame="galactic")


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    field = fields.field("ball", 1200, 0, width=12)
    tables = []
    for label, (_, _, distance, velocity, size) in enumerate(CLUSTERS):
        places = distance * place_of(label).cartesian.xyz.value + 1.5 * rng.normal(size=(size, 3))
        cloud = Cloud(places, velocity + 0.5 * rng.normal(size=(size, 3)), 0, 0, 0)
        tables.append(associations.observed(cloud, rng, radial_share=0))
    names = [name for name in field.colnames if name != "true_member"]
    table = vstack([part[names] for part in (*tables, field)])
    table["label"] = np.repeat([0, 1, 2, -1], [*map(len, tables), len(field)])
    return table


def picked(table, **options):
    """Return the label of the group that is fitted, and its flags."""
    group = quietly(fit_moving_group, table, **options)
    scores = [f1(group.members, table["label"] == label) for label in range(len(CLUSTERS))]
    assert max(scores) > 0.9
    return int(np.argmax(scores)), group.flags


def test_the_richest_says_where_the_others_are(table):
    with pytest.warns(ResultWarning) as caught:
        group = fit_moving_group(table)
    assert "other_groups" in group.flags
    assert f1(group.members, table["label"] == 0) > 0.9
    message = " ".join(str(warning.message) for warning in caught)
    listed = re.findall(r"(\d+) stars at RA (\S+), Dec (\S+) and (\d+) pc", message)
    assert len(listed) == 2
    for label, (members, ra, dec, distance) in enumerate(np.array(listed, float), 1):
        assert sky(ra, dec).separation(place_of(label)) < 0.3 * u.deg
        assert (distance, members) == pytest.approx(CLUSTERS[label][2::2], rel=0.15)


def test_it_says_so_if_it_has_stopped_at_its_limit_of_groups(table, monkeypatch):
    monkeypatch.setattr("astro_cp._search.best_group._MOST_GROUPS", 2)
    assert (
        "sigma), at which the fit stopped looking" in quietly(fit_moving_group, table).warnings[0]
    )


def test_a_lone_group_has_no_such_flag(table):
    assert "other_groups" not in picked(table[table["label"] <= 0])[1]


def test_near_picks_by_place_in_any_frame(table):
    label, flags = picked(table, near=place_of(1))
    assert (label, "other_groups" in flags) == (1, False)


def test_near_picks_the_group_of_a_star_or_at_a_distance(table):
    star = table[table["label"] == 2][0]
    assert picked(table, near=sky(star["ra"], star["dec"]))[0] == 2
    behind = SkyCoord(place_of(2).l, place_of(2).b, 240 * u.pc, frame="galactic")
    assert picked(table, near=behind)[0] == 2


def test_two_groups_at_one_place_are_flagged_and_the_advice_gives_the_other(table):
    group = quietly(fit_moving_group, table, near=place_of(2))
    assert f1(group.members, table["label"] == 0) > 0.9
    message = group.warnings[group.flags.index("other_groups")]
    ra, dec = re.search(r"lies at that place.* has one at RA (\S+), Dec (\S+)\.", message).groups()
    assert picked(table, near=sky(float(ra), float(dec)))[0] == 2


def test_a_name_leaves_no_doubt_which_of_them_is_meant(table):
    stars = astro_cp.Stars.from_table(table[table["label"] == 0]).to_table()
    known = {name: [np.median(stars[name].value)] for name in ("ra", "dec", "pmra", "pmdec")}
    # With no parallax, the group behind suits the hints too.
    known |= {"Name": ["Front"], "parallax": [np.nan]}
    group = quietly(astro_cp.fit_cluster, "Front", table, catalog=known)
    assert f1(group.members, table["label"] == 0) > 0.9
    assert not {"other_groups", "hints_disagree"} & set(group.flags)


def fitted_near(field, ra, dec):
    with pytest.warns(astro_cp.AstroCPWarning):
        return fit_moving_group(SHARED / f"crowded/{field}.csv.gz", near=sky(ra, dec))


@needs_shared
@pytest.mark.parametrize(("dec", "parallax"), [(34.14, 0.843), (34.25, 0.756)])
def test_near_tells_m36_from_the_poor_group_on_its_fringe(dec, parallax):
    group = fitted_near("M36", 84.08, dec)
    assert group.parallax.value == pytest.approx(parallax, abs=0.02)
    assert "other_groups" not in group.flags


@needs_shared
def test_near_does_not_pass_over_the_group_before_pismis_2_in_silence():
    group = fitted_near("Pismis_2", 124.52, -41.72)
    is_that_group = group.parallax.value == pytest.approx(1.237, abs=0.02)
    assert is_that_group or "other_groups" in group.flags


def test_a_group_is_fitted_though_only_another_has_radial_velocities(table):
    table = table.copy()
    table["radial_velocity"] = np.where(table["label"] == 0, 20.0, np.nan)
    table["radial_velocity_error"] = 1.0
    assert picked(table, distance=200 * u.pc, near=place_of(1), kinematics="rigid")[0] == 1


def test_a_place_with_no_group_gets_none_and_is_told_where_one_is(table):
    with pytest.warns(ResultWarning, match="suits the hints.*at RA"):
        group = fit_moving_group(table, near=SkyCoord(184, 5, unit="deg", frame="galactic"))
    assert not group.found


def test_a_list_is_checked_against_near(table):
    group = quietly(fit_moving_group, table[table["label"] == 0], near=place_of(1), field=False)
    assert "hints_disagree" in group.flags


@pytest.mark.parametrize(
    ("near", "message"),
    [
        ("Pleiades", "must be a position"),
        (sky([1, 2], [3, 4]), "not 2"),
        (sky(np.nan, 0), "numbers"),
    ],
)
def test_bad_places(table, near, message):
    with pytest.raises(InputError, match=message):
        fit_moving_group(table, near=near)


def test_the_command_takes_degrees_or_hours(table, capsys):
    table.write("stars.ecsv")
    place = place_of(1).icrs
    for words in (place.to_string().split(), [place.to_string("hmsdms", sep=":")]):
        assert main(["fit", "stars.ecsv", "--json", "--near", *words]) == 0
        assert json.loads(capsys.readouterr().out)["distance_pc"] == pytest.approx(200, rel=0.05)
    assert main(["fit", "stars.ecsv", "--near", "Pleiades"]) != 0
    assert "--near takes a right ascension" in capsys.readouterr().err


def test_the_hyades_field_holds_the_pleiades():
    field = astro_cp.datasets.load_hyades_field()
    with pytest.warns(ResultWarning, match=r"stars at RA 56\.\d+, Dec \+2[34]\."):
        fit_moving_group(field)
    assert quietly(fit_moving_group, field, near=sky(56.75, 24.1)).distance.value > 110
