"""The compiled loops' own tools: their cache, their arithmetic, neighbours, and threads."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy.spatial import KDTree

import astro_cp
from astro_cp._base import threads
from astro_cp._base.elementary import exp, log
from astro_cp._base.linear import solved
from astro_cp._base.nearest import Tree
from tests.support import discs
from tests.support.samples import quietly

FORMULA = """
from astro_cp._base.compiled import formula
FACTOR = {}

@formula
def scaled(x):
    return FACTOR * x
"""
KERNEL = """
from astro_cp._base.compiled import kernel
from astro_cp.terms import scaled

@kernel
def run(x):
    return scaled(x)
"""


def test_the_cache_is_used_until_a_constant_in_another_file_changes():
    program = "import astro_cp; astro_cp.__path__.append('.'); from astro_cp.loops import run"
    program += "; print(run(2))"
    Path("loops.py").write_text(KERNEL)

    def run(factor):
        Path("terms.py").write_text(FORMULA.format(factor))
        done = subprocess.run(
            [sys.executable, "-B", "-c", program], capture_output=True, text=True, check=True
        )
        return int(done.stdout), done.stderr.count("is compiling")

    assert [run(3), run(3), run(4)] == [(6, 1), (6, 0), (8, 1)]


def test_a_second_process_finds_the_fit_compiled():
    quietly(astro_cp.fit_moving_group, astro_cp.datasets.load_hyades())
    program = "import astro_cp as a; a.fit_moving_group(a.datasets.load_hyades())"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, "compiling" in done.stderr) == (0, False)


def test_the_notice_lets_a_function_of_no_module_compile():
    Tree(np.eye(3))
    scope = {}
    exec("def twice(x): return 2 * x", scope)
    assert numba.njit(scope["twice"])(2) == 4


def test_the_exponential_and_the_logarithm():
    values = np.random.default_rng(0).normal(size=600) * np.repeat([1e-6, 1, 150], 200)
    np.testing.assert_allclose([exp(x) for x in values], np.exp(values), 1e-13)
    np.testing.assert_allclose([log(x) for x in np.exp(values)], values, 1e-15, 3e-16)
    assert exp(-np.inf) < 1e-300
    assert np.isnan([exp(np.nan), log(np.nan), log(-1.0), log(0.0)]).all()


def test_a_system_that_is_not_positive_is_refused():
    matrix = np.array([[2.0, 1], [1, 3]])
    assert solved(matrix, np.ones(2)) == pytest.approx(np.linalg.solve(matrix, np.ones(2)))
    with pytest.raises(np.linalg.LinAlgError):
        solved(-matrix, np.ones(2))


@pytest.mark.parametrize("digits", [0, 9], ids=["ties", "no ties"])
@pytest.mark.parametrize(
    ("size", "axes", "count", "in_order"),
    [(1, 2, 1, 1), (33, 2, 33, 33), (500, 3, 30, 0), (2000, 4, 17, 17), (900, 6, 300, 40)],
)
def test_neighbours_are_scipys(size, axes, count, in_order, digits):
    rng = np.random.default_rng(0)
    points = (rng.standard_t(2, (size, axes))).round(digits)
    squares, rows = Tree(points).neighbours(count, in_order)
    wanted = KDTree(points).query(points, np.arange(1, count + 1))[0] ** 2
    np.testing.assert_allclose(np.sort(squares), wanted)
    np.testing.assert_allclose(squares[:, :in_order], wanted[:, :in_order])
    np.testing.assert_allclose(((points[rows] - points[:, None]) ** 2).sum(axis=2), squares)
    assert all(len(set(own)) == count for own in rows.tolist())


def test_any_number_of_threads_gives_the_same_result(monkeypatch):
    table = discs.disc(12_000, clusters=4)
    results = []
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        groups = quietly(astro_cp.find_moving_groups, table)
        known = quietly(astro_cp.classify_stars, table, groups)
        each = [group.table["probability"] for group in groups]
        results.append(np.array([*each, known.table["probability"]]))
    assert len(results[0]) > 2
    np.testing.assert_array_equal(*results)


def test_the_environment_limits_the_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(3), raising=False)
    for setting, wanted in (("", 3), ("2", 2), ("64", 3), ("1,4", 1), ("many", 3)):
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
        assert threads.thread_count() == wanted
