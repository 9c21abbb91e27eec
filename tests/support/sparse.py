"""Groups whose parallaxes or radial velocities are few, or poor."""

import numpy as np

from astro_cp import fit_moving_group
from tests.support import associations, fields
from tests.support.samples import quietly


def with_few_parallaxes(seed, of_members, of_field):
    """Return the fit and the true distance, where only so many stars of each kind have one."""
    rng = np.random.default_rng([seed, 13])
    cloud = associations.plummer(rng, rng.uniform(50, 400), 100)
    table = associations.in_field(cloud, rng, fields.KINDS[seed % 4], 600, radial_share=0)
    table["parallax"][of_members:100] = np.nan
    table["parallax"][100 + of_field :] = np.nan
    return quietly(fit_moving_group, table, split=False), np.linalg.norm(cloud.centre)


def with_few_radial_velocities(seed, count=6, scatter=18.0, field=False):
    """Return the fit, and how many errors its radial velocity is from the truth.

    The stated errors are 0.5 to 8 km/s, and leave out the ``scatter``.
    """
    rng = np.random.default_rng([seed, 14])
    cloud = associations.plummer(rng, rng.uniform(100, 500), 80)
    table = associations.in_field(cloud, rng, fields.KINDS[seed % 4], 300, radial_share=0)
    outwards = cloud.places / np.linalg.norm(cloud.places, axis=1)[:, None]
    errors = np.exp(rng.uniform(np.log(0.5), np.log(8), count))
    true = (cloud.velocities * outwards).sum(axis=1)[:count]
    table["radial_velocity"][:count] = rng.normal(true, np.hypot(errors, scatter))
    table["radial_velocity_error"][:count] = errors
    group = quietly(fit_moving_group, table if field else table[:80], field=field, split=False)
    truth = cloud.velocity @ cloud.centre / np.linalg.norm(cloud.centre)
    return group, (group.radial_velocity.value - truth) / group.radial_velocity_error.value
