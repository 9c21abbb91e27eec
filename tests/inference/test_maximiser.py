"""The maximiser on functions with known peaks, and the flag that its failure raises."""

import astropy.units as u
import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import astro_cp
from astro_cp import ResultWarning, fit_moving_group
from astro_cp._inference import joint_fit, maximiser
from astro_cp._inference.maximiser import EXACT, maximise
from astro_cp.simulation import simulate_association, simulate_group, simulate_tidal_tails
from tests.support.samples import quietly

#: Two correlated parameters, whose errors differ a millionfold.
ERRORS, PEAK = np.array([1e-3, 1e3]), np.array([2.0, -5000.0])
CURVATURE = np.linalg.inv(np.outer(ERRORS, ERRORS) * [[1, 0.99], [0.99, 1]])


def gaussian(vector):
    slope = CURVATURE @ (PEAK - vector)
    return 0.5 * slope @ (vector - PEAK), slope


def test_the_tolerance_is_in_standard_errors():
    found = maximise(gaussian, lambda _: np.diag(np.diag(CURVATURE)), np.zeros(2), tolerance=EXACT)
    assert found.converged
    assert (found.vector - PEAK) / ERRORS == pytest.approx([0, 0], abs=0.02)


def test_a_curved_valley():
    found = maximise(
        lambda x: (-rosen(x), -rosen_der(x)), lambda _: np.eye(4), -np.ones(4) / 2, tolerance=EXACT
    )
    assert found.converged
    assert found.vector == pytest.approx(np.ones(4), abs=0.01)


@pytest.mark.parametrize("least", [-np.inf, 1.999])
def test_a_peak_at_a_bound_is_a_peak(least):
    bounds = np.array([least, -np.inf]), np.array([1.999, np.inf])
    found = maximise(gaussian, lambda _: CURVATURE, np.array([1.999, 0]), bounds, EXACT)
    assert found.converged
    assert found.vector == pytest.approx([1.999, -5000 - 990], rel=1e-4)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (-(x @ x), 2 * x),
        lambda x: (x.sum() if x[0] < 3 else np.nan, np.ones(2)),
        lambda x: (np.nan, x),
    ],
    ids=["a slope of the wrong sign", "a cliff", "no value"],
)
def test_a_failed_line_search_is_no_arrival(function):
    assert not maximise(function, lambda _: np.eye(2), np.ones(2)).converged


def cut_short(monkeypatch):
    monkeypatch.setattr(maximiser, "_MOST_STAGES", 1)
    monkeypatch.setattr(maximiser, "_STEPS_IN_A_STAGE", 1)


@pytest.fixture(scope="module")
def table():
    return simulate_group(members=60, field_stars=200, parallax_error=0.3 * u.mas, seed=0)


def test_a_climb_that_stops_short_is_flagged(table, monkeypatch):
    members = table[table["true_member"]]
    assert "not_converged" not in quietly(fit_moving_group, members, field=False).flags
    cut_short(monkeypatch)
    with pytest.warns(ResultWarning) as caught:
        group = fit_moving_group(members, field=False)
    assert "stopped short" in str(caught[0].message)
    group.write("group.fits")
    assert astro_cp.read_result("group.fits").flags[0] == "not_converged"


def test_rounds_that_do_not_settle_are_flagged(table, monkeypatch):
    assert "not_converged" not in quietly(fit_moving_group, table).flags
    monkeypatch.setattr(joint_fit, "_has_settled", lambda *_: np.array([False]))
    monkeypatch.setattr(joint_fit, "_MOST_ROUNDS", 2)
    assert "not_converged" in quietly(fit_moving_group, table).flags


def test_an_age_that_stops_short_is_flagged(monkeypatch):
    pytest.importorskip("gala")
    group = fit_moving_group(simulate_association(20 * u.Myr, members=30, seed=1), field=False)
    cut_short(monkeypatch)
    assert "not_converged" in quietly(astro_cp.kinematic_age, group).flags


def test_tails_that_stop_short_are_flagged(monkeypatch):
    pytest.importorskip("gala")
    stars = simulate_tidal_tails(300 * u.Myr, members=60, escaped=60, field_stars=500, seed=1)
    cluster = quietly(fit_moving_group, stars[stars["true_part"] == "core"], field=False)
    cut_short(monkeypatch)
    tails = quietly(astro_cp.find_tidal_tails, cluster, stars, age=300 * u.Myr)
    assert "not_converged" in tails.flags
