"""Ten real Gaia fields to G = 21: their clusters, the time, emptied copies, and calibration."""

import astropy.units as u
import numpy as np

from astro_cp import find_moving_groups, fit_moving_group
from tests.benchmarks.measuring import pool, report
from tests.benchmarks.release_speed import seconds, timers
from tests.support import faint_fields as faint

RELEASE = "cb47809"
SIMULATED_CLUSTERS = 120
#: Each field is also tried so many times without a random 2% of its stars.
DRAWS = 4


def real_cluster(name):
    table = faint.field(name)
    group = fit_moving_group(table)
    recall, radius = faint.recall_and_radius(table, group.members)
    blind = [faint.is_the_cluster(table, found.members) for found in find_moving_groups(table)]
    least, greatest = group.distance_interval(0.95).to_value(u.kpc)
    print(
        f"{name}: {group.members.sum()} members, recall {recall:.2f}, radius {radius:.3f} deg, "
        f"{group.parallax:.3f}, {least:.1f} to {greatest:.1f} kpc, {group.flags}; "
        f"the search has {len(blind)} groups",
        flush=True,
    )
    return faint.is_the_cluster(table, group.members), any(blind)


def thinned(name, seed):
    table = faint.field(name)
    table = table[np.random.default_rng(seed).uniform(size=len(table)) > 0.02]
    blind = [faint.is_the_cluster(table, found.members) for found in find_moving_groups(table)]
    return faint.is_the_cluster(table, fit_moving_group(table).members), any(blind)


def false_groups(name, seed):
    """Count the groups in an emptied field: by default, with two dispersions, and blindly."""
    table = faint.emptied(faint.field(name), seed)
    dispersions = (None, 1 * u.km / u.s, 10 * u.km / u.s)
    fits = [fit_moving_group(table, velocity_dispersion=given).found for given in dispersions]
    return [*fits, len(find_moving_groups(table))]


def simulated_cluster(seed):
    """Return each star's G, probability and truth, and the dispersion's limit over its truth."""
    table = faint.with_cluster(faint.field(faint.NAMES[seed % len(faint.NAMES)]), seed)
    group = fit_moving_group(table, near=faint.centre(table))
    stated = np.nan_to_num(group.table["probability"])
    stars = np.array([faint.magnitudes(table), stated, table["listed"]])
    limit = group.velocity_dispersion_limit.value / table.meta["dispersion"]
    return stars, group.members[table["listed"] == 1].any(), limit


def speed():
    with timers(RELEASE) as both:
        times = [[seconds(t, "fit_moving_group", faint.path(n)) for t in both] for n in faint.NAMES]
    old, new = np.sum(times, axis=0)
    report(f"Ten fits over {RELEASE}: {new:.1f} s / {old:.1f} s", new / old, at_most=2)


def calibration(executor):
    stars, found, limits = zip(
        *executor.map(simulated_cluster, range(SIMULATED_CLUSTERS)), strict=True
    )
    print(f"Simulated clusters found: {sum(found)} of {len(found)}")
    limits = np.array(limits)
    print(f"Limits on the dispersion that hold: {(limits > 1).sum()} of {(limits > 0).sum()}")
    magnitude, stated, true = np.hstack(stars)
    for bright, dim in faint.MAGNITUDES:
        chosen = (magnitude >= bright) & (magnitude < dim)
        counts, means, shares = faint.calibration(stated[chosen], true[chosen])
        print(
            f"G {bright} to {dim}: stars {counts}, stated {means.round(2)}, true {shares.round(2)}"
        )
        report("  largest gap", abs(means - shares).max(), at_most=0.1)


def main():
    speed()
    with pool() as executor:
        fitted, blind = np.sum(list(executor.map(real_cluster, faint.NAMES)), axis=0)
        report("Clusters that the fit returns", fitted, at_least=10)
        report("Clusters that the search returns", blind, at_least=10)
        seeds = np.repeat(1 + np.arange(DRAWS), len(faint.NAMES))
        fitted, blind = np.sum(list(executor.map(thinned, DRAWS * faint.NAMES, seeds)), axis=0)
        print(f"Without 2% of the stars, of {len(seeds)}: the fit {fitted}, the search {blind}")
        seeds = np.repeat([0, 1], len(faint.NAMES))
        counts = np.sum(list(executor.map(false_groups, 2 * faint.NAMES, seeds)), axis=0)
        for way, count in zip(("default", "1 km/s", "10 km/s", "search"), counts, strict=True):
            report(f"Groups in 20 emptied fields, {way}", count, at_most=1)
        calibration(executor)
