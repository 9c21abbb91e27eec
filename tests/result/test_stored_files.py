"""Files of every format version keep opening whole. Never rewrite them: add new ones."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

from astro_cp import read_result
from astro_cp._results.files import FORMAT_VERSION
from tests.support.comparing import assert_identical

STORED = Path(__file__).with_name("stored")
VERSIONS = range(1, FORMAT_VERSION + 1)
ENDINGS = ("ecsv.gz", "fits.gz")
each_ending = pytest.mark.parametrize("ending", ENDINGS)
each_file = pytest.mark.parametrize(("version", "ending"), list(product(VERSIONS, ENDINGS)))


@each_file
def test_convergent_point(version, ending):
    result = read_result(STORED / f"v{version}_convergent_point.{ending}")
    assert result.convergent_point.l.deg == pytest.approx(99.177859)
    assert (result.members.sum(), result.method, len(result.history)) == (17, "galli", 14)
    assert result.chi2 == pytest.approx(np.sum(result.table["residual"][result.members] ** 2))
    assert np.nanmedian(result.kinematic_parallax()["parallax"].value) == pytest.approx(8.282836)
    assert result.to_table(keep_columns=True).colnames[-1] == "true_radial_velocity"


@each_ending
def test_moving_group_of_version_1(ending):
    group = read_result(STORED / f"v1_moving_group.{ending}")
    assert group.velocity.value == pytest.approx([-1.6157, 11.7341, -2.1479], abs=1e-4)
    assert (group.members.sum(), len(group.table)) == (20, 30)
    assert "dispersion" in repr(group.transform_to("icrs"))
    assert (group.kinematics, group.expansion.value, group.expansion_error.value) == ("rigid", 0, 0)
    assert group.dispersion_tensor.value == pytest.approx(1.005**2 * np.eye(3), abs=2e-3)
    assert np.isnan(group.shape).all()
    assert (group.velocity_at(group.stars.coord[0]) == group.velocity).all()
    assert len(group.plot().axes) == 6
    assert group.radial_velocity.value**2 + np.sum(
        (4.74047 * group.proper_motion / group.parallax).value ** 2
    ) == pytest.approx(group.speed.value**2)
    assert np.isnan(group.parallax_error)
    group.write("again.fits")
    assert_identical(read_result("again.fits"), group)


@each_ending
def test_what_version_2_adds(ending):
    group = read_result(STORED / f"v2_moving_group.{ending}")
    assert (group.kinematics, group.members.sum(), len(group.table)) == ("linear", 25, 35)
    assert group.velocity.value == pytest.approx([-26.3155, -14.5047, 0.5370], abs=1e-4)
    assert group.expansion.value == pytest.approx(0.095351, abs=1e-6)
    assert group.rotation_error.value == pytest.approx([0.004955, 0.008190, 0.007198], abs=1e-6)
    assert group.shape.diagonal().value == pytest.approx([57.644, 122.181, 95.070], abs=1e-3)
    assert group.dispersion_tensor[0, 0].value == pytest.approx(0.117625, abs=1e-6)
    result = read_result(STORED / f"v2_convergent_point.{ending}")
    assert result.resampled_error.value == pytest.approx([55.972111, 5.011350])


@each_file
def test_moving_groups(version, ending):
    groups = read_result(STORED / f"v{version}_moving_groups.{ending}")
    assert groups.summary["members"].tolist() == [20]
    assert groups.summary["kinematics"].tolist() == ["rigid"]
    assert groups.membership["member"].sum() == groups[0].members.sum()
    assert len(groups.stars) == 170


@each_ending
def test_age_and_tails(ending):
    age = read_result(STORED / f"v2_kinematic_age.{ending}")
    assert age.age.value == pytest.approx(22.774055)
    assert age.age_interval(0.95).value == pytest.approx([20.756165, 25.072498])
    tails = read_result(STORED / f"v2_tidal_tails.{ending}")
    assert "30 core, 22 leading, 22 trailing" in repr(tails)
    assert tails.expected_field_stars == pytest.approx(0.005593547)


def test_survey():
    pytest.importorskip("pyarrow")
    survey = read_result(STORED / "v2_survey")
    assert survey.summary["members"].tolist() == [survey[0].members.sum()] == [25]
    assert survey[0].distance.value == pytest.approx(113.783871)


@each_ending
def test_what_release_0_3_wrote(ending):
    """It has the format of version 2, with more keys and one more kind of result."""
    group = read_result(STORED / f"r0.3.0_distant_group.{ending}")
    assert (group.members.sum(), len(group.table), group.flags) == (36, 118, ("zero_point",))
    assert group.distance.value == pytest.approx(4003, abs=1)
    assert group.velocity_dispersion.value == pytest.approx(0.336645)
    assert len(read_result(STORED / f"r0.3.0_moving_groups.{ending}").summary) == 1
    stars = read_result(STORED / f"r0.3.0_classification.{ending}")
    assert stars.table["astrometric_radial_velocity"][0].value == pytest.approx(19.372605)


def test_survey_of_release_0_3():
    pytest.importorskip("pyarrow")
    survey = read_result(STORED / "r0.3.0_survey")
    assert survey.summary["members"].tolist() == [survey[0].members.sum()]
    assert len(survey.membership) == 44
    assert np.sum(survey.membership["member_of"] == 0) == survey[0].members.sum()
