"""Samples that were cut in proper motion."""

import re

import astropy.units as u
import numpy as np
import pytest

from astro_cp import Stars, find_moving_groups, fit_moving_group
from astro_cp._search.cuts import sharpest_cut
from astro_cp.simulation import simulate_group
from tests.support import associations, fields
from tests.support.groups import velocity_chi2
from tests.support.samples import MAS_YR, quietly


def test_the_shape_of_a_cut_is_recognised():
    motion = np.random.default_rng(0).normal(0, 10, (20_000, 2))
    circle = sharpest_cut(motion[np.hypot(*(motion - (8, -3)).T) < 4])
    box = sharpest_cut(motion[(abs(motion - (8, -3)) < (4, 2)).all(axis=1)])
    assert (circle.is_round, box.is_round) == (True, False)
    np.testing.assert_allclose([circle.centre, box.centre], [(8, -3)] * 2, atol=0.05)
    np.testing.assert_allclose([circle.half_widths, box.half_widths], [(4, 4), (4, 2)], atol=0.05)


@pytest.mark.parametrize("size", [12, 50, 300, 3000])
def test_tails_are_no_cut(size):
    rng = np.random.default_rng(size)
    assert sum(sharpest_cut(rng.normal(size=(size, 2))) is not None for _ in range(100)) < 10


@pytest.mark.parametrize("seed", [0, 1, 6, 7, 17, 20])
def test_a_cut_field_has_no_group(seed):
    result = quietly(fit_moving_group, associations.cut_field(seed, 300))
    assert not result.found
    assert "seem to have been cut" in result.warnings[0]


def test_a_box_in_galactic_proper_motions():
    stars = Stars.from_table(fields.field("streams", 8000, 0, width=40)).transform_to("galactic")
    inside = (abs(stars.coord.pm_l_cosb - 10 * MAS_YR) < 9 * MAS_YR) & (
        abs(stars.coord.pm_b) < 4 * MAS_YR
    )
    reason = quietly(fit_moving_group, stars[inside].transform_to("icrs")).warnings[0]
    sides = re.search(r"box of (\S+) by (\S+) mas/yr", reason).groups()
    assert [float(side) for side in sides] == pytest.approx([18, 8], abs=0.2)


def test_the_blind_search_finds_nothing_in_a_cut_field():
    assert not find_moving_groups(associations.cut_field(1, 1000))


@pytest.mark.parametrize("seed", [0, 5])
def test_a_cluster_inside_a_cut(seed):
    table = associations.cut_round_a_cluster(seed, reach=8)
    group = quietly(fit_moving_group, table)
    assert (group.members == table["true_member"]).mean() > 0.9
    assert "cut_in_motion" not in group.flags
    assert "allows for a cut" in repr(group)


def test_a_cut_through_a_cluster_is_flagged_and_allowed_for():
    errors = {"parallax_error": 0.02 * u.mas, "pm_error": 0.02 * MAS_YR, "galactic_rotation": False}
    table = simulate_group(
        "C", members=1500, field_stars=0, size=1 * u.deg, depth=5 * u.pc, seed=0, **errors
    )
    offsets = [table[name] - np.mean(table[name]) for name in ("pmra", "pmdec")]
    inside = np.hypot(offsets[0] - 0.4 * MAS_YR, offsets[1]) < 1 * MAS_YR  # σ is 0.53 mas/yr.
    group = quietly(fit_moving_group, table[inside], field=False, kinematics="rigid")
    assert "cut_in_motion" in group.flags
    assert group.velocity_dispersion.value == pytest.approx(1, abs=0.1)
    assert velocity_chi2(group, table.meta["true_velocity_km_s"]) < 16
