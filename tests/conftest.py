import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest


@pytest.fixture(scope="session")
def process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="session")
def dask_address(tmp_path_factory):
    """Yield the address of a real scheduler on 127.0.0.1, with two worker processes."""
    pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("dask")
    script = (
        "import sys, pathlib, distributed\n"
        "if __name__ == '__main__':\n"
        "    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host='127.0.0.1',\n"
        "                                  dashboard_address='127.0.0.1:0') as cluster:\n"
        "        print(cluster.scheduler_address, flush=True)\n"
        "        sys.stdin.read()\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=folder, text=True, **pipes
    ) as cluster:
        yield cluster.stdout.readline().strip()
