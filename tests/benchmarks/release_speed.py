"""The default fit against that of release 0.2.0, in CPU time, each in a process of its own."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import astro_cp
from tests.benchmarks.measuring import report
from tests.benchmarks.mixture_speed import sample
from tests.support import complexes
from tests.support.samples import SHARED

RELEASE = "4195089"
REAL = [f"cones/{name}.csv.gz" for name in ("NGC2204", "NGC2506", "NGC2301", "M46", "NGC6362")]
REAL += ["gaia/blanco1_dr2_field.csv.gz", "groups/upper_sco_luhman2020.fits"]
TURNS = 3
#: Times a fit of each file that is named on its input.
_TIMING = """
import sys, time, warnings, astro_cp
warnings.simplefilter("ignore")
for line in sys.stdin:
    stars, start = astro_cp.Stars.read(line.strip()), time.process_time()
    astro_cp.fit_moving_group(stars)
    print(time.process_time() - start, flush=True)
"""


def timer_in(checkout):
    """With ``-c``, Python imports the package from the working folder."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", _TIMING], cwd=checkout, env=environment, **options
    )


def seconds(timer, file):
    print(file, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def main():
    ours = Path(__file__).parents[2]
    archive = subprocess.check_output(["git", "archive", RELEASE, "astro_cp"], cwd=ours)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        tables = {
            "hyades_field": astro_cp.datasets.load_hyades_field(),
            "simulated_2000": sample(2000),
            "simulated_100000": sample(10**5),
            "simulated_pair": complexes.pair(0)[0],
        }
        for name, table in tables.items():
            table.write(Path(folder) / f"{name}.ecsv")
        files = [Path(folder) / f"{name}.ecsv" for name in tables]
        files += [SHARED / name for name in REAL if SHARED.is_dir()]
        with timer_in(folder) as old_timer, timer_in(ours) as new_timer:
            for file in files:
                turns = [[seconds(t, file) for t in (old_timer, new_timer)] for _ in range(TURNS)]
                old, new = np.min(turns, axis=0)
                report(f"{file.name}: {new:.2f} s / {old:.2f} s", new / old, at_most=1)
