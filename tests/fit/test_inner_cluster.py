"""A name or ``near`` at a cluster within an association gives the cluster."""

import re

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

from astro_cp import fit_cluster, fit_moving_group, read_result
from tests.support import complexes
from tests.support.complexes import f1
from tests.support.samples import KM_S, SHARED, needs_shared, quietly, sky


@pytest.fixture(scope="module")
def simulated():
    return complexes.in_association(3)


def test_the_place_gives_the_cluster_and_says_what_it_lies_in(simulated):
    table, truth = simulated
    group = quietly(fit_moving_group, table, near=complexes.place_of(truth))
    assert f1(group.members, table["label"] == 0) > 0.7
    galactic = group.transform_to("galactic")
    assert np.all(abs(galactic.velocity - truth.velocity * KM_S) < 3 * galactic.velocity_error)
    message = group.warnings[group.flags.index("in_wider_group")]
    others = int(re.search(r"(\d+) more stars", message)[1])
    assert others == pytest.approx(np.sum(table["label"] == 1), rel=0.25)
    group.write("cluster.ecsv")
    assert read_result("cluster.ecsv").flags == group.flags


def test_the_flags_advice_gives_the_whole(simulated):
    table, truth = simulated
    group = quietly(fit_moving_group, table, near=complexes.place_of(truth), split=False)
    assert f1(group.members, table["label"] >= 0) > 0.9
    assert "in_wider_group" not in group.flags


@pytest.mark.parametrize("cluster", [0, 60])
def test_a_star_of_the_association_gives_the_whole(cluster):
    table, _ = complexes.in_association(3, cluster=cluster)
    star = table[table["label"] == 1][0]
    group = quietly(fit_moving_group, table, near=sky(star["ra"], star["dec"]))
    assert f1(group.members, table["label"] >= 0) > 0.9
    assert "in_wider_group" not in group.flags


@needs_shared
def test_ngc_6871_comes_without_cygnus_ob3():
    table = Table.read(SHARED / "crowded/ngc6871.csv.gz", format="ascii.csv")
    catalog = SHARED / "catalogs/hunt_reffert2024.csv.gz"
    group = quietly(fit_cluster, "NGC 6871", table, catalog=catalog)
    assert f1(group.members, np.ma.filled(table["listed"], "") == "NGC_6871") > 0.6
    assert group.half_member_radius < 0.3 * u.deg
    assert "in_wider_group" in group.flags
    assert "hints_disagree" not in group.flags
