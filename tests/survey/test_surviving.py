import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future
from concurrent.futures.process import BrokenProcessPool

import pytest
from distributed import Client

from astro_cp import InputError, read_result
from tests.support.surveys import SMALL_TILES, assert_same_tables, surveyed


class Failing(Executor):
    """Runs tasks at once, until so many have run."""

    def __init__(self, after=10**9):
        self.after, self.done = after, []

    def submit(self, work, *arguments):
        future = Future()
        if len(self.done) < self.after:
            self.done.append(work.__name__)
            future.set_result(work(*arguments))
        else:
            future.set_exception(BrokenProcessPool())
        return future


def finished_tiles(folder):
    return {file: file.stat().st_mtime_ns for file in folder.glob("unfinished/*/tile_*")}


def wait_for_a_tile(folder):
    deadline = time.monotonic() + 200
    while not finished_tiles(folder):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_killed_run_resumes(cap_folder, undisturbed, tmp_path):
    command = [sys.executable, "-m", "astro_cp", "survey", cap_folder, "-o", tmp_path, "-j", "2"]
    command += ["--tile-stars", str(SMALL_TILES)]
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL) as run:
        wait_for_a_tile(tmp_path)
        os.killpg(run.pid, signal.SIGKILL)
    with pytest.raises(InputError, match="unfinished: run it again"):
        read_result(tmp_path)
    kept, executor = len(finished_tiles(tmp_path)), Failing()
    resumed = surveyed(cap_folder, tmp_path, tile_stars=SMALL_TILES, executor=executor)
    assert executor.done == ["search_tile"] * (resumed._facts()["counts"]["tiles"] - kept)
    assert_same_tables(resumed, undisturbed)
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        "membership.parquet",
        "solutions.parquet",
        "summary.parquet",
        "survey.json",
    ]


def test_a_killed_worker_changes_nothing(cap_folder, undisturbed, dask_address, tmp_path):
    with Client(dask_address, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))
        killer = threading.Thread(
            target=lambda: (wait_for_a_tile(tmp_path), os.kill(victim, signal.SIGKILL))
        )
        killer.start()
        survey = surveyed(
            cap_folder, tmp_path, tile_stars=SMALL_TILES, executor=client.get_executor()
        )
        killer.join()
        client.wait_for_workers(2, timeout=60)
        assert victim not in client.run(os.getpid).values()
    assert_same_tables(survey, undisturbed)


def test_changes_are_refused_and_damaged_work_is_done_again(cap_folder, undisturbed, tmp_path):
    source, output = shutil.copytree(cap_folder, tmp_path / "stars"), tmp_path / "found"
    with pytest.raises(InputError, match=r"A worker was lost. Run the survey again"):
        surveyed(source, output, tile_stars=SMALL_TILES, executor=Failing(after=2))
    with pytest.raises(InputError, match=r"begun with false_alarm = 0.01. Choose another folder"):
        surveyed(source, output, tile_stars=SMALL_TILES, false_alarm=0.1)
    shutil.copy(source / "part_0.parquet", source / "more.parquet")
    with pytest.raises(InputError, match=r"changed, added or removed: more.parquet"):
        surveyed(source, output, tile_stars=SMALL_TILES)
    (source / "more.parquet").unlink()
    (tile,) = finished_tiles(output)
    tile.write_bytes(tile.read_bytes()[:100])
    assert_same_tables(surveyed(source, output, tile_stars=SMALL_TILES), undisturbed)
    # A finished survey is only opened, but not for other input.
    surveyed(source, output, tile_stars=SMALL_TILES, executor=Failing(after=0))
    os.utime(source / "part_1.parquet", (0, 0))
    with pytest.raises(InputError, match=r"removed: part_1.parquet"):
        surveyed(source, output, tile_stars=SMALL_TILES)
    assert_same_tables(read_result(output), undisturbed)


def test_damaged_files_are_named_and_may_be_mended(cap, tmp_path, monkeypatch):
    monkeypatch.setattr("astro_cp._survey.sources._BATCH_BYTES", 1)
    (source := tmp_path / "stars").mkdir()
    cap[::20].write(source / "a.fits")
    cap[1::20].to_pandas().to_parquet(source / "b.parquet")
    cap[2::20].write(source / "c.fits")
    whole = (source / "b.parquet").read_bytes()
    (source / "b.parquet").write_bytes(whole[:-500])
    (source / "d.txt").write_text("Notes on the download\n")
    with pytest.raises(
        InputError, match=r"2 files .*: b.parquet, d.txt. In the first: Cannot read"
    ):
        surveyed(source, tmp_path / "found")
    (source / "b.parquet").write_bytes(whole)
    (source / "d.txt").unlink()
    survey = surveyed(source, tmp_path / "found", executor=(executor := Failing()))
    assert executor.done == ["stage", "search_tile"]
    assert survey._facts()["counts"]["rows"] == sum(len(cap[start::20]) for start in range(3))


def test_other_files_in_the_output_are_safe(cap, tmp_path):
    cap[:200].write(source := tmp_path / "stars.fits")
    (output := tmp_path / "found").mkdir()
    for name in ("summary.parquet", "notes.txt"):
        (output / name).write_text("mine")
    with pytest.raises(FileExistsError, match=r"holds summary.parquet, but no survey"):
        surveyed(source, output)
    surveyed(source, output, overwrite=True)
    assert surveyed(source, output, overwrite=True, split=False).settings["split"] is False
    assert (output / "notes.txt").read_text() == "mine"
