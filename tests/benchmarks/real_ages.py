"""The real figures of docs/ages.rst. They need ../shared/data."""

import numpy as np
from astropy.table import vstack

from astro_cp import InputError
from tests.benchmarks.measuring import report
from tests.support import ages, groups, real_ages, sky
from tests.support.samples import KM_S

SHARES = (1, 0.8, 0.6, 0.4, 0.25, 0.15)


def main():
    stars = sky.stars()
    young_groups(stars)
    bright = real_ages.on_the_sky(stars)
    show("lambda Ori", real_ages.lambda_orionis())
    show("Columba and Carina", vstack([bright["COL"], bright["CAR"]]))
    show("beta Pic, less 0.6 km/s", groups.beta_pic(), radial_velocity_offset=0.6 * KM_S)
    for name, table in groups.coronae().items():
        show(f"{name} with its corona", table)
    dated = [
        ages.dated(real_ages.brightest(table, share), radial_velocity_offset=offset).found
        for table in real_ages.bound_clusters(stars).values()
        for share in SHARES
        for offset in (None, 0 * KM_S, 0.6 * KM_S)
    ]
    report(f"Ages for {len(dated)} lists of five bound clusters", sum(dated), at_most=0)
    clusters = sky.clusters(stars)
    for name, rows in clusters.items():
        if (result := ages.dated(stars[rows])).found:
            print(f"{name}: {result.age:.1f} +/- {result.age_error:.1f}", result.flags)
    print(f"No other of the sky's {len(clusters)} clusters gets an age")


def young_groups(stars):
    right = []
    unflagged = []
    for (name, source), table in real_ages.gagnes_groups(stars).items():
        result = show(f"{name} ({source}), {real_ages.PUBLISHED[name][0]} Myr", table)
        if result and result.found:
            sigmas = abs(real_ages.sigmas_from_published(result, name))
            right += [bool(result.flags)] if sigmas < 3 else []
            unflagged += [] if result.flags else [sigmas]
    report("Worst unflagged age, in sigma", max(unflagged), at_most=3)
    report(f"Share flagged of {len(right)} right ages", np.mean(right), at_most=0.25)


def show(label, table, **options):
    try:
        result = ages.dated(table, **options)
    except InputError as error:
        print(f"{label}: {error}")
        return None
    rate = f"{result.expansion_rate.value:.3f} +/- {result.expansion_rate_error:.3f}"
    age = f"{result.age.value:.1f} +/- {result.age_error:.1f}"
    print(f"{label}, {len(table)} stars: {age}, at {rate}", *result.flags, flush=True)
    return result
