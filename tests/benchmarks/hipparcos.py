import numpy as np

from astro_cp import find_moving_groups, identify_groups
from astro_cp._base.wording import whole_table
from tests.benchmarks.clustering import timed_hdbscan
from tests.support import fields, gaia_cones
from tests.support.samples import SHARED


def main():
    table = fields.hipparcos()
    groups, labels = find_moving_groups(table, progress=False), timed_hdbscan(table)[1]
    print(groups.transform_to("galactic"))
    for name in ("hunt_reffert2024", "cantat_gaudin2020") * SHARED.is_dir():
        print(whole_table(identify_groups(groups, gaia_cones.catalogue(name))))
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
