"""The figures of docs/gaia_validation.rst. The real cones and catalogues need ../shared/data."""

from itertools import product

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from astro_cp import correct_gaia, fit_moving_group, identify_groups
from astro_cp.simulation import simulate_group
from tests.benchmarks.measuring import pool, report
from tests.support import gaia_cones as cones

CATALOGUES = ("hunt_reffert2024", "cantat_gaudin2020")


def main():
    np.set_printoptions(precision=3, suppress=True, linewidth=150)
    with pool() as executor:
        real_cones()
        coverage(executor)
        calibration(executor)
        chance_names(executor)


def real_cones():
    kept = []
    for name in (*cones.OPEN_CLUSTERS, *cones.GLOBULAR_CLUSTERS):
        group = fit_moving_group(cones.real_cone(name))
        names = [identify_groups(group, cones.catalogue(c))[0] for c in CATALOGUES]
        print(
            name, group.flags, [f"{n['name']} {n['mismatch']:.2f} {n['runner_up']}" for n in names]
        )
        corrected = fit_moving_group(correct_gaia(group.stars))
        print(f"  {group.parallax:.4f} +/- {group.parallax_error:.4f}, {corrected.distance:.0f}")
        if name in cones.OPEN_CLUSTERS:
            means = np.array([cones.listed(name)[column] for column in ("Plx", "pmRA", "pmDE")])
            gaps = np.append(group.parallax.value, group.proper_motion.value) - means
            near = near_means(group.stars, means)
            print(f"  less the catalogue's {gaps}, recall {group.members[near].mean():.2f}")
            kept += [group.members[near].mean()] * bool(means[0] < 0.2)
    print(f"Below 0.2 mas, of the stars within 11.3 in chi^2: {np.mean(kept):.2f} are members")


def near_means(stars, means):
    table = stars.to_table()
    gaps = np.transpose([table[name].value for name in ("parallax", "pmra", "pmdec")]) - means
    known = np.isfinite(gaps).all(axis=1)
    weights = np.linalg.inv(stars.covariance[known, 2:, 2:])
    known[known] = np.einsum("ni,nij,nj->n", gaps[known], weights, gaps[known]) < 11.3
    return known


def coverage(executor, runs=150):
    for distance, systematics in (*product((1000, 4000, 8000), ["auto"]), (4000, None)):
        arguments = [distance] * runs, range(distance, distance + runs), [systematics] * runs
        misses = np.abs(list(executor.map(cones.offsets_in_errors, *arguments)))
        parts = {"distance": misses[:, 0], "velocity": misses[:, 1:4], "motion": misses[:, 4:]}
        rates = (f"{n} {np.mean(m < 1):.0%}, {np.mean(m < 1.96):.0%}" for n, m in parts.items())
        print(f"{distance} pc, systematics {systematics}:", "; ".join(rates), flush=True)


def probabilities(distance, seed, members):
    table = cones.cone(distance, seed, members=members)
    group = fit_moving_group(table)
    return np.array([group.table["probability"], table["true_member"]])[:, : group.found * 10**6]


def calibration(executor, runs=60):
    for members in (60, 300):
        arguments = np.linspace(5000, 10_000, runs), range(runs), [members] * runs
        outcomes = list(executor.map(probabilities, *arguments))
        stated, true = np.hstack(outcomes)
        bins = np.digitize(stated, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
        print(
            f"{members} members: {sum(o.size > 0 for o in outcomes)} of {runs} found, recall "
            f"{np.mean(stated[true > 0] > 0.5):.2f}, precision {true[stated > 0.5].mean():.2f}, "
            f"expected over true members {stated.sum() / true.sum():.2f}"
        )
        for label, values in (("stated", stated), ("true", true)):
            print(f"  {label:<7}", np.bincount(bins, values) / np.bincount(bins), flush=True)


def at_random(seed):
    """Return a cluster in the disc's plane and with its motion, or a nearby group anywhere."""
    rng = np.random.default_rng([seed, 9])
    if seed % 2:
        return fit_moving_group(
            cones.cone(rng.uniform(500, 5000), seed, field_stars=0), field=False
        )
    center = SkyCoord(rng.uniform(0, 360), np.degrees(np.arcsin(rng.uniform(-1, 1))), unit="deg")
    options = {"center": center, "field_stars": 0, "parallax_error": 0.05 * u.mas, "seed": seed}
    return fit_moving_group(simulate_group("ABC"[seed % 3], **options), field=False)


def chance_names(executor, runs=400):
    groups = list(executor.map(at_random, range(runs)))
    for name in CATALOGUES:
        found = identify_groups(groups, cones.catalogue(name))
        print(found[found["name"] != ""]["group", "name", "mismatch"])
        report(f"Named by {name}, of {runs}", np.sum(found["name"] != ""), at_most=0)
