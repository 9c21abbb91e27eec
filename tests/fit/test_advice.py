"""Each refusal gives its reason, and its advice leads to a right answer or to another refusal."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

from astro_cp import find_moving_groups, fit_cluster
from tests.fit.test_fit import assert_finds, fit, simulated, velocity_score
from tests.support import faint_fields as faint
from tests.support import gaia_cones as cones
from tests.support.samples import KM_S, needs_shared, quietly, sky

pytestmark = pytest.mark.filterwarnings("ignore::astro_cp.InputWarning")


def reason(result):
    assert not result.found
    return result.warnings[0]


@pytest.mark.parametrize(("members", "dispersion"), [(10, 3), (60, 8)])
def test_a_list_is_fitted_without_a_field(members, dispersion):
    table = simulated(members=members, field_stars=0, velocity_dispersion=dispersion * KM_S)
    assert "use field=False" in reason(fit(table))
    assert velocity_score(fit(table, field=False), table.meta) < 16


def test_a_plain_field_is_not_told_to_do_that():
    why = reason(fit(simulated(members=0)))
    assert "the best candidate reaches" in why
    assert "field=False" not in why


def test_a_warm_group_is_found_once_its_dispersion_is_given():
    table = simulated(members=200, velocity_dispersion=6 * KM_S, field_dispersion=40 * KM_S)
    assert "too large a dispersion for a group. Pass velocity_dispersion=" in reason(fit(table))
    assert_finds(fit(table, velocity_dispersion=6 * KM_S), table)


@pytest.mark.parametrize(
    ("distance", "advice"),
    [(10, "no star agrees with them. Check"), (65, "it disagrees with them. Try without them")],
)
def test_wrong_hints_are_mended_or_left_out(distance, advice):
    table = simulated()
    assert advice in reason(fit(table, distance=distance * u.pc))
    assert_finds(fit(table), table)
    assert_finds(fit(table, distance=100 * u.pc), table)


def test_a_cluster_that_fills_the_table_is_found_in_a_wider_one():
    table = cones.cone(8000, 1, members=600, field_stars=12_000, radial_to=0)
    middle = sky(*(np.median(table[name][table["true_member"]]) for name in ("ra", "dec")))
    offsets = sky(table["ra"], table["dec"]).separation(middle)
    inner = table[offsets < np.quantile(offsets[table["true_member"]], 0.2)]
    assert "fit a wider one" in reason(fit(inner))
    assert_finds(fit(table), table, 0.7, 0.7)


@needs_shared
def test_so_is_a_real_one():
    table = faint.field("Berkeley_76")
    inner = table[faint.places(table).separation(faint.centre(table)) < 0.025 * u.deg]
    assert "fit a wider one" in reason(fit(inner))
    assert faint.is_the_cluster(table, fit(table).members)


@needs_shared
def test_a_given_dispersion_does_not_make_a_group_of_the_field():
    table = faint.field("ESO_093-08")
    assert faint.is_the_cluster(table, fit(table, velocity_dispersion=1 * KM_S).members)


class TestANameThatIsNotFound:
    @pytest.fixture
    def table(self):
        table = cones.cone(3000, 1, members=150, field_stars=600, radial_to=0)
        # An old cluster, with no bright stars.
        return table[~table["true_member"] | (table["phot_g_mean_mag"] > 17)]

    @pytest.fixture
    def known(self, table):
        columns = ("ra", "dec", "parallax", "pmra", "pmdec")
        known = Table({name: [np.median(table[name][table["true_member"]])] for name in columns})
        known["Name"], known["r50"] = ["Old_1"], np.degrees(3 / 3000)
        return known

    def by_name(self, stars, known):
        return quietly(fit_cluster, "Old 1", stars, catalog=known)

    def test_needs_stars_that_cover_it(self, table, known):
        beside = table.copy()
        beside["dec"] += 2
        assert "Use stars that cover it" in reason(self.by_name(beside, known))
        assert_finds(self.by_name(table, known), table, 0.8, 0.8)

    def test_or_fainter_ones(self, table, known):
        bright = table[table["phot_g_mean_mag"] < 17]
        assert "end at G = 17.0, so it may need fainter" in reason(self.by_name(bright, known))
        assert_finds(self.by_name(table, known), table, 0.8, 0.8)

    def test_or_is_not_what_the_stars_hold(self, table, known):
        known["parallax"] *= 30
        table = table.copy()
        table["phot_g_mean_mag"] += 1.5
        why = reason(self.by_name(table, known))
        assert "use find_moving_groups" in why
        assert "fainter" not in why
        (group,) = quietly(find_moving_groups, table)
        assert_finds(group, table, 0.8, 0.8)
