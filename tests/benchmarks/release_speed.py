"""Real cones and lists against release 0.2.0, in CPU time, each release in its own process."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.benchmarks.measuring import report
from tests.support import groups
from tests.support.samples import SHARED

RELEASE = "4195089"
ORION = "orion_chen2020.csv.gz"
#: Quick calls are repeated, and the least time counts.
TURNS, QUICK_SECONDS = 3, 2
#: Times each call that is named on its input.
_TIMING = """
import json, sys, time, warnings, astro_cp
warnings.simplefilter("ignore")
for line in sys.stdin:
    function, file, options = json.loads(line)
    stars, start = astro_cp.Stars.read(file), time.process_time()
    getattr(astro_cp, function)(stars, **options)
    print(time.process_time() - start, flush=True)
"""


def timer_in(checkout):
    """With ``-c``, Python imports the package from the working folder."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", _TIMING], cwd=checkout, env=environment, **options
    )


@contextmanager
def timers(release):
    """Yield timers of a released commit and of this checkout."""
    ours = Path(__file__).parents[2]
    archive = subprocess.check_output(["git", "archive", release, "astro_cp"], cwd=ours)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        with timer_in(folder) as old_timer, timer_in(ours) as new_timer:
            yield old_timer, new_timer


def seconds(timer, function, file, **options):
    timings = []
    while not timings or (len(timings) < TURNS and min(timings) < QUICK_SECONDS):
        print(json.dumps([function, str(file), options]), file=timer.stdin, flush=True)
        timings.append(float(timer.stdout.readline()))
    return min(timings)


def real_files(folder):
    """Return the cones, and every list in ``groups``, of which some must first be written out."""
    tables = groups.coronae() | {"hyades_tails": groups.hyades_tails()}
    for name, table in tables.items():
        table.write(folder / f"{name}.ecsv")
    lists = ["betapic_dr3.csv", "coma_ber_dr2.csv", "upper_sco_luhman2020.fits", ORION]
    return [
        *sorted((SHARED / "cones").glob("*.gz")),
        *(folder / f"{name}.ecsv" for name in tables),
        *(SHARED / "groups" / name for name in lists),
    ]


def main():
    with tempfile.TemporaryDirectory() as folder, timers(RELEASE) as (old_timer, new_timer):
        for file in real_files(Path(folder)):
            old, new = (seconds(t, "fit_moving_group", file) for t in (old_timer, new_timer))
            whole = seconds(new_timer, "fit_moving_group", file, split=False)
            report(f"{file.name}: {new:.2f} s / {old:.2f} s", new / old, at_most=1)
            report("  over split=False", new / whole, at_most=4)
        orion = SHARED / "groups" / ORION
        old, new = (seconds(t, "find_moving_groups", orion) for t in (old_timer, new_timer))
        report(f"Orion, searched blindly: {new:.0f} s / {old:.0f} s", new / old, at_most=0.2)
