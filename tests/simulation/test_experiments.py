"""Small seeded versions of the experiments, and how they run."""

import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable

from astro_cp import InputError, simulation
from astro_cp._cli import arguments, main
from astro_cp.simulation import EXPERIMENTS, _running, run_experiment


@pytest.fixture(scope="module")
def one_run_of_each(tmp_path_factory):
    """Return the folder that the command fills, and what it says meanwhile."""
    folder = tmp_path_factory.mktemp("experiments")
    with redirect_stderr(said := io.StringIO()):
        assert (
            main(["experiment", "all", "--runs", "1", "--output", str(folder), "--progress"]) == 0
        )
    return folder, said.getvalue()


def summary(name, runs, folder=None, **where):
    table = run_experiment(name, runs=runs, output=folder and folder / f"{name}.ecsv").summary
    for key, value in where.items():
        table = table[table[key] == value]
    return table


def test_field_stars_go_and_members_stay_less_so_far_away(one_run_of_each):
    a, _, c, _ = summary("field", 1, one_run_of_each[0], method="galli")
    assert a["members_kept"] > 0.7
    assert a["field_kept"] < 0.2
    assert c["field_kept"] > a["field_kept"]


def test_the_new_method_rejects_more_background_stars(one_run_of_each):
    classic, new = summary("background", 1, one_run_of_each[0], configuration="all")
    assert new["field_kept"] < classic["field_kept"]


def test_the_point_scatters_more_with_more_dispersion():
    table = summary("dispersion", 20, method="galli")
    assert (np.diff(table["formal_error"]) > 0).all()
    assert table["true_error"][2] > table["true_error"][0]


def test_the_new_method_mostly_has_the_smaller_formal_error():
    table = summary("precision", 4)
    assert table["galli_formal_smaller"][-1] > 0.5
    assert (np.diff(table["galli_formal_error"][:3]) > 0).all()


def test_parameter_trends():
    table = run_experiment("parameters", runs=3).table

    def slope(name):
        part = table[table["parameter"] == name]
        return np.polyfit(np.log(part["value"]), np.log(part["formal_error"].value), 1)[0]

    slopes = [slope(name) for name in ("relative_error", "distance", "size", "members")]
    assert slopes == pytest.approx([1, 1, -1, -0.5], abs=0.15)
    around = table[table["parameter"] == "longitude"]
    assert around["angular_distance"][around["formal_error"].argmax()].value == pytest.approx(
        90, abs=30
    )


def test_a_higher_epsilon_keeps_fewer_stars():
    table = summary("epsilon", 4, method="galli")
    assert (np.diff(table["members_kept"]) <= 0).all()
    assert table["purity"][-1] > 0.9 > table["purity"][0]


def test_residuals_are_normal():
    assert summary("normality", 60, configuration="all")["passed_members_only"][0] > 0.85


def assert_same_table(got, wanted):
    assert got.colnames == wanted.colnames
    for name in wanted.colnames:
        np.testing.assert_array_equal(got[name], wanted[name])


@pytest.fixture(scope="module")
def serial():
    return run_experiment("dispersion", runs=4, seed=7).table


def test_process_pool_and_threads_give_the_same_numbers(serial, process_pool):
    with ThreadPoolExecutor(3) as threads:
        for executor in (process_pool, threads):
            assert_same_table(
                run_experiment("dispersion", runs=4, seed=7, executor=executor).table, serial
            )
    assert (
        run_experiment("dispersion", runs=4, seed=8).table["true_error"] != serial["true_error"]
    ).all()


@pytest.mark.parametrize("where", ["--jobs", "--scheduler"])
def test_command_gives_the_same_numbers_in_parallel(serial, where, request):
    value = "2" if where == "--jobs" else request.getfixturevalue("dask_address")
    line = f"-m astro_cp experiment dispersion --runs 4 --seed 7 -o out.ecsv --json {where} {value}"
    done = subprocess.run(
        [sys.executable, *line.split()], capture_output=True, text=True, check=True
    )
    assert json.loads(done.stdout)["dispersion"][0]["runs"] == 4
    assert_same_table(QTable.read("out.ecsv"), serial)


def test_an_interrupted_run_resumes_without_repeating_work(serial, monkeypatch):
    run_once, calls = _running.run_once, []

    def interrupted_at_the_sixth(*task):
        calls.append(task)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return run_once(*task)

    monkeypatch.setattr(_running, "run_once", interrupted_at_the_sixth)
    with pytest.raises(KeyboardInterrupt):
        run_experiment("dispersion", runs=4, seed=7, output="out.ecsv")
    assert len(QTable.read("out.ecsv")) == 5 * 2
    assert_same_table(run_experiment("dispersion", runs=4, seed=7, output="out.ecsv").table, serial)
    assert len(calls) == 12 + 1


def test_an_output_that_holds_something_else_is_kept():
    run_experiment("normality", runs=2, output="out.ecsv")
    before = Path("out.ecsv").read_text()
    for name, options in (("normality", {"seed": 1}), ("normality", {"runs": 1}), ("epsilon", {})):
        with pytest.raises(FileExistsError, match="overwrite=True"):
            run_experiment(name, output="out.ecsv", **options)
    assert Path("out.ecsv").read_text() == before


def test_all_experiments_into_a_folder(one_run_of_each, monkeypatch):
    folder, said = one_run_of_each
    assert arguments._EXPERIMENTS == EXPERIMENTS
    assert len(list(folder.iterdir())) == 2 * len(EXPERIMENTS)
    assert "runs" in said
    monkeypatch.setattr(simulation, "EXPERIMENTS", ("normality",))  # One shows that they resume.
    assert main(["experiment", "all", "--runs", "1", "--output", str(folder)]) == 0


def test_resuming_keeps_a_figure_that_is_there(capsys):
    command = ["experiment", "normality", "--runs", "2", "--output", "out.ecsv"]
    assert main(command) == 0
    Path("mine.png").write_text("mine")
    assert main([*command, "--plot", "mine.png"]) == 1
    assert Path("mine.png").read_text() == "mine"
    assert "remove it, or choose another name" in capsys.readouterr().err
    assert main([*command, "--plot", "new.png"]) == 0
    assert Path("new.png").stat().st_size > 1000


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("fig3", {}, "Unknown experiment"),
        ("field", {"runs": 0}, "runs must be"),
        ("field", {"executor": 4}, "client.get_executor"),
        ("field", {"output": "out.csv"}, "extension .ecsv"),
    ],
)
def test_bad_arguments(name, options, message):
    with pytest.raises(InputError, match=message):
        run_experiment(name, **options)
