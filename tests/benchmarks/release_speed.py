"""The default fit and blind search against the first release's, each in a process of its own."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.measuring import report
from tests.benchmarks.mixture_speed import sample
from tests.support import fields
from tests.support.samples import SHARED

RELEASE = "2bacb70"
_TIMING = """
import sys, timeit, warnings, astro_cp
warnings.simplefilter("ignore")
stars = astro_cp.Stars.read(sys.argv[1])
search = getattr(astro_cp, sys.argv[2])
print(min(timeit.repeat(lambda: search(stars), number=1, repeat=int(sys.argv[3]))))
"""


def seconds_in(checkout, file, function="fit_moving_group", repeats="3"):
    """With ``-c``, Python imports the package from the working folder."""
    command = [sys.executable, "-c", _TIMING, file, function, repeats]
    return float(subprocess.check_output(command, cwd=checkout))


def main():
    ours = Path(__file__).parents[2]
    archive = subprocess.check_output(["git", "archive", RELEASE, "astro_cp"], cwd=ours)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        fields.hipparcos().write(sky := Path(folder) / "hipparcos.fits")
        turns = [
            [seconds_in(c, sky, "find_moving_groups", "1") for c in (folder, ours)] for _ in "12"
        ]
        old, new = np.min(turns, axis=0)
        report(f"Hipparcos, blind: {new:.0f} s / {old:.0f} s", new / old, at_most=2)
        files = [
            SHARED / f"cones/{name}.csv.gz" for name in ("NGC2204", "NGC2506", "NGC2301", "M46")
        ]
        for size in (2000, 10**5):
            files.append(Path(folder) / f"simulated_{size}.fits")
            sample(size).write(files[-1])
        for file in filter(Path.exists, files):
            turns = [[seconds_in(checkout, file) for checkout in (folder, ours)] for _ in range(4)]
            old, new = np.min(turns, axis=0)
            report(f"{file.name}: {new:.2f} s / {old:.2f} s", new / old, at_most=1)
