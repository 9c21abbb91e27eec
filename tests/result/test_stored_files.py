"""Files of every format version keep opening whole. Never rewrite them: add new ones."""

from pathlib import Path

import numpy as np
import pytest

from astro_cp import read_result
from astro_cp._result.files import FORMAT_VERSION

STORED = Path(__file__).with_name("stored")
VERSIONS = range(1, FORMAT_VERSION + 1)
each_file = pytest.mark.parametrize(
    ("version", "ending"), [(v, ending) for v in VERSIONS for ending in ("ecsv.gz", "fits.gz")]
)


@each_file
def test_convergent_point(version, ending):
    result = read_result(STORED / f"v{version}_convergent_point.{ending}")
    assert result.convergent_point.l.deg == pytest.approx(99.177859)
    assert (result.members.sum(), result.method, len(result.history)) == (17, "galli", 14)
    assert result.chi2 == pytest.approx(np.sum(result.table["residual"][result.members] ** 2))
    assert np.nanmedian(result.kinematic_parallax()["parallax"].value) == pytest.approx(8.282836)
    assert result.to_table(keep_columns=True).colnames[-1] == "true_radial_velocity"


@each_file
def test_moving_group(version, ending):
    group = read_result(STORED / f"v{version}_moving_group.{ending}")
    assert group.velocity.value == pytest.approx([-1.6157, 11.7341, -2.1479], abs=1e-4)
    assert (group.members.sum(), len(group.table)) == (20, 30)
    assert "dispersion" in repr(group.transform_to("icrs"))


@each_file
def test_moving_groups(version, ending):
    groups = read_result(STORED / f"v{version}_moving_groups.{ending}")
    assert groups.summary["members"].tolist() == [20]
    assert groups.membership["member"].sum() == groups[0].members.sum()
    assert len(groups.stars) == 170
