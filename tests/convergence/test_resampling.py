"""The bootstrap's errors, against formal ones where those hold, and against simulated truth."""

import json

import astropy.units as u
import numpy as np
import pytest

import astro_cp
from astro_cp._cli import main
from astro_cp.simulation import simulate_group
from tests.support.comparing import assert_identical
from tests.support.samples import KM_S, find, group, offset_in_errors, sky


def test_without_rejection_they_are_the_formal_errors():
    table, settings = (
        group(150, dispersion=0.5),
        {"velocity_dispersion": 0.5 * KM_S, "epsilon_min": 0},
    )
    plain, resampled = find(table, **settings), find(table, resamples=150, **settings)
    assert plain.resampled_covariance is plain.resampled_error is None
    assert (resampled.covariance == plain.covariance).all()
    assert u.allclose(resampled.resampled_error, plain.error, rtol=0.15)


def test_after_rejection_they_hold_the_truth_more_often():
    squares = []
    for seed in range(5):
        table = simulate_group(members=30, field_stars=60, galactic_rotation=False, seed=seed)
        result = find(table, distance=100 * u.pc, resamples=20)
        truth = sky(*table.meta["true_convergent_point_deg"])
        squares.append(
            [offset_in_errors(result, truth, c) for c in (None, result.resampled_covariance)]
        )
    formal, resampled = np.median(squares, axis=0)
    assert resampled < 2 < formal  # The median of χ² with two degrees of freedom is 1.4.


def test_frames_files_and_the_command(capsys):
    table = group(40, dispersion=0.5)
    result = find(table, resamples=20)
    direct = find(result.stars.transform_to("galactic"), resamples=20)
    assert u.allclose(
        result.transform_to("galactic").resampled_covariance, direct.resampled_covariance, rtol=0.01
    )
    result.write("result.fits")
    assert_identical(astro_cp.read_result("result.fits"), result)
    assert "from 20 searches" in repr(result)
    table.write("stars.ecsv")
    assert main(["find", "stars.ecsv", "--resamples", "20", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["resampled_error_deg"] == pytest.approx(result.resampled_error.value)


@pytest.mark.parametrize("resamples", [5, True, 50.0])
def test_too_few_or_not_a_count(resamples):
    with pytest.raises(
        astro_cp.InputError, match="resamples must be a whole number of at least 20"
    ):
        find(group(), resamples=resamples)
