"""How long the tests take, beside those of release 0.3.0. Each has one core, at the same time."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

from tests.benchmarks import manual
from tests.benchmarks.measuring import report, warm_up
from tests.benchmarks.release_speed import checked_out
from tests.support.samples import SHARED

RELEASE = "cb47809"


def timed_tests(checkout):
    """Return the seconds of each test, by name."""
    settings = os.environ | {"ASTRO_CP_DATA": str(SHARED), "PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results.xml"
        # The release can crash Python after it saves a VOTable, and a worker is then replaced.
        options = "-q", "-n", "1", f"--junitxml={results}", f"--basetemp={folder}/scratch"
        subprocess.run([sys.executable, "-m", "pytest", *options], cwd=checkout, env=settings)
        cases = ElementTree.parse(results).iter("testcase")
        return {
            (case.get("classname"), case.get("name")): float(case.get("time")) for case in cases
        }


def main():
    warm_up()
    with checked_out(RELEASE, ".") as release, ThreadPoolExecutor(2) as threads:
        old, new = threads.map(timed_tests, (release, manual.ROOT))
    rows = []
    for which, of_old, of_new in (
        ("All", old, new),
        ("Those that both have", *[old.keys() & new.keys()] * 2),
    ):
        before, now = sum(old[name] for name in of_old), sum(new[name] for name in of_new)
        sizes = f"{len(of_new):,} in {now:.0f} s", f"{len(of_old):,} in {before:.0f} s"
        rows.append((which, *sizes, f"{now / before:.2f}"))
    manual.table("", ("Tests", "Now", "Release 0.3.0", "Ratio of the times"), rows)
    report("All", sum(new.values()) / sum(old.values()), at_most=0.5)
