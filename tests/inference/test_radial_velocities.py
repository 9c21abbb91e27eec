"""Radial velocities that scatter far more than their errors."""

import numpy as np
import pytest
from astropy.table import Table

from astro_cp import fit_moving_group, read_result
from tests.support import associations, sparse
from tests.support.samples import SHARED, needs_shared, quietly


def test_six_that_scatter_by_18_km_s_give_honest_errors_and_a_flag():
    runs = [sparse.with_few_radial_velocities(seed, field=seed < 4) for seed in range(20)]
    assert sum(abs(miss) < 3 for _, miss in runs) >= 18
    assert sum("radial_velocities_disagree" in group.flags for group, _ in runs) >= 18
    errors = [group.radial_velocity_error.value for group, _ in runs]
    assert np.median(errors) == pytest.approx(18 / 6**0.5, rel=0.3)


def test_hot_stars_that_scatter_and_share_an_offset_give_honest_errors_and_no_flag():
    rng = np.random.default_rng(0)
    cloud = associations.plummer(rng, 800, 150)
    table = associations.observed(cloud, rng, radial_share=1)
    table["radial_velocity"] += rng.normal(-3, 6, len(table))
    group = quietly(fit_moving_group, table, field=False)
    truth = cloud.velocity @ cloud.centre / np.linalg.norm(cloud.centre)
    assert group.radial_velocity.value == pytest.approx(truth - 3, abs=1.5)
    assert group.radial_velocity_error.value == pytest.approx(np.hypot(3, 6 / 150**0.5), rel=0.05)
    assert "radial_velocities_disagree" not in group.flags
    group.write("group.fits")
    assert "They scatter by" in " ".join(str(read_result("group.fits")).split())


def test_six_that_agree_are_left_alone():
    runs = [sparse.with_few_radial_velocities(seed, scatter=0) for seed in range(10)]
    assert sum("radial_velocities_disagree" in group.flags for group, _ in runs) <= 1
    assert np.median([group.radial_velocity_error.value for group, _ in runs]) < 1


@needs_shared
def test_a_group_in_orion_does_not_lock_on_one_star():
    table = Table.read(SHARED / "groups/orion_chen2020.csv.gz", format="ascii.csv")
    table = table[table["label"] == 12]
    table["pmra"].unit = table["pmdec"].unit = "mas/yr"
    group = quietly(fit_moving_group, table)
    measured = table["radial_velocity"].compressed()
    assert group.radial_velocity.value == pytest.approx(measured.mean(), abs=4)
    assert group.radial_velocity_error.value == pytest.approx(measured.std() / 5**0.5, rel=0.2)
    assert group.flags == (
        "zero_point",
        "radial_velocities_disagree",
    )
