"""The figures of docs/tails.rst. Those of the Hyades need ../shared/data."""

import astropy.units as u
import numpy as np
from astropy.table import vstack

from astro_cp import Stars, find_tidal_tails, fit_moving_group, kinematic_age
from tests.benchmarks.measuring import pool, report, seconds
from tests.support import ages, associations, tails
from tests.support.complexes import f1
from tests.support.samples import SHARED


def main():
    if SHARED.is_dir():
        speed()
    with pool() as executor:
        if SHARED.is_dir():
            cases = [(0, False, 650), (1, False, 650), (0, True, 650), (1, True, 650)]
            cases += [(0, True, 300), (0, True, 1300)]
            print(*executor.map(hyades, *zip(*cases, strict=True)), sep="\n", flush=True)
        scores = np.array(list(executor.map(simulated, range(8))))
        report("Least F1 of the stars beyond 20 pc", scores[:, 0].min(), at_least=0.9)
        print(
            f"Median {np.median(scores[:, 0]):.3f}; field stars found, stated:",
            scores[:, 1:].sum(0),
        )
        none = [not found for found in executor.map(without_tails, range(60))]
        report("Clusters without tails that get none", np.mean(none), at_least=0.95)


def speed():
    """The whole path, with the cluster fitted among all the stars."""
    table = vstack([tails.hyades(), tails.disc(400_000, 0)])
    stars, found = Stars.from_table(table), []
    fit = seconds(lambda: found.append(fit_moving_group(stars, distance=47 * u.pc)), 1)
    search = seconds(lambda: found.append(find_tidal_tails(found[0], age=650 * u.Myr)), 1)
    print("Fitted among all the stars:", described(table, found[1]))
    report(f"Tails {search:.0f} s / fit {fit:.0f} s", search / fit, at_most=5)
    rng = np.random.default_rng(0)
    group = fit_moving_group(associations.observed(ages.born(25, rng, 300), rng, radial_share=0.5))
    report("Age of 300 stars / that fit", seconds(lambda: kinematic_age(group), 1) / fit, at_most=5)


def described(table, result):
    kept = result.members[table["from_centre"] > 50].mean()
    false = np.sum(result.members & ~table["true_member"])
    return f"{kept:.0%} beyond 50 pc, {false} field stars, {result.expected_field_stars:.0f} stated"


def hyades(seed, streams, age):
    found = tails.searched(tails.hyades(), tails.disc(400_000, seed, streams=streams), age)
    return f"Hyades at {age} Myr, {streams=}: {described(*found)}"


def simulated(seed):
    members, age = tails.cluster(seed)
    table, result = tails.searched(members, tails.disc(400_000, seed), age)
    outer, true = ~(table["from_centre"] < 20), np.array(table["true_member"])
    false = np.sum(result.members & ~true)
    return f1(result.members[outer], true[outer]), false, result.expected_field_stars


def without_tails(seed):
    members, age = tails.cluster(100 + seed, tails=False)
    return tails.searched(members, tails.disc(400_000, seed), age)[1].found
