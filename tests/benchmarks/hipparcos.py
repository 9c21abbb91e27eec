import time

import numpy as np

from astro_cp import find_moving_groups
from tests.benchmarks.clustering import hdbscan_labels
from tests.benchmarks.measuring import report
from tests.support import fields


def main():
    table, start = fields.hipparcos(), time.perf_counter()
    groups = find_moving_groups(table, progress=False)
    ours, start = time.perf_counter() - start, time.perf_counter()
    labels = hdbscan_labels(table)
    theirs = time.perf_counter() - start
    report(f"{ours:.0f} s / HDBSCAN {theirs:.0f} s", ours / theirs, at_most=1)
    print(groups.transform_to("galactic"))
    sizes, matched = np.bincount(labels[labels >= 0]), set()
    for index, group in enumerate(groups):
        shared = np.bincount(labels[group.members & (labels >= 0)], minlength=len(sizes))
        pieces = np.flatnonzero(shared >= 5)
        matched |= set(pieces)
        print(
            index,
            "in HDBSCAN's clusters:",
            ", ".join(f"{shared[i]} of {sizes[i]}" for i in pieces) or "none",
        )
    print(f"HDBSCAN has {len(sizes)} clusters, of which {len(sizes) - len(matched)} match no group")
