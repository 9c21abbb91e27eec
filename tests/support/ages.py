"""Associations of known age, on orbits in a logarithmic halo that is not the package's Galaxy."""

import numpy as np
from scipy.spatial.transform import Rotation

from astro_cp import fit_moving_group, kinematic_age
from tests.support import associations, gaia_cones
from tests.support.samples import quietly


def born(age, rng, size, *, stretch=1.0, intruders=0.0, distances=(40, 250)):
    """Return a cloud that was born round, or so many times longer than wide."""
    now = np.concatenate(associations.somewhere(rng, rng.uniform(*distances)))
    birth = associations.orbits(now + associations.SUN, -age)
    axes = rng.uniform(1.5, 4) * np.array([stretch, 1, 1]) / stretch ** (1 / 3)
    places = Rotation.random(random_state=rng).apply(rng.normal(size=(size, 3)) * axes)
    offsets = np.hstack([places, rng.uniform(0.6, 1.5) * rng.normal(size=(size, 3))])
    today = associations.orbits(birth + offsets, age) - associations.SUN
    count = int(intruders * size)
    today[:count] = now + rng.normal(size=(count, 6)) * (
        1.5 * today.std(axis=0) + [0, 0, 0, 2, 2, 2]
    )
    return associations.Cloud(today[:, :3], today[:, 3:], now[:3], now[3:], None)


def two_generations(rng, ages, size=120):
    """Return two like clouds with one centre today, born at different times."""
    seed = rng.integers(2**32)
    young, old = (born(age, np.random.default_rng(seed), 2 * size) for age in ages)
    return young._replace(
        places=np.vstack([young.places[:size], old.places[size:]]),
        velocities=np.vstack([young.velocities[:size], old.velocities[size:]]),
    )


def dated(table, field=False, **options):
    return quietly(
        kinematic_age, quietly(fit_moving_group, table, field=field, split=False), **options
    )


def trial(seed, ages=(5, 40), stretch=1.0, spoiled=False, among=0, both=False, shift=0, **given):
    """Return the true age and the result. A spoiled group has binaries and intruders.

    The radial velocities' zero point is drawn from a Gaussian as wide as ``shift``.
    """
    rng = np.random.default_rng([seed, 11])
    age, size = rng.uniform(*ages), int(rng.uniform(50, 300))
    cloud = born(age, rng, size, stretch=stretch, intruders=0.1 * spoiled)
    if both:
        age, cloud = np.mean(ages), two_generations(rng, ages, size // 2)
    options = {"radial_share": 0.5, "binaries": 0.25 * spoiled}
    if among:
        table = associations.in_field(cloud, rng, "heavy tails", among, **options)
        return age, dated(table, field=True)
    table = associations.observed(cloud, rng, **options)
    table["radial_velocity"] += shift * rng.normal()
    return age, dated(table, **given)


def distant_trial(seed, systematics="gaiadr3"):
    """Date a young group at 1 to 2 kpc, with Gaia's correlated errors and few radial velocities."""
    rng = np.random.default_rng([seed, 13])
    age = rng.uniform(5, 20)
    cloud = born(age, rng, 150, distances=(1000, 2000))
    table = associations.observed(cloud, rng, radial_share=0.1)
    table = gaia_cones.with_correlated_errors(table, seed)
    group = quietly(fit_moving_group, table, field=False, split=False, systematics=systematics)
    return age, quietly(kinematic_age, group)


def bound(seed):
    """Half of these have binaries, understated errors and radial velocities that are offset."""
    rng = np.random.default_rng([seed, 12])
    cloud = associations.plummer(rng, rng.uniform(40, 300), int(rng.uniform(50, 300)))
    spoiled = {"binaries": 0.25, "understated": 1.2} if seed % 2 else {}
    table = associations.observed(cloud, rng, radial_share=0.5, **spoiled)
    table["radial_velocity"] += 0.5 * (seed % 2)
    return dated(table)
