"""Timing, memory and reporting."""

import multiprocessing
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import astro_cp


def seconds(work, repeats=3):
    """Return the least of several timings, which is the one least disturbed by other work."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def pool(workers=None):
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _ignore_doubts)


def with_peak_gigabytes(function, *args):
    """Return a function's value and the peak memory of the fresh process that ran it."""
    with pool(1) as executor:
        return executor.submit(_with_peak, function, *args).result()


def report(what, value, *, at_most=None, at_least=None):
    target = f"at most {at_most}" if at_least is None else f"at least {at_least}"
    met = value <= at_most if at_least is None else value >= at_least
    print(f"{what}: {value:,.3f} ({target}: {'met' if met else 'MISSED'})", flush=True)


def _ignore_doubts():
    warnings.simplefilter("ignore", astro_cp.AstroCPWarning)


def _with_peak(function, *args):
    value = function(*args)
    unit = 1 if sys.platform == "darwin" else 1024
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
