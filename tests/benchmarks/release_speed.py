"""The default fit against that of the first release, each in a process of its own."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.measuring import report
from tests.benchmarks.mixture_speed import sample
from tests.support.samples import SHARED

RELEASE = "2bacb70"
_TIMING = """
import sys, timeit, warnings, astro_cp
warnings.simplefilter("ignore")
stars = astro_cp.Stars.read(sys.argv[1])
print(min(timeit.repeat(lambda: astro_cp.fit_moving_group(stars), number=1, repeat=3)))
"""


def seconds_in(checkout, file):
    """With ``-c``, Python imports the package from the working folder."""
    return float(subprocess.check_output([sys.executable, "-c", _TIMING, file], cwd=checkout))


def main():
    ours = Path(__file__).parents[2]
    archive = subprocess.check_output(["git", "archive", RELEASE, "astro_cp"], cwd=ours)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
        files = [
            SHARED / f"cones/{name}.csv.gz" for name in ("NGC2204", "NGC2506", "NGC2301", "M46")
        ]
        for size in (2000, 10**5):
            files.append(Path(folder) / f"simulated_{size}.fits")
            sample(size).write(files[-1])
        for file in filter(Path.exists, files):
            turns = [[seconds_in(checkout, file) for checkout in (folder, ours)] for _ in range(3)]
            old, new = np.min(turns, axis=0)
            report(f"{file.name}: {new:.2f} s / {old:.2f} s", new / old, at_most=2)
