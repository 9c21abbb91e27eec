"""Real cones and lists against release 0.2.0, in CPU time, each release in its own process."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.benchmarks import manual
from tests.benchmarks.manual import figure
from tests.benchmarks.measuring import report
from tests.support import groups
from tests.support.samples import SHARED

RELEASE = "4195089"
ORION = "orion_chen2020.csv.gz"
#: Quick calls are repeated, and the least time counts.
TURNS, QUICK_SECONDS = 3, 8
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
    return subprocess.Popen([sys.executable, "-c", _TIMING], cwd=checkout, **options)


@contextmanager
def checked_out(release, what="astro_cp"):
    archive = subprocess.check_output(["git", "archive", release, what], cwd=manual.ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        yield folder


@contextmanager
def timers(release):
    """Yield timers of a released commit and of this checkout."""
    with checked_out(release) as old, timer_in(old) as old_timer, timer_in(manual.ROOT) as timer:
        yield old_timer, timer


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
    times = {}
    with tempfile.TemporaryDirectory() as folder, timers(RELEASE) as both:
        for file in real_files(Path(folder)):
            old, new = times[file.name] = [seconds(t, "fit_moving_group", file) for t in both]
            report(f"{file.name}: {new:.2f} s / {old:.2f} s", new / old, at_most=1)
    old, new = np.transpose(list(times.values()))
    figure(
        f"The fit of each of {len(times)} real cones and lists",
        f"{new.min():.2f} to {new.max():.2f} s, and {np.median(new):.2f} s in the median",
    )
    figure("Their sum, over that of release 0.2.0", f"{new.sum() / old.sum():.2f}")
